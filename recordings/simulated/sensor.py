"""The faults of a triangulating depth camera, such as a Kinect v1 or a RealSense D400."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Intrinsics
from dotrack.recordings.simulated.colour_sensor import ColourSensor


@dataclass(frozen=True)
class Sensor:
    intrinsics: Intrinsics = Intrinsics(570.0, 570.0, 319.5, 239.5)  # noqa: RUF009 (it is frozen)
    width: int = 640
    height: int = 480
    noise: float = 0.002
    """The standard deviation at 1 m, in metres. It grows with the square of the range."""
    baseline: float = 0.05
    """Metres between the projector and the camera, which casts a shadow beside every edge."""
    dropout: float = 0.015
    """The share of the image lost to blotches."""
    smear: int = 0
    """Pixels by which stereo matching fattens the foreground and rounds relief off."""
    max_range: float = 4.0
    colour: ColourSensor = ColourSensor()  # noqa: RUF009

    def measure(self, exact: Floats32, rng: np.random.Generator) -> Array:
        """Exact (H, W) depth in metres, infinite where there is nothing -> uint16 millimetres with 0 for holes."""
        depth: Array = np.minimum(exact, np.float32(2 * self.max_range))
        if self.smear:
            fattened = cv2.erode(depth, np.ones((self.smear + 1,) * 2, np.uint8))
            depth = cv2.bilateralFilter(fattened, 4 * self.smear + 1, 0.02, 2.0 * self.smear)
        valid = (depth < self.max_range) & self._lit(depth) & self._not_grazing(depth, rng)
        blotches = cv2.GaussianBlur(rng.random((self.height // 5, self.width // 5), np.float32), (5, 5), 0)
        valid &= self._enlarged(blotches) >= np.quantile(blotches, self.dropout)
        grain = self._enlarged(rng.standard_normal((self.height // 3, self.width // 3), np.float32))
        # Interpolation leaves the grain two thirds of its deviation.
        noisy = depth + np.float32(1.5 * self.noise) * grain * depth * depth
        return np.asarray((1000 * noisy + 0.5).astype(np.uint16) * valid)

    def _lit(self, depth: Floats32) -> Array:
        is_lit = np.empty(depth.shape, bool)
        _mark_lit(np.ascontiguousarray(depth), self.intrinsics.fx * self.baseline, is_lit)
        return is_lit

    def _not_grazing(self, depth: Floats32, rng: np.random.Generator) -> Array:
        """Steep surfaces and edges drop out, raggedly."""
        rise = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
        limit = 4 + 12 * self._enlarged(rng.random((self.height // 2, self.width // 2), np.float32))
        return np.asarray(rise * np.float32(self.intrinsics.fx) < limit * depth)

    def _enlarged(self, image: Array) -> Array:
        return cv2.resize(image, (self.width, self.height), interpolation=cv2.INTER_LINEAR)


@kernel
def _mark_lit(depth: Floats32, disparity_at_1m: float, is_lit: Array) -> None:
    """A pixel is in shadow if one to its right falls on or before its own column in the projector."""
    for row in range(len(depth)):
        least = math.inf
        for column in range(depth.shape[1] - 1, -1, -1):
            in_projector = column - disparity_at_1m / depth[row, column]
            least = min(least, in_projector)
            is_lit[row, column] = in_projector <= least + 0.5
