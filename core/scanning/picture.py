"""One frame in metres, and the surface that it shows."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.tolerance import tolerance_at

MOST_PIXELS = 420_000
"""A larger frame is cut down to the object's surroundings, and then thinned."""
_GRAZING = 0.22
"""The cosine to the line of sight below which depth is more likely a smeared edge than a surface."""
_NORMAL_REACH = 2
"""Pixels."""


class Ball(NamedTuple):
    centre: Floats
    radius: float

    def moved(self, pose: Floats) -> "Ball":
        return Ball(pose[:3, :3] @ self.centre + pose[:3, 3], self.radius)

    def holds(self, points: Array) -> Array:
        """Which of (..., 3) points."""
        offsets = points - self.centre.astype(points.dtype)
        return np.asarray(np.einsum("...i,...i", offsets, offsets) < self.radius**2)


class Picture(NamedTuple):
    depth: Floats32
    """(H, W), with 0 where nothing was measured."""
    colour: Bytes | None
    camera: Intrinsics

    def part(self, left: int, top: int, right: int, bottom: int, step: int) -> "Picture":
        window, (fx, fy, cx, cy) = np.s_[top:bottom:step, left:right:step], self.camera.pinhole
        colour = None if self.colour is None else self.colour[window].copy()
        camera = Intrinsics(fx / step, fy / step, (cx - left) / step, (cy - top) / step)
        return Picture(self.depth[window].copy(), colour, camera)

    def thinned(self, most_pixels: int) -> "Picture":
        height, width = self.depth.shape
        return self.part(0, 0, width, height, math.ceil(math.sqrt(self.depth.size / most_pixels)))

    def around(self, ball: Ball, most_pixels: int) -> "Picture":
        """The part that shows a ball in the camera's frame. It is never empty."""
        nearest = np.append(ball.centre[:2], max(ball.centre[2], 1e-3))
        middle, size = self.camera.project(nearest[None])[0], np.array(self.depth.shape[::-1])
        reach = self.camera.fx * ball.radius / nearest[2]
        low = np.clip(middle - reach, 0, np.maximum(size - 8, 0)).astype(int)
        high = np.clip(middle + reach, low + 8, size).astype(int)
        step = math.ceil(math.sqrt(np.prod(high - low) / most_pixels))
        return self.part(low[0], low[1], high[0], high[1], step)

    def pixels_for(self, length: float, distance: float) -> int:
        return max(round(self.camera.fx * length / max(distance, 0.05)), 1)


class Cloud(NamedTuple):
    """A picture's pixels as smoothed points in the camera's frame."""

    picture: Picture
    points: Floats32
    """(H, W, 3)."""
    normals: Floats32
    """(H, W, 3), toward the camera."""
    usable: Array
    """(H, W): measured, and neither at an edge in depth nor grazing."""

    @classmethod
    def of(cls, picture: Picture) -> "Cloud":
        depth = picture.depth
        spread = 2 * tolerance_at(float(np.median(depth[depth > 0]))) if depth.any() else 1.0
        smooth = np.where(depth > 0, cv2.bilateralFilter(depth, 7, spread, 2.5), 0)
        rows, columns = map(np.asarray, np.indices(depth.shape, np.float32))
        points = np.asarray(picture.camera.back_project(columns, rows, smooth), np.float32)
        normals = np.cross(_difference(points, 0), _difference(points, 1))
        normals /= np.sqrt(np.einsum("...i,...i", normals, normals))[..., None] + 1e-20
        facing = -np.einsum("...i,...i", normals, points) / (np.sqrt(np.einsum("...i,...i", points, points)) + 1e-9)
        return cls(picture, points, normals, facing > _GRAZING)


def grown(mask: Array, pixels: int) -> Array:
    """Every pixel within so many of a true one."""
    square = np.ones((2 * pixels + 1,) * 2, np.uint8)
    return np.asarray(cv2.dilate(mask.astype(np.uint8), square) > 0)


def _difference(points: Floats32, axis: int) -> Floats32:
    """Central along an axis of the image, and one-sided beside a hole or the border."""
    padded = np.pad(points.swapaxes(0, axis), ((_NORMAL_REACH,) * 2, (0, 0), (0, 0))).swapaxes(0, axis)
    length = points.shape[axis]
    before, after = (padded.take(range(start, start + length), axis) for start in (0, 2 * _NORMAL_REACH))
    return np.asarray(np.where(after[..., 2:] > 0, after, points) - np.where(before[..., 2:] > 0, before, points))
