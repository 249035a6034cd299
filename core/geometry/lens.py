"""A camera as it was calibrated: the pinhole, and how the lens bends away from it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics

_UNTIL_EXACT = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-10
_UNDISTORT_POINTS = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
"""The one that takes criteria, which OpenCV 4 names apart."""
_NO_MOTION = np.zeros(3)


@dataclass(frozen=True)
class Lens:
    intrinsics: Intrinsics
    distortion: tuple[float, ...] = ()
    """In OpenCV's order: k1 k2 p1 p2 [k3 [k4 k5 k6 ...]], or k1 to k4 for a fisheye."""
    fisheye: bool = False
    skew: float = 0.0
    """K[0, 1]."""
    shape: tuple[int, int] | None = None
    """The (height, width) that it was calibrated for, where that is known."""
    inverse: bool = False
    """Whether `distortion` leads from pixels to rays, where OpenCV's leads from rays to pixels."""

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (*self.distortion, self.skew))):
            raise InputError("the lens distortion holds NaN or infinity")
        if len(self.distortion) not in ((4,) if self.fisheye else (0, 4, 5, 8, 12, 14)):
            raise InputError(f"{len(self.distortion)} distortion coefficients fit no lens model that OpenCV has")

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Lens":
        return cls(Intrinsics.from_matrix(matrix), skew=float(np.asarray(matrix)[0, 1]))

    @property
    def bends(self) -> bool:
        return self.fisheye or any(self.distortion)

    @property
    def is_pinhole(self) -> bool:
        return not self.bends and abs(self.skew) < 1e-3

    def resized(self, old_shape: tuple[int, int], shape: tuple[int, int]) -> "Lens":
        """For the same view in another (height, width). The image's edges stay put, and not its first pixel."""
        (fx, fy, cx, cy), down, across = self.intrinsics.pinhole, shape[0] / old_shape[0], shape[1] / old_shape[1]
        intrinsics = Intrinsics(fx * across, fy * down, (cx + 0.5) * across - 0.5, (cy + 0.5) * down - 0.5)
        return replace(self, intrinsics=intrinsics, skew=self.skew * across, shape=shape)

    def project(self, points: Array) -> Floats:
        """(N, 3) in the camera's frame -> (N, 2) pixels."""
        flat = points[:, :2] / points[:, 2:]
        if self.bends:
            flat = self._undistorted(flat) if self.inverse else self._distorted(flat)
        fx, fy, cx, cy = self.intrinsics.pinhole
        return np.column_stack([fx * flat[:, 0] + self.skew * flat[:, 1] + cx, fy * flat[:, 1] + cy])

    def rays(self, pixels: Array) -> Floats:
        """(N, 2) pixels -> (N, 2): x / z and y / z of what they see."""
        fx, fy, cx, cy = self.intrinsics.pinhole
        flat = np.empty((len(pixels), 2))
        flat[:, 1] = (pixels[:, 1] - cy) / fy
        flat[:, 0] = (pixels[:, 0] - cx - self.skew * flat[:, 1]) / fx
        if not self.bends or not len(flat):
            return flat
        return self._distorted(flat) if self.inverse else self._undistorted(flat)

    def _distorted(self, flat: Floats) -> Floats:
        """OpenCV's polynomial, on (N, 2) points at z = 1."""
        if self.fisheye:
            return np.asarray(cv2.fisheye.distortPoints(flat[None], np.eye(3), np.array(self.distortion))[0], float)
        # In pieces, as OpenCV also returns a Jacobian of some 30 numbers a point.
        pieces = np.array_split(np.column_stack([flat, np.ones(len(flat))]), 1 + len(flat) // 20_000)
        bend = _NO_MOTION, _NO_MOTION, np.eye(3), np.array(self.distortion)
        return np.vstack([cv2.projectPoints(piece, *bend)[0].reshape(-1, 2) for piece in pieces], dtype=float)

    def _undistorted(self, flat: Floats) -> Floats:
        undo: Any = cv2.fisheye.undistortPoints if self.fisheye else _UNDISTORT_POINTS
        straight = undo(flat[:, None], np.eye(3), np.array(self.distortion), R=None, P=None, criteria=_UNTIL_EXACT)
        return np.asarray(straight, np.float64).reshape(-1, 2)
