"""The front/back feature of tracking and registration: how much of a scene lies on each side of a surface point."""

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined
from dotrack.core.geometry.vectors import Vector


def feature_length(anchor_count: int) -> int:
    """A front and a back for each anchor, and a bias."""
    return 2 * anchor_count + 1


@inlined
def weigh_sides(points: Floats32, count: int, anchor: Vector, normal: Vector, reach: float) -> tuple[float, float]:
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
