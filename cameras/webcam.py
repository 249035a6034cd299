"""An ordinary camera with no depth, through OpenCV."""

import time
from contextlib import suppress
from pathlib import Path

import cv2

from dotrack.cameras.device import CameraError
from dotrack.core.errors import about_file
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import CALIBRATING_ADVICE, Capture
from dotrack.recordings.images import as_rgb
from dotrack.recordings.lens_fit import CalibrationError

WEBCAM = "webcam"
_LINUX_DEVICES = Path("/sys/class/video4linux")


class Webcam:
    def __init__(self, number: int, lens: Lens | None) -> None:
        """It is asked for pictures of the size that `lens` is for."""
        self.name, self.serial, self._device = f"{WEBCAM}:{number}", str(number), cv2.VideoCapture(number)
        if not self._device.isOpened():
            raise CameraError(f"{self.name}: there is no such camera, or it is busy, or this program may not use it")
        if lens is None:
            self.close()
            with about_file(self.name):
                raise CalibrationError("a webcam does not know its intrinsics", CALIBRATING_ADVICE)
        for setting, pixels in zip(
            (cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH), lens.shape or (), strict=False
        ):
            self._device.set(setting, pixels)

    def grab(self, timeout: float) -> Capture:
        """OpenCV has a time limit of its own."""
        has_come, pixels = self._device.read()
        if not has_come:
            raise CameraError("it sends no frames")
        return Capture.of_colour(time.monotonic(), as_rgb(pixels), None)

    def close(self) -> None:
        self._device.release()


def listed_webcams() -> dict[str, str]:
    """A title for each name. Only Linux lists them without switching them on."""
    found = {}
    for device in sorted(_LINUX_DEVICES.glob("video*")):
        with suppress(OSError):
            if (device / "index").read_text().strip() == "0":  # a camera's other devices carry no pictures
                title = (device / "name").read_text(errors="replace").strip()
                found[f"{WEBCAM}:{device.name.removeprefix('video')}"] = f"{title} (colour alone)"
    return found
