"""Cues from the largest plane around the object. It may rest on a table or be held above one, but not be sunk in it."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate_back
from dotrack.core.geometry.vectors import Vector, dot, length, load_vectors, normalised, scaled, subtract, vector_at
from dotrack.core.lanes import LANES, filled, total, where
from dotrack.core.tracking.terms.cues import SUPPORT, band
from dotrack.core.tracking.terms.depth.ring import FAR, NEAR, Plane, distance_to, plane_through, ring_point

_TRIALS = 16
_WITHIN_REACH = 3.0
"""Radii from the object's centre."""
_CLEARANCE_CUTS = -0.6, -0.3, -0.15, -0.06, 0.06, 0.15, 0.4
"""The height of the object's lowest point above the plane, in radii."""


@jitted
def read_support(
    anchors: Floats32, surface: Floats32, pose: Rigid, sigma: float, ring: Floats32, cues: Floats32
) -> None:
    """`anchors` cover all sides of the object, and `surface` the visible one. `ring` is from `read_outline`."""
    (normal, offset), share = _largest_plane(ring, pose.origin, sigma)
    if share == 0.0:
        return
    up, height = rotate_back(pose, normal), dot(normal, pose.origin) - offset
    lowest, in_plane = math.inf, 0
    for index in range(len(anchors)):
        lowest = min(lowest, height + dot(up, vector_at(anchors, index, 0)))
    for index in range(len(surface)):
        in_plane += abs(height + dot(up, vector_at(surface, index, 0))) < 2.0 * sigma
    cues[SUPPORT, int(band(lowest, _CLEARANCE_CUTS))] = share
    cues[SUPPORT, 8] = share
    cues[SUPPORT, 9] = math.sqrt(share * in_plane / len(surface))
    cues[SUPPORT, 10] = -share * dot(normal, normalised(pose.origin))


@jitted
def _largest_plane(ring: Floats32, centre: Vector, sigma: float) -> tuple[Plane, float]:
    """With its normal toward the camera, and the share of the ring's points on it."""
    best, most, count = Plane((0.0, 0.0, 0.0), 0.0), 0.0, ring.shape[1]
    for trial in range(_TRIALS):
        # The outline's points are in an evenly spread order, so neighbouring columns are far apart.
        corner, second = ring_point(ring, FAR, 3 * trial % count), ring_point(ring, FAR, (3 * trial + 1) % count)
        third = ring_point(ring, FAR, (5 * trial + 7) % count)
        plane = plane_through(corner, second, third)
        if _is_near(corner, centre) and _is_near(second, centre) and _is_near(third, centre) and length(plane.normal):
            held = _points_on(plane, ring, sigma)
            if held > most:
                best, most = plane, held
    side = -math.copysign(1.0, best.offset)
    return Plane(scaled(best.normal, side), side * best.offset), most / (2.0 * count)


@inlined
def _points_on(plane: Plane, ring: Floats32, sigma: float) -> float:
    held = filled(0.0)
    for row in (NEAR, FAR):
        for first in range(0, ring.shape[1], LANES):
            point = load_vectors(ring, row, first)
            held += where((distance_to(plane, point) < sigma) & (point[2] > 0.0), 1.0, 0.0)
    return total(held)


@inlined
def _is_near(point: Vector, centre: Vector) -> bool:
    return point[2] > 0.0 and length(subtract(point, centre)) < _WITHIN_REACH
