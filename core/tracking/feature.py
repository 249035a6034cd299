"""The feature h: how much of the scene lies in front of each anchor, and how much behind (paper, section 6.2)."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.rigid import Rigid, rotate, transform
from dotrack.core.tracking.model import Stage
from dotrack.core.vectors import Vector, vector_at


def feature_length(anchor_count: int) -> int:
    return 2 * anchor_count + 1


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
        front, back = _weigh_sides(points, count, anchor, normal, stage.reach)
        # The square root keeps a table top from drowning the object.
        feature[2 * index] = math.sqrt(front * sample_area)
        feature[2 * index + 1] = math.sqrt(back * sample_area)
    feature[2 * len(stage.anchors)] = 1.0


@inlined
def _weigh_sides(points: Floats32, count: int, anchor: Vector, normal: Vector, reach: float) -> tuple[float, float]:
    """Sum (1 - d^2 / reach^2)^4 over the points on each side of the anchor's tangent plane.

    That is close to the paper's Gaussian, with sigma^2 = reach^2 / 4.5, and vectorises. For that it must stay
    in float32, with no branch around a sum: hence a total and a signed balance in place of a sum per side.
    """
    anchor_x, anchor_y, anchor_z = np.float32(anchor[0]), np.float32(anchor[1]), np.float32(anchor[2])
    normal_x, normal_y, normal_z = np.float32(normal[0]), np.float32(normal[1]), np.float32(normal[2])
    zero, reach_squared = np.float32(0.0), np.float32(reach * reach)
    total, balance = zero, zero
    for index in range(count):
        dx, dy, dz = points[0, index] - anchor_x, points[1, index] - anchor_y, points[2, index] - anchor_z
        weight = reach_squared - dx * dx - dy * dy - dz * dz
        weight = weight if weight > zero else zero
        weight *= weight
        weight *= weight
        total += weight
        balance += np.copysign(weight, dx * normal_x + dy * normal_y + dz * normal_z)
    half = 0.5 / reach**8
    return float(abs(total + balance) * half), float(abs(total - balance) * half)
