"""RealSense cameras, through pyrealsense2.

The sensors are opened one by one, and not through the SDK's pipeline. That sends no depth while colour is busy or
silent, and after an unplug it blocks for 15 s.
"""

import functools
import logging
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from dotrack.cameras.device import CameraError, Driver, import_sdk
from dotrack.core.environment import pip_command
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.capture import Capture
from dotrack.recordings.lens_files import lens_from_fields, realsense_depth_lens
from dotrack.recordings.rectify import ColourCamera

# By whether the link is USB 2: the frames a second to aim for, and the most pixels a second that a stream may take.
_BUDGETS = {False: (30, 848 * 480 * 30), True: (15, 640 * 480 * 15)}
_MOST_MODES = 6
_PAIRING_MS = 70
_FRAMES_TO_AWAIT_COLOUR = 45
_ON_A_MAC = sys.platform == "darwin"

_log = logging.getLogger(__name__)


def _sdk() -> Any:
    return import_sdk("pyrealsense2", f"run `{pip_command('pyrealsense2-macosx' if _ON_A_MAC else 'pyrealsense2')}`")


@functools.cache
def context() -> Any:
    """The process's one context. A software device or a loaded file that is added to it counts as a camera."""
    return _sdk().context()


class RealSense:
    def __init__(self, serial: str) -> None:
        rs, self._device = _sdk(), _devices()[serial]
        self.serial, self.name = serial, f"{_info(self._device, 'name') or 'RealSense'} {serial}"
        self._is_usb2 = _info(self._device, "usb_type_descriptor").startswith("2")
        self._syncer, self._opened = rs.syncer(), list[Any]()
        self._last_number: int | None = None
        self._frames_without_colour = 0
        try:
            self._read_calibration(*self._start())
        except BaseException:
            self.close()
            raise
        if self._is_usb2:
            _log.warning("%s is on USB 2, so it runs in a slower mode. A USB 3 port and cable lift that.", self.name)

    def grab(self, timeout: float) -> Capture | None:
        arrived, frames = self._syncer.try_wait_for_frames(round(1000 * timeout))
        depth = frames.get_depth_frame() if arrived else None
        # A set may repeat the last depth image beside a new colour image.
        if not depth or depth.frame_number == self._last_number:
            return None
        missed = 0 if self._last_number is None else max(depth.frame_number - self._last_number - 1, 0)
        self._last_number = depth.frame_number
        colour = frames.get_color_frame()
        paired = colour and abs(colour.timestamp - depth.timestamp) < _PAIRING_MS
        self._frames_without_colour = 0 if paired else self._frames_without_colour + 1
        if self._colour_camera and self._frames_without_colour == _FRAMES_TO_AWAIT_COLOUR:
            _log.warning("%s sends no colour, so it goes on with depth alone.", self.name)
        # Copies, as the stream stalls while its buffers are held.
        image, picture = np.array(depth.get_data()), np.array(colour.get_data()) if paired else None
        return Capture(depth.timestamp / 1000, image, self._scale, self._lens, picture, self._colour_camera, missed)

    def close(self) -> None:
        while self._opened:
            sensor = self._opened.pop()
            for step in (sensor.stop, sensor.close):
                with suppress(RuntimeError):  # it was unplugged, or never started
                    step()

    def _start(self) -> tuple[Any, Any]:
        """Start the best depth mode that will start. Gives its profile, and the colour's or None."""
        rs, refusal = _sdk(), None
        colour_modes = self._modes(rs.stream.color, rs.format.rgb8)
        for sensor, depth in self._modes(rs.stream.depth, rs.format.z16)[:_MOST_MODES]:
            colour_sensor, colour = next((mode for mode in colour_modes if mode[1].fps() == depth.fps()), (None, None))
            # The D405 has one sensor for both, which must be opened for both at once.
            is_shared = colour_sensor is not None and depth in colour_sensor.get_stream_profiles()
            if is_shared and self._try_start(sensor, depth, colour) is None:
                return depth, colour
            if refusal := self._try_start(sensor, depth):
                continue
            if colour is not None and (refusal := self._try_start(colour_sensor, colour)):
                _log.warning("%s: its colour cannot be started (%s), so it runs with depth alone.", self.name, refusal)
            return depth, None if refusal else colour
        raise refusal or CameraError(f"{self.name} offers no depth mode")

    def _try_start(self, sensor: Any, *profiles: Any) -> RuntimeError | None:
        try:
            sensor.open(list(profiles))
        except RuntimeError as error:
            return error
        try:
            sensor.start(self._syncer)
        except RuntimeError as error:
            with suppress(RuntimeError):
                sensor.close()
            return error
        self._opened.append(sensor)
        return None

    def _modes(self, stream: Any, pixel_format: Any) -> list[tuple[Any, Any]]:
        """Sensors and their profiles, best first: within the link's budget, fast enough, then as large as can be."""
        wanted_rate, budget = _BUDGETS[self._is_usb2]

        def rank(mode: tuple[Any, Any]) -> tuple[int, ...]:
            video = mode[1].as_video_stream_profile()
            pixels, rate = video.width() * video.height(), video.fps()
            return max(pixels * rate - budget, 0), -min(rate, wanted_rate), -pixels, rate

        modes = (
            (sensor, profile) for sensor in self._device.query_sensors() for profile in sensor.get_stream_profiles()
        )
        return sorted(
            (mode for mode in modes if (mode[1].stream_type(), mode[1].format()) == (stream, pixel_format)), key=rank
        )

    def _read_calibration(self, depth: Any, colour: Any) -> None:
        self._scale = float(f"{self._opened[0].get_option(_sdk().option.depth_units):.6g}")
        self._lens, self._colour_camera = realsense_depth_lens(lens_fields(_intrinsics(depth)), self.name), None
        if colour is not None:
            motion = depth.get_extrinsics_to(colour)
            colour_from_depth = make_pose(np.reshape(motion.rotation, (3, 3)).T, motion.translation)  # by columns
            self._colour_camera = ColourCamera(lens_from_fields(lens_fields(_intrinsics(colour))), colour_from_depth)


