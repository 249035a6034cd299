"""Learning an object's colours from a frame in which its pose is sure. Only unhidden surface is learned."""

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate, rotate_back, transform
from dotrack.core.geometry.vectors import Vector, add, dot, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.colour.align import is_behind_something
from dotrack.core.tracking.colour.appearance import FROM_MESH
from dotrack.core.tracking.colour.image import luminance, tone_toward
from dotrack.core.tracking.colour.memory import ACROSS, ALONG, NORMAL, POINT, SEEN, TONE, WEIGHT, Memory
from dotrack.core.tracking.colour.palette import OBJECT, SURROUNDINGS, count_tone, fade
from dotrack.core.tracking.colour.prints import PATCH_RADIUS, View, is_unhidden, sample_patches, write_vector

_MOST_WEIGHT = 30.0
"""A patch's colour is the mean of about so many views."""
_SPIN_INERTIA = 25.0
"""Where only the print fixes the pose, a view's error would be learned and passed on. So earlier views count more."""
_CLEARANCE = 2.5 * PATCH_RADIUS
"""Depth and colour are never quite lined up, so a patch must be unhidden this far around."""
_RINGS = 0.1, 0.25, 0.6
"""Radii beyond the outline."""


@jitted
def learn_patches(memory: Memory, view: View, pose: Rigid) -> None:
    patches, count = memory.patches, sample_patches(memory, view, pose, PATCH_RADIUS, len(memory.patches))
    exposure, sight = _exposure(memory, count), rotate_back(pose, normalised(pose.origin))
    inertia = _SPIN_INERTIA if len(memory.spins) else 1.0
    for row in range(count):
        index = memory.sampled[row]
        if _is_clear(patches, index, view, pose):
            weight = patches[index, WEIGHT] if patches[index, WEIGHT] > FROM_MESH else 0.0
            worth = dot(vector_at(patches, index, NORMAL), sight) ** 4
            own = vector_at(patches, index, TONE)
            seen = subtract(vector_at(memory.samples, row, SEEN), (exposure, exposure, exposure))
            write_vector(
                patches, index, TONE, add(own, scaled(subtract(seen, own), worth / (inertia * weight + worth)))
            )
            patches[index, WEIGHT] = min(weight + worth, _MOST_WEIGHT)


@jitted
def _exposure(memory: Memory, count: int) -> float:
    """How much brighter the known patches look than they are stored. Left in, it would draw seams."""
    total, known = 0.0, 10.0
    for row in range(count):
        index = memory.sampled[row]
        if memory.patches[index, WEIGHT] > 0.0:
            total += luminance(subtract(vector_at(memory.samples, row, SEEN), vector_at(memory.patches, index, TONE)))
            known += 1.0
    return total / known


@inlined
def _is_clear(patches: Floats32, index: int, view: View, pose: Rigid) -> bool:
    centre = transform(pose, vector_at(patches, index, POINT))
    for column in (ACROSS, ALONG):
        step = scaled(rotate(pose, vector_at(patches, index, column)), _CLEARANCE)
        if not (is_unhidden(view, add(centre, step)) and is_unhidden(view, subtract(centre, step))):
            return False
    return True


@jitted
def learn_palette(memory: Memory, surface: Floats32, outline: Floats32, view: View, pose: Rigid, rate: float) -> None:
    """`rate` is this frame's share. Whatever hides the object counts among its surroundings."""
    fade(memory.palette, 1.0 - rate)
    for index in range(len(surface)):
        point = transform(pose, vector_at(surface, index, 0))
        if is_unhidden(view, point):
            _count(memory.palette, OBJECT, view, point, rate / len(surface))
        elif is_behind_something(view, point):
            _count(memory.palette, SURROUNDINGS, view, point, rate / len(surface))
    for index in range(len(outline)):
        point, outward = transform(pose, vector_at(outline, index, 0)), rotate(pose, vector_at(outline, index, 3))
        for ring in _RINGS:
            beyond = add(point, scaled(outward, ring))
            _count(memory.palette, SURROUNDINGS, view, beyond, rate / (len(_RINGS) * len(outline)))


@inlined
def _count(palette: Floats32, side: int, view: View, point: Vector, share: float) -> None:
    tone = tone_toward(view.colour, view.depth.camera, point)
    if tone[0] > 0.0:
        count_tone(palette, side, tone, view.colour.brightness, share)
