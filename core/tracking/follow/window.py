"""Sampling the scene around the object, the same way in training and in tracking."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.depth import DepthImage, measure_points
from dotrack.core.geometry.rigid import Rigid, transform_back
from dotrack.core.geometry.vectors import Vector, add, column_at, cross, dot, normalised, scaled

BLOCK = 32
"""Point lists are padded to a multiple of this, so that vector loops over them have no remainder."""
_NOWHERE = 1e3, 1e3, 1e3
"""Where the padding lies."""


def point_buffer(grid: int, *leading: int) -> Floats32:
    """Room for the points of a window, (..., 3, N): one row per coordinate."""
    return np.zeros((*leading, 3, int(np.pi / 4 * (grid + 1) ** 2) + BLOCK), np.float32)


@jitted
def sample_window(image: DepthImage, pose: Rigid, half_span: float, grid: int, points: Floats32) -> int:
    """Fill `points` with the scene within `half_span` of the object, in its frame. Returns the padded count."""
    samples = _lay_out_disc(pose.origin, half_span, grid, points)
    measure_points(image, points, samples)
    for index in range(samples):
        seen = column_at(points, 0, index)
        point = transform_back(pose, seen)
        points[0, index], points[1, index], points[2, index] = point if seen[2] > 0.0 else _NOWHERE
    count = 0
    for index in range(samples):
        point = column_at(points, 0, index)
        points[0, count], points[1, count], points[2, count] = point
        count += dot(point, point) < half_span * half_span
    while count % BLOCK:
        points[0, count], points[1, count], points[2, count] = _NOWHERE
        count += 1
    return count


@jitted
def _lay_out_disc(centre: Vector, radius: float, grid: int, points: Floats32) -> int:
    """It faces the camera, so the object gets as many samples wherever it is in the image. Returns how many."""
    sight = normalised(centre)
    right = normalised(cross((0.0, 1.0, 0.0), sight))
    down = cross(sight, right)
    spacing, middle = 2.0 * radius / grid, (grid - 1) / 2.0
    count = 0
    for row in range(grid):
        row_centre = add(centre, scaled(down, (row - middle) * spacing))
        margin = math.ceil(middle - math.sqrt(grid * grid / 4.0 - (row - middle) ** 2))
        for column in range(margin, grid - margin):
            sample = add(row_centre, scaled(right, (column - middle) * spacing))
            points[0, count], points[1, count], points[2, count] = sample
            count += 1
    return count
