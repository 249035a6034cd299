"""The contour term: along short lines across the outline, the object's colours should end where the object does."""

import math

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, transform
from dotrack.core.geometry.vectors import Vector, add, oriented_points, scaled, squared
from dotrack.core.lanes import LANES, Lanes, Mask, index_in, lane, load, total, where
from dotrack.core.tracking.colour_image import tone_toward
from dotrack.core.tracking.colour_model import contour_trust
from dotrack.core.tracking.model import nearest_viewpoint
from dotrack.core.tracking.terms.cues import CHANCES, CHANGES, CONTOUR, CONTRAST, EDGE_OFFSETS, SWELLING, UNHIDDEN, band
from dotrack.core.tracking.terms.depth.information import log_determinant
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.lines import CHANCE, CHANGE, find_edge, outline_points, read_lines
from dotrack.core.tracking.terms.term import (
    Iteration,
    Sight,
    UnitImage,
    add_shape_constraints,
    is_occluded,
    normal_equations,
    write_constraints,
)

_WEIGHT, _UNTRUSTED = 2.0, 0.3
"""Against one point of depth, and the share of that which is left where the colours do not set the object apart."""
_PLACES = np.linspace(-4.5, 4.5, 10, dtype=np.float64)
_SPACING, _SPACING_FOR_CUES = 0.55, 0.025
"""In an iteration's reaches, and in radii. It is a pixel at least."""
_OFFSET_CUTS = -2.8, -1.7, -0.9, -0.3, 0.3, 0.9, 1.7, 2.8
_BESIDE = 0.3
"""Radii beyond the outline, where the object's colours should long have ended."""


@jitted
def constrain(sight: Sight, image: UnitImage, pose: Rigid, iteration: Iteration, system: Floats) -> None:
    outline, pixel = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)[1], _pixel(image, pose)
    for first in range(0, len(outline), LANES):
        _match(sight, image, pose, outline, first, max(_SPACING * iteration.reach, pixel))
    worth = _WEIGHT * (_UNTRUSTED + (1.0 - _UNTRUSTED) * contour_trust(sight.colours))
    add_shape_constraints(sight, len(outline), worth, system)


@inlined
def _pixel(image: UnitImage, pose: Rigid) -> float:
    return max(pose.origin[2], 0.1) / image.depth.camera.fx


@jitted
def _match(
    sight: Sight, image: UnitImage, pose: Rigid, outline: Floats32, first: int, spacing: float
) -> tuple[Lanes, Lanes, Mask]:
    """Write eight constraints. Returns their residuals in samples, their weights, and which lines show."""
    point, outward = outline_points(outline, first, pose)
    is_whole = read_lines(sight, image, pose, (point, scaled(outward, spacing)), _PLACES)
    place, clarity = find_edge(sight.workspace.lines, _PLACES)
    # Where an occluder's colours begin, the object does not end.
    shows = is_whole & ~is_occluded(image, transform(pose, add(point, scaled(outward, (place + 1.5) * spacing))))
    residual, weight = place - sight.colours.swelling * _pixel(image, pose) / spacing, where(shows, clarity, 0.0)
    write_constraints(sight.workspace.constraints, first, point, outward, residual * spacing, weight)
    return residual, weight, shows


@jitted
def read_cues(sight: Sight, image: UnitImage, pose: Rigid, cues: Floats32) -> None:
    (surface, outline), pixel = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0), _pixel(image, pose)
    spacing, lines, shown, offsets, weights = max(_SPACING_FOR_CUES, pixel), sight.workspace.lines, 0.0, 0.0, 2.0
    for first in range(0, len(outline), LANES):
        residual, weight, shows = _match(sight, image, pose, outline, first, spacing)
        column, near = band(residual, _OFFSET_CUTS), weight / (1.0 + 0.2 * squared(residual))
        for index in range(LANES):
            cues[EDGE_OFFSETS, index_in(column, index)] += lane(weight, index)
        for sample in range(len(_PLACES)):
            cues[CHANCES, sample] += total(where(shows, load(lines, CHANCE + sample, 0), 0.0))
            cues[CHANGES, sample] += total(where(shows, load(lines, CHANGE + sample, 0), 0.0))
        point, outward = oriented_points(outline, first)
        beside = _chance_at(sight, image, pose, add(point, scaled(outward, _BESIDE)))
        cues[CHANCES, 10] += total(where(shows, beside, 0.0))
        shown, offsets, weights = shown + total(shows), offsets + total(near * residual), weights + total(near)
    for column in range(11):
        cues[EDGE_OFFSETS, column] = math.sqrt(max(cues[EDGE_OFFSETS, column], 0.0) / (shown + 2.0))
        cues[CHANCES, column] /= shown + 1.0
        cues[CHANGES, column] /= shown + 1.0
    cues[CONTRAST] = 0.5 * (cues[CHANCES, 2] + cues[CHANCES, 3] - cues[CHANCES, 6] - cues[CHANCES, 7])
    cues[UNHIDDEN], cues[SWELLING] = shown / len(outline), offsets / weights * spacing / pixel
    cues[CONTOUR, 3], cues[CONTOUR, 4] = sight.colours.usual_contrast, cues[CONTRAST] - sight.colours.usual_contrast
    cues[CONTOUR, 5] = 0.2 * math.log(min(max(pose.origin[2], 1.0), 40.0))
    normal_equations(sight.workspace.constraints, len(outline), sight.workspace.system)
    for column, damping in enumerate((0.02, 0.2, 2.0)):
        cues[CONTOUR, 6 + column] = 0.1 * log_determinant(sight.workspace.system, damping, sight.workspace.spare_system)
    _read_inside(sight, image, pose, surface[: len(surface) // (3 * LANES) * LANES], cues)


@inlined
def _read_inside(sight: Sight, image: UnitImage, pose: Rigid, surface: Floats32, cues: Floats32) -> None:
    """Whether the surface has the object's colours, and how much of it shows."""
    chances, others, shown = 0.0, 0.0, 1.0
    for first in range(0, len(surface), LANES):
        point = oriented_points(surface, first)[0]
        chance = _chance_at(sight, image, pose, point)
        shows = (chance > 0.0) & ~is_occluded(image, transform(pose, point))
        chances, others = chances + total(where(shows, chance, 0.0)), others + total(shows & (chance < 0.2))
        shown += total(shows)
    cues[CONTOUR, 9], cues[CONTOUR, 10], cues[CONTOUR, 11] = chances / shown, others / shown, shown / (len(surface) + 1)


@inlined
def _chance_at(sight: Sight, image: UnitImage, pose: Rigid, point: Vector) -> Lanes:
    """It is 0 outside the image."""
    tone = tone_toward(image.colour, image.depth.camera, transform(pose, point))
    return where(tone[0] > 0.0, object_chance(sight.colours.histograms, tone, image.colour.brightness), 0.0)
