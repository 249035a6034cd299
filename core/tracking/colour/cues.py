"""What colour says of a pose, as plain shares. `evidence.py` weighs them."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, length, scaled, subtract, vector_at
from dotrack.core.tracking.colour.align import is_behind_something
from dotrack.core.tracking.colour.appearance import FROM_MESH
from dotrack.core.tracking.colour.image import CLIPPED, DARK, chroma, tone_toward
from dotrack.core.tracking.colour.memory import SEEN, TONE, WEIGHT, Memory
from dotrack.core.tracking.colour.palette import object_chance
from dotrack.core.tracking.colour.prints import PATCH_RADIUS, View, boldness_of, match_print, sample_patches

_SAMPLED, _HUES_CHECKED, _HUES_COMPARED = 160, 32, 400
_EDGE = 0.3
"""The change of tone that makes an edge."""
_OTHER_HUE = 0.4
"""The change of chroma that no usual change of light explains."""


class Cues(NamedTuple):
    correlation: float
    boldness: float
    known: float
    """These three are of the print's `Match`."""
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
    correlation, deviation, known = match_print(memory, count)
    contrast, edges, unhidden = _read_outline(memory.palette, outline, view, pose)
    foreign = _foreign_share(memory, min(count, _HUES_CHECKED)) if view.colour.has_hue else 0.0
    return Cues(correlation, boldness_of(deviation), known, contrast, edges, unhidden, foreign)


@jitted
def _read_outline(palette: Floats32, outline: Floats32, view: View, pose: Rigid) -> tuple[float, float, float]:
    colour, camera = view.colour, view.depth.camera
    margin, contrast, edges, count = 0.03 + 1.5 * pose.origin[2] / camera.fx, 0.0, 0, 0
    for index in range(len(outline)):
        point = transform(pose, vector_at(outline, index, 0))
        step = scaled(rotate(pose, vector_at(outline, index, 3)), margin)
        inner, outer = tone_toward(colour, camera, subtract(point, step)), tone_toward(colour, camera, add(point, step))
        if min(inner[0], outer[0]) > 0.0 and not is_behind_something(view, add(point, step)):
            contrast += object_chance(palette, inner, colour.brightness) - object_chance(
                palette, outer, colour.brightness
            )
            edges, count = edges + (length(subtract(inner, outer)) > _EDGE), count + 1
    return contrast / max(count, 1), edges / max(count, 1), count / len(outline)


@jitted
def _foreign_share(memory: Memory, count: int) -> float:
    foreign = 0
    for row in range(count):
        tone = vector_at(memory.samples, row, SEEN)
        foreign += DARK < max(tone) < CLIPPED and _is_foreign(memory.patches, tone)
    return foreign / (count + 2)


@inlined
def _is_foreign(patches: Floats32, tone: Vector) -> bool:
    """Only what a camera has seen counts, as a mesh's colours may be made up."""
    (red, blue), compared = chroma(tone), 0
    limit = _OTHER_HUE + 0.15 * math.hypot(red, blue)
    for index in range(min(len(patches), _HUES_COMPARED)):
        own = vector_at(patches, index, TONE)
        if patches[index, WEIGHT] > FROM_MESH and DARK < max(own) < CLIPPED:
            (own_red, own_blue), compared = chroma(own), compared + 1
            if (red - own_red) ** 2 + (blue - own_blue) ** 2 < limit * limit:
                return False
    return compared > _HUES_CHECKED
