"""Sampling the scene around the object, the same way in training and in tracking."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, transform_back
from dotrack.core.geometry.vectors import Vector, add, cross, dot, normalised, scaled
from dotrack.core.lanes import LANES, Mask, index_in, lane, numbered


def point_buffer(grid: int, *leading: int) -> Floats32:
    """Room for the points of a window, (..., 3, N): one row per coordinate."""
    return np.zeros((*leading, 3, int(np.pi / 4 * (grid + 1) ** 2) + LANES), np.float32)


@jitted
def sample_window(image: DepthImage, pose: Rigid, half_span: float, grid: int, points: Floats32) -> int:
    """Fill `points` with the scene within `half_span` of the object, in its frame. Returns how many.

    The samples lie on a disc that faces the camera, so the object gets as many wherever it is in the image.
    """
    sight = normalised(pose.origin)
    right = normalised(cross((0.0, 1.0, 0.0), sight))
    down = cross(sight, right)
    spacing, middle, count = 2.0 * half_span / grid, (grid - 1) / 2.0, 0
    for row in range(grid):
        row_centre = add(pose.origin, scaled(down, (row - middle) * spacing))
        margin = math.ceil(middle - math.sqrt(grid * grid / 4.0 - (row - middle) ** 2))
        for first in range(margin, grid - margin, LANES):
            column = numbered(first)
            seen = measured_point(image, add(row_centre, scaled(right, (column - middle) * spacing)))
            point = transform_back(pose, seen)
            is_kept = (column < grid - margin) & (seen[2] > 0.0) & (dot(point, point) < half_span * half_span)
            count = _append(points, count, point, is_kept)
    return count


@inlined
def _append(points: Floats32, count: int, point: Vector, is_kept: Mask) -> int:
    for index in range(LANES):
        for axis in range(3):
            points[axis, count] = lane(point[axis], index)
        count += index_in(is_kept, index)
    return count
