"""The pinhole camera, with OpenCV's axes: x right, y down, z forward. Pixel centres are at whole numbers."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import inlined
from dotrack.core.errors import InputError
from dotrack.core.geometry.vectors import Vector
from dotrack.core.lanes import Mask, where

NEAR_MIDDLE, FAR_FROM_MIDDLE = 0.035, 0.1
"""For `Intrinsics.off_middle`: where the principal point of a whole image lies, and where it does not."""


class Pinhole(NamedTuple):
    """`Intrinsics` in the form that compiled code takes."""

    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True)
class Intrinsics:
    """Focal lengths and principal point of an undistorted image, in pixels."""

    fx: float
    fy: float
    cx: float
    cy: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, self.pinhole)) or min(self.fx, self.fy) <= 0:
            raise InputError(f"intrinsics must be finite, with positive focal lengths: {self}")

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> "Intrinsics":
        """From the 3x3 camera matrix K."""
        try:
            rows = np.asarray(matrix, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"give `Intrinsics` or a 3x3 camera matrix, not a {type(matrix).__name__}") from None
        if rows.shape != (3, 3) or not math.dist(rows[2].tolist(), (0, 0, 1)) < 1e-5:
            raise InputError("a camera matrix must be 3x3, with a last row of 0 0 1")
        return cls(float(rows[0, 0]), float(rows[1, 1]), float(rows[0, 2]), float(rows[1, 2]))

    @property
    def matrix(self) -> Floats:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], dtype=np.float64)

    @cached_property
    def pinhole(self) -> Pinhole:
        return Pinhole(float(self.fx), float(self.fy), float(self.cx), float(self.cy))

    def off_middle(self, shape: tuple[int, ...]) -> float:
        """How far the principal point is from the middle of a (height, width) image, as a share of its side."""
        return max(abs((self.cx + 0.5) / shape[1] - 0.5), abs((self.cy + 0.5) / shape[0] - 0.5))

    def project(self, points: Array) -> Floats:
        """(N, 3) in the camera's frame -> (N, 2) pixels."""
        return np.asarray(points[:, :2] / points[:, 2:] * (self.fx, self.fy) + (self.cx, self.cy))

    def back_project(self, columns: Array, rows: Array, depths: Array) -> Floats:
        """Pixels and their depths along z, each (...) -> (..., 3) in the camera's frame."""
        return np.stack([(columns - self.cx) / self.fx * depths, (rows - self.cy) / self.fy * depths, depths], axis=-1)


def warn_if_turned(camera: Intrinsics, shape: tuple[int, ...]) -> None:
    """A portrait image with a landscape's matrix gives poses that fit fairly well, and are centimetres off."""
    if camera.off_middle(shape[::-1]) < NEAR_MIDDLE and camera.off_middle(shape) > FAR_FROM_MIDDLE:
        logging.getLogger(__name__).warning(
            "The principal point (%.0f, %.0f) is the middle of %d x %d, and the depth is %d x %d. If the image was "
            "turned by a quarter, the intrinsics must be turned with it.",
            *(camera.cx, camera.cy, *shape, *shape[::-1]),
        )


@inlined
def project(camera: Pinhole, point: Vector) -> tuple[float, float]:
    """(column, row). A point behind the camera lands outside every image."""
    is_ahead, nearness = point[2] > 1e-9, 1.0 / point[2]
    column, row = camera.fx * point[0] * nearness + camera.cx, camera.fy * point[1] * nearness + camera.cy
    return where(is_ahead, column, -1e9), where(is_ahead, row, -1e9)


@inlined
def nearest_pixel(height: int, width: int, column: float, row: float) -> tuple[Mask, float, float]:
    """Whether the image has it, and its row and column for `pick`. Where it has not, they are those of its corner."""
    down, across = row + 0.5, column + 0.5
    inside = (across > 0.0) & (across < width) & (down > 0.0) & (down < height)
    return inside, where(inside, down, 0.0), where(inside, across, 0.0)


@inlined
def back_project(camera: Pinhole, column: float, row: float, depth: float) -> Vector:
    return (column - camera.cx) * (1.0 / camera.fx) * depth, (row - camera.cy) * (1.0 / camera.fy) * depth, depth
