"""The Azure Kinect, through pyk4a."""

from contextlib import suppress
from typing import Any

import cv2
import numpy as np

from dotrack.cameras.device import Driver, import_sdk
from dotrack.recordings.azure_calibration import AzureCalibration
from dotrack.recordings.capture import Capture


def _sdk() -> Any:
    return import_sdk("pyk4a", "install the Azure Kinect Sensor SDK, then run `pip install pyk4a`")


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
)