def lens_fields(intrinsics: Any) -> dict[str, Any]:
    """The SDK projects by all three Brown-Conrady models as OpenCV does, to a tenth of a pixel."""
    fields = {name: getattr(intrinsics, name) for name in ("fx", "fy", "ppx", "ppy", "width", "height")}
    model = intrinsics.model.name
    return fields | {"model": model, "coeffs": () if model == "none" else intrinsics.coeffs}


def _intrinsics(profile: Any) -> Any:
    return profile.as_video_stream_profile().get_intrinsics()


def _devices() -> dict[str, Any]:
    """Those that measure depth, by serial number."""
    return {_info(device, "serial_number"): device for device in _usable(context().query_devices())}


def _usable(listed: Any) -> Iterator[Any]:
    """One that cannot be created must not hide the others. Its error is raised only if there are none."""
    failure, found = None, False
    for index in range(len(listed)):
        try:
            device = listed[index]
            if any(sensor.supports(_sdk().option.depth_units) for sensor in device.query_sensors()):
                found = True
                yield device
        except RuntimeError as error:
            failure = error
    if failure and not found:
        raise failure


def _info(device: Any, name: str) -> str:
    key = getattr(_sdk().camera_info, name)
    return str(device.get_info(key)) if device.supports(key) else ""


def _if_absent() -> str:
    if _ON_A_MAC:
        return "check its cable, and start dotrack with sudo, which the SDK needs from macOS 12 on"
    has_wheel = sys.version_info < (3, 12)
    older = f"run `{pip_command('pyrealsense2==2.54.2.5684')}`" if has_wheel else "use Python 3.11 or 3.10"
    return f"check its cable and, on Linux, librealsense's udev rules. An L515 or SR300 needs SDK 2.54.2: {older}"


DRIVER = Driver(
    "RealSense",
    sdk=lambda: f"pyrealsense2 {getattr(getattr(_sdk(), 'pyrealsense2', None), '__version__', '')}".strip(),
    serials=lambda: list(_devices()),
    connect=RealSense,
    if_absent=_if_absent(),
)
