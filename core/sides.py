"""The front/back feature of tracking and registration: how much of a scene lies on each side of a surface point."""

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import dot, oriented_points, subtract
from dotrack.core.lanes import LANES, Lanes, filled, lane, where


def feature_length(anchor_count: int) -> int:
    """A front and a back for each anchor, and a bias."""
    return 2 * anchor_count + 1


@inlined
def weigh_sides(
    points: Floats32, count: int, anchors: Floats32, first: int, pose: Rigid, reach: float
) -> tuple[Lanes, Lanes]:
    """Sum (1 - d^2 / reach^2)^4 over the (3, N) points on each side of an anchor's tangent plane.

    That is close to the paper's Gaussian, with sigma^2 = reach^2 / 4.5. The lanes are the (A, 6) anchors from `first`
    on, which `pose` takes to the points' frame: there are fewer anchors than points to move.
    """
    own_anchor, own_normal = oriented_points(anchors, first)
    anchor, normal = transform(pose, own_anchor), rotate(pose, own_normal)
    both = front = filled(0.0)
    for index in range(count):
        x, y, z = offset = subtract((points[0, index], points[1, index], points[2, index]), anchor)
        nearness = max(reach * reach - x * x - y * y - z * z, 0.0)
        root = nearness * nearness
        both += root * root
        front += root * where(dot(offset, normal) > 0.0, root, 0.0)
    return front * reach**-8, max(both - front, 0.0) * reach**-8


@inlined
def write_sides(feature: Floats32, anchor_count: int, first: int, front: Lanes, back: Lanes) -> None:
    for index in range(LANES):
        if first + index < anchor_count:
            feature[2 * (first + index)], feature[2 * (first + index) + 1] = lane(front, index), lane(back, index)
