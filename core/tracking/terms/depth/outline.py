"""Cues from the outline: whether the scene's surface ends where the object's does.

A search tries so many poses that it finds one where the model fits the corner of a box or a stretch of an arm. There
the surface runs on past the outline, and that gives it away.
"""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, oriented_points
from dotrack.core.lanes import LANES, Lanes, Mask, total, where
from dotrack.core.tracking.sensor import Resolution
from dotrack.core.tracking.terms.cues import (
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
    tally,
    to_shares,
)
from dotrack.core.tracking.terms.depth.ring import beside, store_ring
from dotrack.core.tracking.terms.term import write_constraints

_GAP_CUTS = -1.0, -0.45, -0.2, -0.07, 0.03, 0.1, 0.2, 0.45, 1.0
"""The scene's depth minus the outline's, in radii."""
_ON_OBJECT = -0.35, 0.15
"""That gap just inside the outline, where a round surface comes quickly toward the camera."""
_MIDDLE, _FAR = 0.1, 0.3
"""Radii beyond the nearest sample outside."""
_BEND_CUTS = tuple(math.tan(angle / 2) for angle in (-1.6, -1.1, -0.7, -0.4, -0.15, 0.15, 0.4, 0.8))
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
    ring: Floats32,
) -> None:
    """Also makes a column of `matches` for each point, from `first_match` on, and one of `ring`: two scene points."""
    inside, outside, matched = 0.03 + 2.0 * resolution.pixel, 0.04 + 3.0 * resolution.pixel, 0.0
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, outward = transform(pose, own_point), rotate(pose, own_outward)
        inner, near = beside(image, point, outward, -inside), beside(image, point, outward, outside)
        middle, far = beside(image, point, outward, outside + _MIDDLE), beside(image, point, outward, outside + _FAR)
        gap, slack = inner[2] - point[2], 2.0 * resolution.sigma
        is_on_object = (inner[2] > 0.0) & (gap > _ON_OBJECT[0] - slack) & (gap < _ON_OBJECT[1] + slack)
        _count_gaps(cues, INNER_GAPS, inner, point, True)
        _count_gaps(cues, where(is_on_object, NEAR_GAPS, UNMATCHED_GAPS), near, point, True)
        _count_gaps(cues, MIDDLE_GAPS, middle, point, is_on_object)
        _count_gaps(cues, FAR_GAPS, far, point, is_on_object)
        has_edge = _count_edges(cues, image, point, outward, 1.5 * outside, is_on_object)
        deeper = beside(image, point, outward, -inside - _MIDDLE)
        runs_on = is_on_object & ~has_edge & (min(deeper[2], min(near[2], middle[2])) > 0.0)
        _count_bends(cues, (inner[2] - deeper[2]) / _MIDDLE, (middle[2] - near[2]) / _MIDDLE, runs_on)
        write_constraints(matches, first_match + first, own_point, own_outward, 0.0, has_edge)
        store_ring(ring, first, middle, far, True)
        matched += total(is_on_object)
    to_shares(cues, INNER_GAPS, INNER_GAPS, len(outline))
    to_shares(cues, NEAR_GAPS, FAR_GAPS, matched)
    to_shares(cues, UNMATCHED_GAPS, HOLE_OFFSETS, len(outline))
    _write_moments(cues)


@inlined
def _count_gaps(cues: Floats32, row: Lanes, seen: Vector, point: Vector, counts: Mask) -> None:
    tally(cues, row, depth_band(seen[2], seen[2] - point[2], _GAP_CUTS), counts)


@inlined
def _count_edges(cues: Floats32, image: DepthImage, point: Vector, outward: Vector, reach: float, counts: Mask) -> Mask:
    offset, trust = find_edge(image, point, outward, reach)
    has_edge = counts & (trust > 0.0)
    tally(cues, where(trust == 1.0, STEP_OFFSETS, HOLE_OFFSETS), band(offset / reach, _OFFSET_CUTS), has_edge)
    return has_edge


@inlined
def _count_bends(cues: Floats32, inner_slope: Lanes, outer_slope: Lanes, counts: Mask) -> None:
    """The cuts are compared by the tangent of half the angle, which rises with it over all of its range."""
    lengths = math.sqrt((1.0 + inner_slope * inner_slope) * (1.0 + outer_slope * outer_slope))
    half_tangent = (outer_slope - inner_slope) / (lengths + 1.0 + inner_slope * outer_slope)
    tally(cues, BENDS, band(half_tangent, _BEND_CUTS), counts)


@jitted
def _write_moments(cues: Floats32) -> None:
    """A sensor moves all edges out or in alike, and a wrong shape scatters them."""
    found, first, second = 1e-3, 0.0, 0.0
    for column in range(len(_OFFSET_CUTS) + 1):
        share, offset = cues[STEP_OFFSETS, column] ** 2 + cues[HOLE_OFFSETS, column] ** 2, (column - 3.5) / 4.0
        found, first, second = found + share, first + share * offset, second + share * offset * offset
    cues[MOMENTS, 7], cues[MOMENTS, 8] = found, first / found
    cues[MOMENTS, 9] = math.sqrt(max(second / found - (first / found) ** 2, 0.0))
