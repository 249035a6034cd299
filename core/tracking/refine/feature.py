"""DO's feature h: how much of the scene lies in front of each anchor, and how much behind (paper, section 6.2).

The scene is a window of samples around the object, taken the same way in training and in tracking.
"""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, transform_back
from dotrack.core.geometry.vectors import Vector, add, cross, dot, normalised, scaled
from dotrack.core.lanes import LANES, Mask, index_in, lane, numbered
from dotrack.core.sides import weigh_sides, write_sides
from dotrack.core.tracking.model import Stage


@jitted
def measure_feature(stage: Stage, points: Floats32, count: int, window_from_object: Rigid, feature: Floats32) -> None:
    """Fill `feature` with (front, back) per anchor, then a 1 that gives the maps a bias.

    `points` (3, N) are in the frame of the pose at which the window was sampled.
    """
    area, anchors = sample_area(stage), stage.anchors
    for first in range(0, len(anchors), LANES):
        front, back = weigh_sides(points, count, anchors, first, window_from_object, stage.reach)
        # The square root keeps a table top from drowning the object.
        write_sides(feature, len(anchors), first, math.sqrt(front * area), math.sqrt(back * area))
    feature[2 * len(anchors)] = 1.0


@inlined
def sample_area(stage: Stage) -> float:
    """In reaches squared. Counting each point so makes the feature independent of the grid."""
    return (2.0 * stage.half_span / stage.grid / stage.reach) ** 2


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
