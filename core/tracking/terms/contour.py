"""What colour says of a pose, as plain shares. `evidence.py` weighs them."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    length,
    load_vectors,
    oriented_points,
    scaled,
    squared,
    subtract,
    vector_at,
)
from dotrack.core.lanes import LANES, Mask, load, total, where
from dotrack.core.tracking.appearance import FROM_MESH
from dotrack.core.tracking.colour_image import chroma, keeps_hue, tone_toward
from dotrack.core.tracking.colour_model import IS_READ, SEEN, TONE, WEIGHT, Memory
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.patches import PATCH_RADIUS, View, match_texture, sample_patches, texture_contrast
from dotrack.core.tracking.terms.texture import is_behind_something

_SAMPLED, _HUES_CHECKED, _HUES_COMPARED = 160, 32, 400
_EDGE = 0.3
"""The change of tone that makes an edge."""
_OTHER_HUE = 0.4
"""The change of chroma that no usual change of light explains."""


class Cues(NamedTuple):
    correlation: float
    texture_contrast: float
    known: float
    """These three are of the texture's `Match`."""
    contrast: float
    """How much likelier the colours just inside the outline are the object's than those just outside, up to 1."""
    edges: float
    """The share of the unhidden outline that has any edge in colour."""
    unhidden: float
    """That share of the whole outline."""
    foreign: float
    """The share of the surface whose hue has never been seen on the object."""


@jitted
def read_cues(memory: Memory, outline: Floats32, view: View, pose: Rigid) -> Cues:
    count = sample_patches(memory, view, pose, PATCH_RADIUS, _SAMPLED)
    correlation, deviation, known = match_texture(memory, count)
    contrast, edges, unhidden = _read_outline(memory.histograms, outline, view, pose)
    foreign = _foreign_share(memory, min(count, _HUES_CHECKED)) if view.colour.has_hue else 0.0
    return Cues(correlation, texture_contrast(deviation), known, contrast, edges, unhidden, foreign)


@jitted
def _read_outline(histograms: Floats32, outline: Floats32, view: View, pose: Rigid) -> tuple[float, float, float]:
    colour, camera = view.colour, view.depth.camera
    margin, contrast, edges, count = 0.03 + 1.5 * pose.origin[2] / camera.fx, 0.0, 0.0, 0.0
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, step = transform(pose, own_point), scaled(rotate(pose, own_outward), margin)
        inner, outer = tone_toward(colour, camera, subtract(point, step)), tone_toward(colour, camera, add(point, step))
        shows = (min(inner[0], outer[0]) > 0.0) & ~is_behind_something(view, add(point, step))
        lead = object_chance(histograms, inner, colour.brightness) - object_chance(histograms, outer, colour.brightness)
        contrast, count = contrast + total(where(shows, lead, 0.0)), count + total(shows)
        edges += total(shows & (length(subtract(inner, outer)) > _EDGE))
    return contrast / max(count, 1.0), edges / max(count, 1.0), count / len(outline)


@jitted
def _foreign_share(memory: Memory, count: int) -> float:
    foreign = read = 0.0
    for first in range(0, count, LANES):
        tone, is_read = load_vectors(memory.samples, SEEN, first), load(memory.samples, IS_READ, first) > 0.0
        foreign, read = foreign + _count_foreign(memory.patches, tone, is_read & keeps_hue(tone)), read + total(is_read)
    return foreign / (read + 2)


@inlined
def _count_foreign(patches: Floats32, tone: Vector, is_foreign: Mask) -> float:
    """Only what a camera has seen counts, as a mesh's colours may be made up."""
    (red, blue), compared = chroma(tone), 0
    limit = _OTHER_HUE + 0.15 * math.sqrt(red * red + blue * blue)
    for index in range(min(len(patches), _HUES_COMPARED)):
        own = vector_at(patches, index, TONE)
        if patches[index, WEIGHT] > FROM_MESH and keeps_hue(own):
            (own_red, own_blue), compared = chroma(own), compared + 1
            is_foreign &= squared(red - own_red) + squared(blue - own_blue) >= limit * limit
            if total(is_foreign) == 0.0:
                return 0.0
    return total(is_foreign) if compared > _HUES_CHECKED else 0.0
