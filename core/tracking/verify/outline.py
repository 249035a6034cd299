"""Cues from the outline: whether the scene's surface ends where the object's does.

A search tries so many poses that it finds one where the model fits the corner of a box or a stretch of an arm. There
the surface runs on past the outline, and that gives it away.
"""

import math

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, scaled, vector_at
from dotrack.core.tracking.follow.polish import constrain
from dotrack.core.tracking.sensor import Resolution
from dotrack.core.tracking.verify.cues import (
    BENDS,
    FAR_GAPS,
    HOLE_OFFSETS,
    INNER_GAPS,
    MIDDLE_GAPS,
    MOMENTS,
    NEAR_GAPS,
    STEP_OFFSETS,
    UNMATCHED_GAPS,
    band,
    depth_band,
    to_shares,
)

_GAP_CUTS = -1.0, -0.45, -0.2, -0.07, 0.03, 0.1, 0.2, 0.45, 1.0
"""The scene's depth minus the outline's, in radii."""
_ON_OBJECT = -0.35, 0.15
"""That gap just inside the outline, where a round surface comes quickly toward the camera."""
_MIDDLE, _FAR = 0.1, 0.3
"""Radii beyond the nearest sample outside."""
_BEND_CUTS = -1.6, -1.1, -0.7, -0.4, -0.15, 0.15, 0.4, 0.8
"""Radians by which a surface that runs on turns away. The crease where an object stands on something is negative."""
_OFFSET_CUTS = -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75
"""Where the scene's edge is, as a share of how far it was looked for."""


@jitted
def read_outline(
    outline: Floats32,
    image: DepthImage,
    pose: Rigid,
    resolution: Resolution,
    cues: Floats32,
    matches: Floats32,
    first_match: int,
    ring: Floats,
) -> None:
    """Also makes a column of `matches` for each point, from `first_match` on, and a row of `ring`: two scene points."""
    inside, outside, matched = 0.03 + 2.0 * resolution.pixel, 0.04 + 3.0 * resolution.pixel, 0
    for index in range(len(outline)):
        own_point, own_outward = vector_at(outline, index, 0), vector_at(outline, index, 3)
        point, outward = transform(pose, own_point), rotate(pose, own_outward)
        inner, near = _beside(image, point, outward, -inside), _beside(image, point, outward, outside)
        middle, far = _beside(image, point, outward, outside + _MIDDLE), _beside(image, point, outward, outside + _FAR)
        ring[index, 0], ring[index, 1], ring[index, 2] = middle
        ring[index, 3], ring[index, 4], ring[index, 5] = far
        _count_gap(cues, INNER_GAPS, inner, point)
        slack, has_edge = 2.0 * resolution.sigma, False
        if inner[2] > 0.0 and _ON_OBJECT[0] - slack < inner[2] - point[2] < _ON_OBJECT[1] + slack:
            matched += 1
            _count_gap(cues, NEAR_GAPS, near, point)
            _count_gap(cues, MIDDLE_GAPS, middle, point)
            _count_gap(cues, FAR_GAPS, far, point)
            has_edge = _count_edge(cues, image, point, outward, 1.5 * outside)
            deeper = _beside(image, point, outward, -inside - _MIDDLE)
            if not has_edge and min(deeper[2], near[2], middle[2]) > 0.0:
                bend = math.atan((middle[2] - near[2]) / _MIDDLE) - math.atan((inner[2] - deeper[2]) / _MIDDLE)
                cues[BENDS, band(bend, _BEND_CUTS)] += 1
        else:
            _count_gap(cues, UNMATCHED_GAPS, near, point)
        constrain(matches, first_match + index, own_point, own_outward, 0.0, 1.0 if has_edge else 0.0)
    to_shares(cues, INNER_GAPS, INNER_GAPS, len(outline))
    to_shares(cues, NEAR_GAPS, FAR_GAPS, matched)
    to_shares(cues, UNMATCHED_GAPS, HOLE_OFFSETS, len(outline))
    _write_moments(cues)


@jitted
def _beside(image: DepthImage, point: Vector, outward: Vector, distance: float) -> Vector:
    return measured_point(image, add(point, scaled(outward, distance)))


@inlined
def _count_gap(cues: Floats32, row: int, seen: Vector, point: Vector) -> None:
    cues[row, depth_band(seen[2], seen[2] - point[2], _GAP_CUTS)] += 1


@inlined
def _count_edge(cues: Floats32, image: DepthImage, point: Vector, outward: Vector, reach: float) -> bool:
    offset, trust = find_edge(image, point, outward, reach)
    if trust > 0.0:
        cues[STEP_OFFSETS if trust == 1.0 else HOLE_OFFSETS, band(offset / reach, _OFFSET_CUTS)] += 1
    return trust > 0.0


@jitted
def _write_moments(cues: Floats32) -> None:
    """A sensor moves all edges out or in alike, and a wrong shape scatters them."""
    total, first, second = 1e-3, 0.0, 0.0
    for column in range(len(_OFFSET_CUTS) + 1):
        share, offset = cues[STEP_OFFSETS, column] ** 2 + cues[HOLE_OFFSETS, column] ** 2, (column - 3.5) / 4.0
        total, first, second = total + share, first + share * offset, second + share * offset * offset
    cues[MOMENTS, 7], cues[MOMENTS, 8] = total, first / total
    cues[MOMENTS, 9] = math.sqrt(max(second / total - (first / total) ** 2, 0.0))
