"""The Azure Kinect's factory calibration, which the device and its recordings hold as the same JSON."""

import json
from typing import Any

import numpy as np

from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.rectify import ColourCamera

# By a depth image's (height, width): the side of the binned sensor, and the column and row where the image starts.
_DEPTH_MODES = {
    (576, 640): (1024, 192, 180),
    (288, 320): (512, 96, 90),
    (512, 512): (512, 0, 0),
    (1024, 1024): (1024, 0, 0),
}


class AzureCalibration:
    def __init__(self, text: str | bytes) -> None:
        try:
            cameras = json.loads(text.strip(b"\0" if isinstance(text, bytes) else "\0"))  # type: ignore[arg-type]
            by_place = {camera["Location"][-3:]: camera for camera in cameras["CalibrationInformation"]["Cameras"]}
            self._depth, self._colour = by_place["nD0"], by_place["PV0"]
            motion = self._colour["Rt"]
            self._colour_from_depth = make_pose(np.reshape(motion["Rotation"], (3, 3)), motion["Translation"])
            self.depth_lens((576, 640)), self.colour_camera((720, 1280))
        except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InputError(f"the Azure Kinect calibration is damaged ({error!r})") from error

    def depth_lens(self, shape: tuple[int, int]) -> Lens | None:
        """None for a size that the camera does not make."""
        if shape not in _DEPTH_MODES:
            return None
        side, left, top = _DEPTH_MODES[shape]
        return _lens(self._depth, (side, side), (left, top), shape)

    def colour_camera(self, shape: tuple[int, int]) -> ColourCamera:
        """Every colour mode is the whole width of the sensor, scaled, and cut evenly at the top and bottom."""
        height, width = shape
        full_height = width * self._colour["SensorHeight"] / self._colour["SensorWidth"]
        lens = _lens(self._colour, (width, full_height), (0, (full_height - height) / 2), shape)
        return ColourCamera(lens, self._colour_from_depth)


def _lens(camera: Any, sensor: tuple[float, float], corner: tuple[float, float], shape: tuple[int, int]) -> Lens:
    """The file has fractions of the sensor, from the corner of its first pixel."""
    cx, cy, fx, fy, k1, k2, k3, k4, k5, k6, _, _, p2, p1 = camera["Intrinsics"]["ModelParameters"][:14]
    (width, height), (left, top) = sensor, corner
    intrinsics = Intrinsics(fx * width, fy * height, cx * width - left - 0.5, cy * height - top - 0.5)
    return Lens(intrinsics, (k1, k2, p1, p2, k3, k4, k5, k6), shape=shape)
