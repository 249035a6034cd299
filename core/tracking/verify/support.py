"""Cues from the largest plane around the object. It may rest on a table or be held above one, but not be sunk in it."""

import math

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate_back
from dotrack.core.geometry.vectors import Vector, cross, dot, length, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.verify.cues import SUPPORT, band

_TRIALS = 16
_WITHIN_REACH = 3.0
"""Radii from the object's centre."""
_CLEARANCE_CUTS = -0.6, -0.3, -0.15, -0.06, 0.06, 0.15, 0.4
"""The height of the object's lowest point above the plane, in radii."""


@jitted
def read_support(anchors: Floats32, surface: Floats32, pose: Rigid, sigma: float, ring: Floats, cues: Floats32) -> None:
    """`anchors` cover all sides of the object, and `surface` the visible one. `ring` is from `read_outline`."""
    normal, offset, share = _largest_plane(ring, pose.origin, sigma)
    if share == 0.0:
        return
    up, height = rotate_back(pose, normal), dot(normal, pose.origin) - offset
    lowest, in_plane = math.inf, 0
    for index in range(len(anchors)):
        lowest = min(lowest, height + dot(up, vector_at(anchors, index, 0)))
    for index in range(len(surface)):
        in_plane += abs(height + dot(up, vector_at(surface, index, 0))) < 2.0 * sigma
    cues[SUPPORT, band(lowest, _CLEARANCE_CUTS)] = share
    cues[SUPPORT, 8] = share
    cues[SUPPORT, 9] = math.sqrt(share * in_plane / len(surface))
    cues[SUPPORT, 10] = -share * dot(normal, normalised(pose.origin))


@jitted
def _largest_plane(ring: Floats, centre: Vector, sigma: float) -> tuple[Vector, float, float]:
    """Its normal toward the camera, its offset, and the share of the ring's points on it."""
    best_normal, best_offset, most = (0.0, 0.0, 0.0), 0.0, 0
    for trial in range(_TRIALS):
        # The outline's points are in an evenly spread order, so neighbouring rows are far apart.
        corner = vector_at(ring, 3 * trial % len(ring), 3)
        second, third = vector_at(ring, (3 * trial + 1) % len(ring), 3), vector_at(ring, (5 * trial + 7) % len(ring), 3)
        normal = normalised(cross(subtract(second, corner), subtract(third, corner)))
        if not (_is_near(corner, centre) and _is_near(second, centre) and _is_near(third, centre) and length(normal)):
            continue
        normal = scaled(normal, -math.copysign(1.0, dot(normal, corner)))
        offset, held = dot(normal, corner), 0
        for index in range(len(ring)):
            for column in (0, 3):
                held += (
                    abs(dot(normal, vector_at(ring, index, column)) - offset) < sigma and ring[index, column + 2] > 0
                )
        if held > most:
            best_normal, best_offset, most = normal, offset, held
    return best_normal, best_offset, most / (2.0 * len(ring))


@inlined
def _is_near(point: Vector, centre: Vector) -> bool:
    return point[2] > 0.0 and length(subtract(point, centre)) < _WITHIN_REACH
