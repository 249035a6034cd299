"""Sampling the scene around the object, the same way in training and in tracking."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, transform_back
from dotrack.core.geometry.vectors import add, cross, dot, normalised, scaled

BLOCK = 32
"""Point lists are padded to a multiple of this, so that vector loops over them have no remainder."""
FAR_AWAY = 1e3
"""Where the padding lies."""


def point_buffer(grid: int, *leading: int) -> Floats32:
    """Room for the points of a window, (..., 3, N): one row per coordinate."""
    return np.zeros((*leading, 3, int(np.pi / 4 * (grid + 1) ** 2) + BLOCK), np.float32)


@jitted
def sample_window(image: DepthImage, pose: Rigid, half_span: float, grid: int, points: Floats32) -> int:
    """Fill `points` with the scene within `half_span` of the object, in its frame. Returns the padded count.

    The samples form a disc that faces the camera, so the object gets as many wherever it is in the image.
    """
    sight = normalised(pose.origin)
    right = normalised(cross((0.0, 1.0, 0.0), sight))
    down = cross(sight, right)
    spacing, middle = 2.0 * half_span / grid, (grid - 1) / 2.0
    count = 0
    for row in range(grid):
        row_centre = add(pose.origin, scaled(down, (row - middle) * spacing))
        margin = math.ceil(middle - math.sqrt(grid * grid / 4.0 - (row - middle) ** 2))
        for column in range(margin, grid - margin):
            seen = measured_point(image, add(row_centre, scaled(right, (column - middle) * spacing)))
            point = transform_back(pose, seen)
            points[0, count], points[1, count], points[2, count] = point
            count += (seen[2] > 0.0) & (dot(point, point) < half_span * half_span)
    while count % BLOCK:
        points[0, count], points[1, count], points[2, count] = FAR_AWAY, FAR_AWAY, FAR_AWAY
        count += 1
    return count
