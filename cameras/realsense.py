"""RealSense cameras, through pyrealsense2."""

import functools
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from dotrack.cameras.device import CameraError, Driver, import_sdk
from dotrack.core.lens import Lens
from dotrack.core.poses import make_pose
from dotrack.recordings.capture import Capture
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.rectify import ColourCamera

# By whether the link is USB 2: the frames a second to aim for, and the most pixels a second that a stream may take.
_BUDGETS = {False: (30, 848 * 480 * 30), True: (15, 640 * 480 * 15)}
_MOST_MODES = 6
_PAIRING_MS = 70

_log = logging.getLogger(__name__)


def _sdk() -> Any:
    return import_sdk("pyrealsense2", "run `pip install pyrealsense2` (on a Mac, pyrealsense2-macosx)")


@functools.cache
def context() -> Any:
    """The process's one context. A software device or a loaded file that is added to it counts as a camera."""
    return _sdk().context()


class RealSense:
    def __init__(self, serial: str) -> None:
        rs, device = _sdk(), _devices()[serial]
        self.serial, self.name = serial, f"{_info(device, 'name') or 'RealSense'} {serial}"
        is_usb2 = _info(device, "usb_type_descriptor").startswith("2")
        self._pipeline = rs.pipeline(context())
        # Asked first, as `start` with a mode or a device that is not there blocks for 15 s and holds the GIL.
        config = next((each for each in _configs(device, serial, is_usb2) if each.can_resolve(self._pipeline)), None)
        if config is None:
            raise CameraError(f"{self.name} offers no depth mode; close any other program that uses it")
        profile = self._pipeline.start(config)
        try:
            self._read_calibration(profile)
        except BaseException:
            self.close()
            raise
        self._last_number: int | None = None
        if is_usb2:
            _log.warning("%s is on USB 2, so it runs in a slower mode. A USB 3 port and cable lift that.", self.name)

    def grab(self, timeout: float) -> Capture | None:
        arrived, frames = self._pipeline.try_wait_for_frames(round(1000 * timeout))
        depth = frames.get_depth_frame() if arrived else None
        # A set may repeat the last depth image beside a new colour image.
        if not depth or depth.frame_number == self._last_number:
            return None
        missed = 0 if self._last_number is None else max(depth.frame_number - self._last_number - 1, 0)
        self._last_number = depth.frame_number
        colour = frames.get_color_frame()
        paired = colour and abs(colour.timestamp - depth.timestamp) < _PAIRING_MS
        # Copies, as the stream stalls while its buffers are held.
        image, picture = np.array(depth.get_data()), np.array(colour.get_data()) if paired else None
        return Capture(depth.timestamp / 1000, image, self._scale, self._lens, picture, self._colour_camera, missed)

    def close(self) -> None:
        self._pipeline.stop()

    def _read_calibration(self, profile: Any) -> None:
        streams = {stream.stream_type().name: stream.as_video_stream_profile() for stream in profile.get_streams()}
        self._scale = float(f"{profile.get_device().first_depth_sensor().get_depth_scale():.6g}")
        self._lens, self._colour_camera = lens_of(streams["depth"].get_intrinsics()), None
        if "color" in streams:
            motion = streams["depth"].get_extrinsics_to(streams["color"])
            colour_from_depth = make_pose(np.reshape(motion.rotation, (3, 3)).T, motion.translation)  # by columns
            self._colour_camera = ColourCamera(lens_of(streams["color"].get_intrinsics()), colour_from_depth)


def lens_of(intrinsics: Any) -> Lens:
    """The SDK projects by all three Brown-Conrady models as OpenCV does, to a tenth of a pixel."""
    fields = {name: getattr(intrinsics, name) for name in ("fx", "fy", "ppx", "ppy", "width", "height")}
    model = intrinsics.model.name
    return lens_from_fields(fields | {"model": model, "coeffs": () if model == "none" else intrinsics.coeffs})


def _configs(device: Any, serial: str, is_usb2: bool) -> Iterator[Any]:
    """From the best mode down, each with colour and then without."""
    rs = _sdk()
    colour_modes = _modes(device, rs.stream.color, rs.format.rgb8, is_usb2)
    for width, height, rate in _modes(device, rs.stream.depth, rs.format.z16, is_usb2)[:_MOST_MODES]:
        for colour_mode in [*[mode for mode in colour_modes if mode[2] == rate][:1], None]:
            config = rs.config()
            config.enable_device(serial)
            config.enable_stream(rs.stream.depth, width, height, rs.format.z16, rate)
            if colour_mode:
                config.enable_stream(rs.stream.color, *colour_mode[:2], rs.format.rgb8, rate)
            yield config


def _modes(device: Any, stream: Any, pixel_format: Any, is_usb2: bool) -> list[tuple[int, int, int]]:
    """(width, height, rate), best first: within the link's budget, fast enough, and then as large as can be."""
    profiles = (profile for sensor in device.query_sensors() for profile in sensor.get_stream_profiles())
    videos = (p.as_video_stream_profile() for p in profiles if (p.stream_type(), p.format()) == (stream, pixel_format))
    wanted_rate, budget = _BUDGETS[is_usb2]

    def rank(mode: tuple[int, int, int]) -> tuple[int, ...]:
        width, height, rate = mode
        return max(width * height * rate - budget, 0), -min(rate, wanted_rate), -width * height, rate

    return sorted({(video.width(), video.height(), video.fps()) for video in videos}, key=rank)


def _devices() -> dict[str, Any]:
    """Those that measure depth, by serial number."""
    with_depth = (each for each in context().query_devices() if any(s.is_depth_sensor() for s in each.query_sensors()))
    return {_info(device, "serial_number"): device for device in with_depth}


def _info(device: Any, name: str) -> str:
    key = getattr(_sdk().camera_info, name)
    return str(device.get_info(key)) if device.supports(key) else ""


DRIVER = Driver(
    "RealSense",
    sdk=lambda: f"pyrealsense2 {getattr(getattr(_sdk(), 'pyrealsense2', None), '__version__', '')}".strip(),
    serials=lambda: list(_devices()),
    connect=RealSense,
    if_absent="check its cable and, on Linux, librealsense's udev rules (an L515 needs pyrealsense2 2.54.2)",
)
