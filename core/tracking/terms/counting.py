"""Filling the histograms from the pixels on and around a pose."""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, kernel
from dotrack.core.geometry.rigid import from_matrix, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, scaled, vector_at
from dotrack.core.tracking.colour_image import tone_toward
from dotrack.core.tracking.model import nearest_viewpoint
from dotrack.core.tracking.terms.depth.quality import measure_quality
from dotrack.core.tracking.terms.histograms import OBJECT, SURROUNDINGS, count_tone, fade
from dotrack.core.tracking.terms.term import Sight, UnitImage, is_occluded, is_unhidden, to_unit_frame

_RINGS = 0.04, 0.1, 0.25, 0.6
"""Radii beyond the outline."""


@kernel
def learn_histograms(sight: Sight, world_from_body: Floats, rate: float, by_colour: bool) -> None:
    """`rate` is this image's share. Whatever hides the object counts among its surroundings."""
    measure_quality(sight, from_matrix(world_from_body), by_colour)
    image, pose = to_unit_frame(sight, from_matrix(world_from_body))
    surface, outline = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)
    fade(sight.colours.histograms, 1.0 - rate)
    for index in range(len(surface)):
        point = transform(pose, vector_at(surface, index, 0))
        if is_unhidden(image, point):
            _count(sight.colours.histograms, OBJECT, image, point, rate / len(surface))
        elif is_occluded(image, point):
            _count(sight.colours.histograms, SURROUNDINGS, image, point, rate / len(surface))
    for index in range(len(outline)):
        point, outward = transform(pose, vector_at(outline, index, 0)), rotate(pose, vector_at(outline, index, 3))
        for ring in _RINGS:
            beyond = add(point, scaled(outward, ring))
            _count(sight.colours.histograms, SURROUNDINGS, image, beyond, rate / (len(_RINGS) * len(outline)))


@inlined
def _count(histograms: Floats32, side: int, image: UnitImage, point: Vector, share: float) -> None:
    tone = tone_toward(image.colour, image.depth.camera, point)
    if tone[0] > 0.0:
        count_tone(histograms, side, tone, image.colour.brightness, share)
