"""The feature h: how much of the scene lies in front of each anchor, and how much behind (paper, section 6.2)."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import vector_at
from dotrack.core.sides import weigh_sides
from dotrack.core.tracking.model import Stage


@jitted
def measure_feature(stage: Stage, points: Floats32, count: int, window_from_object: Rigid, feature: Floats32) -> None:
    """Fill `feature` with (front, back) per anchor, then a 1 that gives the maps a bias.

    `points` (3, N) are in the frame of the pose at which the window was sampled. The anchors move to them, as there
    are fewer anchors than points.
    """
    # Dividing by the samples per reach squared makes the feature independent of the grid.
    sample_area = (2.0 * stage.half_span / stage.grid / stage.reach) ** 2
    for index in range(len(stage.anchors)):
        anchor = transform(window_from_object, vector_at(stage.anchors, index, 0))
        normal = rotate(window_from_object, vector_at(stage.anchors, index, 3))
        front, back = weigh_sides(points, count, anchor, normal, stage.reach)
        # The square root keeps a table top from drowning the object.
        feature[2 * index] = math.sqrt(front * sample_area)
        feature[2 * index + 1] = math.sqrt(back * sample_area)
    feature[2 * len(stage.anchors)] = 1.0
