"""The Kinect v2: through kinect-next on Windows, and pylibfreenect2 elsewhere. Both give mirrored images."""

import sys
import time
from contextlib import closing
from typing import Any

import numpy as np

from dotrack.cameras.device import CameraError, Device, Driver, import_sdk
from dotrack.cameras.isolated import Isolated
from dotrack.core.arrays import Array
from dotrack.core.environment import pip_command
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import Capture

_HEIGHT, _WIDTH = 424, 512
_TICK = 0.000125
"""Seconds."""
_POLL_SECONDS, _WAKING_SECONDS = 0.002, 3.0
_INSTALL_WINDOWS_SDK = "install the Kinect for Windows SDK 2.0"
_ON_WINDOWS = sys.platform == "win32"


def _sdk() -> Any:
    if _ON_WINDOWS:
        return import_sdk("kinect_next", f"{_INSTALL_WINDOWS_SDK}, then run `{pip_command('kinect-next')}`")
    # It declares none of what it builds with, and imports pkg_resources, which setuptools has since dropped.
    tools, binding = (
        pip_command("cython<3", "setuptools>=77,<81"),
        pip_command("--no-build-isolation", "pylibfreenect2"),
    )
    return import_sdk("pylibfreenect2", f"build libfreenect2 into /usr/local, then run `{tools} && {binding}`")


class Freenect2Kinect:
    """It runs `Isolated`: for a camera that is busy or gone, the binding follows a null pointer."""

    def __init__(self, serial: str) -> None:
        sdk = _sdk()
        self.serial, self.name = serial, f"Kinect v2 {serial}"
        sdk.setGlobalLogger(None)
        self._hub = sdk.Freenect2()  # the device lives only as long as this does
        self._device = self._hub.openDevice(serial.encode())
        self._listener = sdk.SyncMultiFrameListener(sdk.FrameType.Color | sdk.FrameType.Depth)
        self._device.setColorFrameListener(self._listener)
        self._device.setIrAndDepthFrameListener(self._listener)
        self._device.start()
        camera = self._device.getIrCameraParams()  # known only once it has started
        self._registration = sdk.Registration(camera, self._device.getColorCameraParams())
        self._undistorted, self._registered = (sdk.Frame(_WIDTH, _HEIGHT, 4) for _ in range(2))
        # Its pixel centres are at halves.
        self._lens = _unmirrored_lens(camera.fx, camera.fy, camera.cx - 0.5, camera.cy - 0.5)

    def grab(self, timeout: float) -> Capture | None:
        deadline = time.monotonic() + timeout
        while not self._listener.hasNewFrame():  # a default build ignores the timeout of `waitForNewFrame`
            if time.monotonic() > deadline:
                return None
            time.sleep(_POLL_SECONDS)
        frames = self._listener.waitForNewFrame()
        try:
            self._registration.apply(frames["color"], frames["depth"], self._undistorted, self._registered)
            seconds = frames["depth"].timestamp * _TICK
        finally:
            self._listener.release(frames)
        millimetres = self._undistorted.asarray(np.float32)
        depth = np.where((millimetres > 0) & (millimetres < 65_000), millimetres + 0.5, 0).astype(np.uint16)
        colour = self._registered.asarray(np.uint8)[:, :, 2::-1]
        return Capture(seconds, _unmirrored(depth), 0.001, self._lens, _unmirrored(colour))

    def close(self) -> None:
        self._device.stop()
        self._device.close()


class WindowsKinect:
    """Depth only. kinect-next does not tell the lens distortion."""

    def __init__(self, serial: str) -> None:
        self.serial, self.name = serial, "Kinect v2"
        self._sensor = _sdk().KinectSensor(_sdk().StreamType.DEPTH)

    def grab(self, timeout: float) -> Capture | None:
        try:
            frame = self._sensor.wait_for_frames(round(1000 * timeout)).depth
        except _sdk().KinectTimeoutError:
            return None
        calibration = self._sensor.mapper.get_depth_camera_intrinsics()
        if frame is None or not calibration[0]:  # they are zero until the sensor has warmed up
            return None
        return Capture(frame.relative_time_ns / 1e9, _unmirrored(frame.data), 0.001, _unmirrored_lens(*calibration))

    def close(self) -> None:
        self._sensor.close()


def _unmirrored(image: Array) -> Array:
    return image[:, ::-1].copy()


def _unmirrored_lens(fx: float, fy: float, cx: float, cy: float) -> Lens:
    return Lens(Intrinsics(fx, fy, _WIDTH - 1 - cx, cy), shape=(_HEIGHT, _WIDTH))


def _serials() -> list[str]:
    sdk = _sdk()
    if _ON_WINDOWS:
        return ["0"] if _windows_sensor_shows() else []
    sdk.setGlobalLogger(None)  # it would log to standard output, where the poses go
    hub = sdk.Freenect2()
    return [hub.getDeviceSerialNumber(index).decode() for index in range(hub.enumerateDevices())]


def _windows_sensor_shows() -> bool:
    """Microsoft's SDK serves one sensor. It opens with none attached, and only then finds out."""
    try:
        sensor = _sdk().KinectSensor(_sdk().StreamType.DEPTH)
    except _sdk().KinectNotAvailableError as error:
        raise CameraError(f"the Kinect runtime cannot be loaded; {_INSTALL_WINDOWS_SDK}") from error
    with closing(sensor):
        deadline = time.monotonic() + _WAKING_SECONDS
        while not sensor.is_available and time.monotonic() < deadline:
            time.sleep(50 * _POLL_SECONDS)
        return bool(sensor.is_available)


def _connect(serial: str) -> Device:
    return WindowsKinect(serial) if _ON_WINDOWS else Isolated(Freenect2Kinect, serial)


DRIVER = Driver(
    "Kinect v2", lambda: str(_sdk().__name__), _serials, _connect, if_absent="it needs its power adapter and USB 3"
)
