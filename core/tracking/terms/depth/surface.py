"""Cues from the surface: whether depth was measured where the pose puts it, and how exactly."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    cross,
    dot,
    length,
    normalised,
    only,
    oriented_points,
    scaled,
    subtract,
    summed,
)
from dotrack.core.lanes import LANES, Lanes, Mask, filled, total, where
from dotrack.core.tracking.sensor import Resolution
from dotrack.core.tracking.terms.cues import (
    FACING_GAPS,
    GRAZING_GAPS,
    IN_HOLE,
    MOMENTS,
    OCCLUDER_GAPS,
    RESIDUALS,
    ROUGHNESS,
    TILTS,
    band,
    depth_band,
    tally,
    to_shares,
)
from dotrack.core.tracking.terms.term import write_constraints

_GAP_CUTS = -20.0, -8.0, -4.0, -2.0, 0.0, 2.0, 4.0, 8.0, 20.0
"""Measured minus expected depth, in sigmas."""
_OCCLUDER_CUTS = 0.1, 0.2, 0.35, 0.6, 1.0, 2.0
"""How far in front of a hidden point the scene is, in radii."""
_RESIDUAL_CUTS = -1.8, -1.2, -0.8, -0.5, -0.25, 0.0, 0.25, 0.5, 0.8, 1.2, 1.8
"""The distance along the normal, in sigmas. Its band at either end stops where a point no longer matches."""
_MATCHING_RESIDUAL, _MATCHING_GAP = 2.5, 6.0
_TILT_CUTS = 0.3, 0.6, 0.8, 0.9, 0.95, 0.98, 0.993, 0.998
"""The cosine between the scene's normal and the model's."""
_ROUGHNESS_CUTS = -2.0, -1.0, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1.0, 2.0
"""The scene's second difference, in sigmas. It shows how noisy this sensor is, and so what a residual means."""
_GRAZING = 0.55


class _Sums(NamedTuple):
    """Over the matched points whose surroundings are smooth."""

    points: Lanes
    squared_misfit: Lanes
    """The residual as a mean of five samples, which has less of the sensor's noise in it."""
    squared_bulge: Lanes
    agreement: Lanes
    scene_normal: Vector
    normal: Vector


@jitted
def read_surface(
    surface: Floats32, image: DepthImage, pose: Rigid, resolution: Resolution, cues: Floats32, matches: Floats32
) -> None:
    """Also makes a column of `matches` for each point, as `constrain` does, with a weight of 1 if it matches."""
    zero, sight, per_sigma = filled(0.0), normalised(pose.origin), 1.0 / resolution.sigma
    matched, sums = zero, _Sums(zero, zero, zero, zero, (zero, zero, zero), (zero, zero, zero))
    for first in range(0, len(surface), LANES):
        point, own_normal = oriented_points(surface, first)
        expected, normal = transform(pose, point), rotate(pose, own_normal)
        seen = measured_point(image, expected)
        gap, residual = (seen[2] - expected[2]) * per_sigma, dot(normal, subtract(seen, expected)) * per_sigma
        gaps_row = where(-dot(normal, sight) > _GRAZING, FACING_GAPS, GRAZING_GAPS)
        is_match = (seen[2] > 0.0) & (abs(residual) < _MATCHING_RESIDUAL) & (abs(gap) < _MATCHING_GAP)
        is_hidden = (seen[2] > 0.0) & (gap < 0.0) & ~is_match
        tally(cues, gaps_row, depth_band(seen[2], gap, _GAP_CUTS), True)
        tally(cues, RESIDUALS, band(residual, _RESIDUAL_CUTS), is_match)
        tally(cues, OCCLUDER_GAPS, band(expected[2] - seen[2], _OCCLUDER_CUTS), is_hidden)
        write_constraints(matches, first, point, own_normal, 0.0, is_match)
        matched += where(is_match, 1.0, 0.0)
        sums = _read_relief(image, seen, normal, residual, is_match, resolution, cues, sums)
    to_shares(cues, FACING_GAPS, OCCLUDER_GAPS, len(surface))
    to_shares(cues, RESIDUALS, ROUGHNESS, total(matched))
    _write_moments(sums, cues)


@inlined
def _read_relief(
    image: DepthImage,
    seen: Vector,
    normal: Vector,
    residual: Lanes,
    is_match: Mask,
    resolution: Resolution,
    cues: Floats32,
    sums: _Sums,
) -> _Sums:
    """From four more samples around each matched point."""
    spacing = 0.04 + 2.0 * resolution.pixel
    left, right = _beside(image, seen, -spacing, 0.0), _beside(image, seen, spacing, 0.0)
    above, below = _beside(image, seen, 0.0, -spacing), _beside(image, seen, 0.0, spacing)
    is_whole = is_match & (min(min(left[2], right[2]), min(above[2], below[2])) > 0.0)
    scene_normal = normalised(cross(subtract(below, above), subtract(right, left)))
    bulge = dot(subtract(seen, scaled(add(add(left, right), add(above, below)), 0.25)), normal) / resolution.sigma
    agreement, misfit = dot(scene_normal, normal), residual - 0.8 * bulge
    tally(cues, TILTS, where(is_whole, band(agreement, _TILT_CUTS), IN_HOLE), is_match)
    tally(cues, ROUGHNESS, band(bulge, _ROUGHNESS_CUTS), is_whole)
    is_smooth = is_whole & (abs(bulge) <= _MATCHING_RESIDUAL)  # or else one of them is across a step
    return _Sums(
        sums.points + where(is_smooth, 1.0, 0.0),
        sums.squared_misfit + where(is_smooth, misfit * misfit, 0.0),
        sums.squared_bulge + where(is_smooth, bulge * bulge, 0.0),
        sums.agreement + where(is_smooth, agreement, 0.0),
        add(sums.scene_normal, only(is_smooth, scene_normal)),
        add(sums.normal, only(is_smooth, normal)),
    )


@inlined
def _beside(image: DepthImage, seen: Vector, right: float, down: float) -> Vector:
    return measured_point(image, add(seen, (right, down, 0.0)))


@jitted
def _write_moments(sums: _Sums, cues: Floats32) -> None:
    """How much the normals vary, and how much of that the model explains. Plain surfaces match by chance."""
    share = 1.0 / (total(sums.points) + 1e-3)
    scene_mean, mean = scaled(summed(sums.scene_normal), share), scaled(summed(sums.normal), share)
    scene_variance, variance = 1.002 - dot(scene_mean, scene_mean), 1.002 - dot(mean, mean)
    agreement = total(sums.agreement) * share
    cues[MOMENTS, 0] = math.sqrt(total(sums.squared_misfit) * share)
    cues[MOMENTS, 1] = math.sqrt(total(sums.squared_bulge) * share)
    cues[MOMENTS, 2], cues[MOMENTS, 3] = math.sqrt(scene_variance), math.sqrt(variance)
    cues[MOMENTS, 4] = (agreement - dot(scene_mean, mean)) / math.sqrt(scene_variance * variance)
    cues[MOMENTS, 5] = math.sqrt(1.002 - agreement)
    cues[MOMENTS, 6] = length(subtract(scene_mean, mean))
