"""The Azure Kinect, through pyk4a."""

import os
from contextlib import suppress
from typing import Any

import cv2
import numpy as np

from dotrack.cameras.device import Driver, import_sdk
from dotrack.core.environment import pip_command
from dotrack.recordings.azure_calibration import AzureCalibration
from dotrack.recordings.capture import Capture


def _sdk() -> Any:
    os.environ.setdefault("K4A_ENABLE_LOG_TO_STDOUT", "0")  # it is read as the SDK loads
    return import_sdk("pyk4a", f"install the Azure Kinect Sensor SDK, then run `{pip_command('pyk4a')}`")


class AzureKinect:
    """In pyk4a's default mode: 640 x 576 depth and 720p BGRA colour, at 30 frames a second."""

    def __init__(self, serial: str) -> None:
        self.serial, self.name = serial, f"Azure Kinect {serial}"
        self._device = _sdk().PyK4A(_sdk().Config(), device_id=_device_ids()[serial])
        self._device.start()
        try:
            # Not the SDK's own alignment, which needs an OpenGL display.
            self._calibration = AzureCalibration(self._device.calibration_raw)
        except BaseException:
            self.close()
            raise

    def grab(self, timeout: float) -> Capture | None:
        try:
            images = self._device.get_capture(timeout=round(1000 * timeout))
        except _sdk().K4ATimeoutException:
            return None
        if images.depth is None:
            return None
        depth, colour, camera = np.array(images.depth), None, None
        if images.color is not None:
            colour = np.asarray(cv2.cvtColor(images.color, cv2.COLOR_BGRA2RGB), np.uint8)
            camera = self._calibration.colour_camera(images.color.shape[:2])
        lens = self._calibration.depth_lens(images.depth.shape)
        return Capture(images.depth_timestamp_usec / 1e6, depth, 0.001, lens, colour, camera)

    def close(self) -> None:
        self._device.stop()


def _device_ids() -> dict[str, int]:
    """By serial number. One that is in use cannot be opened to tell it, and is left out."""
    sdk, found = _sdk(), {}
    for device_id in range(sdk.connected_device_count()):
        with suppress(sdk.K4AException):
            device = sdk.PyK4A(device_id=device_id)
            device.open()
            try:
                found[str(device.serial)] = device_id
            finally:
                device.close()
    return found


DRIVER = Driver(
    "Azure Kinect",
    sdk=lambda: str(_sdk().__name__),
    serials=lambda: list(_device_ids()),
    connect=AzureKinect,
    if_absent="it needs USB 3, no other program using it and, on Linux, the SDK's udev rules",
    # A busy camera is not listed, so that is not the cause.
    if_refused="Its depth engine needs OpenGL 4.4 and a display, which the doctor command checks, and enough power",
)
