"""The contour term: along short lines across the outline, the object's colours should end where the object does."""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, length, oriented_points, scaled, squared, subtract
from dotrack.core.lanes import LANES, Lanes, filled, total, where
from dotrack.core.tracking.colour_image import in_pixels, tone_at, tone_toward
from dotrack.core.tracking.colour_model import contour_trust
from dotrack.core.tracking.model import nearest_viewpoint
from dotrack.core.tracking.terms.cues import CONTRAST, EDGES, UNHIDDEN
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.term import (
    Iteration,
    Sight,
    UnitImage,
    add_shape_constraints,
    is_occluded,
    write_constraints,
)

_WEIGHT = 0.6
"""Against one point of depth."""
_EDGE_SAMPLES = 5
"""To each side of the outline."""
_EDGE = 0.3
"""The change of tone that makes an edge."""


@jitted
def constrain(sight: Sight, image: UnitImage, pose: Rigid, iteration: Iteration, system: Floats) -> None:
    trust, spacing = contour_trust(sight.colours), 0.7 * iteration.reach
    if trust == 0.0:
        return
    outline = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)[1]
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, step = transform(pose, own_point), scaled(rotate(pose, own_outward), spacing)
        samples, clarity = _find_edge(sight.colours.histograms, image, point, step)
        # Where an occluder's colours begin, the object does not end.
        weight = where(is_occluded(image, add(point, scaled(step, samples + 1.5))), 0.0, _WEIGHT * trust * clarity)
        write_constraints(sight.workspace.constraints, first, own_point, own_outward, samples * spacing, weight)
    add_shape_constraints(sight, len(outline), system)


@inlined
def _find_edge(histograms: Floats32, image: UnitImage, point: Vector, step: Vector) -> tuple[Lanes, Lanes]:
    """Walking outward, where the object's colours end: in steps, and how clearly from 0 to 1."""
    balance = most = inside = filled(0.0)
    darkest = filled(1.0)
    (column, row), (across, down) = project(image.depth.camera, point), in_pixels(image.depth.camera, point, step)
    for sample in range(2 * _EDGE_SAMPLES):
        steps = sample - _EDGE_SAMPLES + 0.5
        tone = tone_at(image.colour, column + steps * across, row + steps * down)
        balance += 2.0 * object_chance(histograms, tone, image.colour.brightness) - 1.0
        inside, most, darkest = where(balance > most, sample + 1, inside), max(balance, most), min(darkest, tone[0])
    return inside - _EDGE_SAMPLES, where(darkest > 0.0, squared(0.5 * min(min(most, most - balance), 2.0)), 0.0)


@jitted
def read_cues(sight: Sight, image: UnitImage, pose: Rigid, cues: Floats32) -> None:
    outline, histograms = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)[1], sight.colours.histograms
    colour, camera = image.colour, image.depth.camera
    margin, contrast, edges, count = 0.03 + 1.5 * pose.origin[2] / camera.fx, 0.0, 0.0, 0.0
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, step = transform(pose, own_point), scaled(rotate(pose, own_outward), margin)
        inner, outer = tone_toward(colour, camera, subtract(point, step)), tone_toward(colour, camera, add(point, step))
        shows = (min(inner[0], outer[0]) > 0.0) & ~is_occluded(image, add(point, step))
        lead = object_chance(histograms, inner, colour.brightness) - object_chance(histograms, outer, colour.brightness)
        contrast, count = contrast + total(where(shows, lead, 0.0)), count + total(shows)
        edges += total(shows & (length(subtract(inner, outer)) > _EDGE))
    cues[CONTRAST], cues[EDGES] = contrast / max(count, 1.0), edges / max(count, 1.0)
    cues[UNHIDDEN] = count / len(outline)
