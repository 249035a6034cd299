"""Cues from the surface: whether depth was measured where the pose puts it, and how exactly."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, cross, dot, length, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.follow.polish import constrain
from dotrack.core.tracking.sensor import Resolution
from dotrack.core.tracking.verify.cues import (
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
    to_shares,
)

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

    points: float
    squared_misfit: float
    """The residual as a mean of five samples, which has less of the sensor's noise in it."""
    squared_bulge: float
    agreement: float
    scene_normal: Vector
    normal: Vector


@jitted
def read_surface(
    surface: Floats32, image: DepthImage, pose: Rigid, resolution: Resolution, cues: Floats32, matches: Floats32
) -> None:
    """Also makes a column of `matches` for each point, as the polish does, with a weight of 1 if it matches."""
    sight, matched, sums = normalised(pose.origin), 0, _Sums(1e-3, 0.0, 0.0, 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    for index in range(len(surface)):
        point, own_normal = vector_at(surface, index, 0), vector_at(surface, index, 3)
        expected, normal = transform(pose, point), rotate(pose, own_normal)
        seen = measured_point(image, expected)
        gap = (seen[2] - expected[2]) / resolution.sigma
        residual = dot(normal, subtract(seen, expected)) / resolution.sigma
        cues[FACING_GAPS if -dot(normal, sight) > _GRAZING else GRAZING_GAPS, depth_band(seen[2], gap, _GAP_CUTS)] += 1
        is_match = seen[2] > 0.0 and abs(residual) < _MATCHING_RESIDUAL and abs(gap) < _MATCHING_GAP
        constrain(matches, index, point, own_normal, 0.0, 1.0 if is_match else 0.0)
        if is_match:
            matched += 1
            cues[RESIDUALS, band(residual, _RESIDUAL_CUTS)] += 1
            sums = _read_relief(image, seen, normal, residual, resolution, cues, sums)
        elif seen[2] > 0.0 and gap < 0.0:
            cues[OCCLUDER_GAPS, band(expected[2] - seen[2], _OCCLUDER_CUTS)] += 1
    to_shares(cues, FACING_GAPS, OCCLUDER_GAPS, len(surface))
    to_shares(cues, RESIDUALS, ROUGHNESS, matched)
    _write_moments(sums, cues)


@inlined
def _read_relief(
    image: DepthImage,
    seen: Vector,
    normal: Vector,
    residual: float,
    resolution: Resolution,
    cues: Floats32,
    sums: _Sums,
) -> _Sums:
    """From four more samples around a matched point."""
    spacing = 0.04 + 2.0 * resolution.pixel
    left, right = _beside(image, seen, -spacing, 0.0), _beside(image, seen, spacing, 0.0)
    above, below = _beside(image, seen, 0.0, -spacing), _beside(image, seen, 0.0, spacing)
    if min(left[2], right[2], above[2], below[2]) <= 0.0:
        cues[TILTS, IN_HOLE] += 1
        return sums
    scene_normal = normalised(cross(subtract(below, above), subtract(right, left)))
    bulge = dot(subtract(seen, scaled(add(add(left, right), add(above, below)), 0.25)), normal) / resolution.sigma
    cues[TILTS, band(dot(scene_normal, normal), _TILT_CUTS)] += 1
    cues[ROUGHNESS, band(bulge, _ROUGHNESS_CUTS)] += 1
    if abs(bulge) > _MATCHING_RESIDUAL:  # one of them is across a step
        return sums
    return _Sums(
        sums.points + 1.0,
        sums.squared_misfit + (residual - 0.8 * bulge) ** 2,
        sums.squared_bulge + bulge * bulge,
        sums.agreement + dot(scene_normal, normal),
        add(sums.scene_normal, scene_normal),
        add(sums.normal, normal),
    )


@inlined
def _beside(image: DepthImage, seen: Vector, right: float, down: float) -> Vector:
    return measured_point(image, add(seen, (right, down, 0.0)))


@jitted
def _write_moments(sums: _Sums, cues: Floats32) -> None:
    """How much the normals vary, and how much of that the model explains. Plain surfaces match by chance."""
    scene_mean, mean = scaled(sums.scene_normal, 1.0 / sums.points), scaled(sums.normal, 1.0 / sums.points)
    scene_variance, variance = 1.002 - dot(scene_mean, scene_mean), 1.002 - dot(mean, mean)
    cues[MOMENTS, 0] = math.sqrt(sums.squared_misfit / sums.points)
    cues[MOMENTS, 1] = math.sqrt(sums.squared_bulge / sums.points)
    cues[MOMENTS, 2], cues[MOMENTS, 3] = math.sqrt(scene_variance), math.sqrt(variance)
    cues[MOMENTS, 4] = (sums.agreement / sums.points - dot(scene_mean, mean)) / math.sqrt(scene_variance * variance)
    cues[MOMENTS, 5] = math.sqrt(1.002 - sums.agreement / sums.points)
    cues[MOMENTS, 6] = length(subtract(scene_mean, mean))
