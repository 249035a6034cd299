"""The feature h: how much of the scene lies in front of each anchor, and how much behind (paper, section 6.2)."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid
from dotrack.core.lanes import LANES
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
