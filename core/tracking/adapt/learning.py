"""Learning an object's colours from a frame in which its pose is sure. Only unhidden surface is learned."""

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Rigid, rotate, rotate_back, transform
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    dot,
    load_vectors,
    normalised,
    pick_vectors,
    scaled,
    squared,
    subtract,
    vector_at,
)
from dotrack.core.lanes import LANES, Lanes, Mask, filled, index_in, lane, load, pick, total, where
from dotrack.core.tracking.appearance import FROM_MESH
from dotrack.core.tracking.colour_image import luminance, tone_toward
from dotrack.core.tracking.colour_model import (
    ACROSS,
    ALONG,
    IS_KNOWN,
    IS_READ,
    NORMAL,
    OWN_TEXTURE,
    POINT,
    SEEN,
    SEEN_TEXTURE,
    TONE,
    WEIGHT,
    Memory,
)
from dotrack.core.tracking.terms.histograms import OBJECT, SURROUNDINGS, count_tone, fade
from dotrack.core.tracking.terms.patches import PATCH_RADIUS, View, is_unhidden, sample_patches, sampled_patches
from dotrack.core.tracking.terms.texture import is_behind_something

_MOST_WEIGHT = 30.0
"""A patch's colour is the mean of about so many views."""
_SPIN_INERTIA = 25.0
"""Where only the texture fixes the pose, a view's error would be learned and passed on. So earlier views count more."""
_CLEARANCE = 2.5 * PATCH_RADIUS
"""Depth and colour are never quite lined up, so a patch must be unhidden this far around."""
_RINGS = 0.1, 0.25, 0.6
"""Radii beyond the outline."""


@jitted
def learn_patches(memory: Memory, view: View, pose: Rigid) -> None:
    patches, count = memory.patches, sample_patches(memory, view, pose, PATCH_RADIUS, len(memory.patches))
    exposure, sight = _exposure(memory, count), rotate_back(pose, normalised(pose.origin))
    inertia = _SPIN_INERTIA if len(memory.spins) else 1.0
    for first in range(0, count, LANES):
        chosen = sampled_patches(memory, first)
        is_taught = (load(memory.samples, IS_READ, first) > 0.0) & _is_clear(patches, chosen, view, pose)
        weight, own = pick(patches, (chosen, WEIGHT)), pick_vectors(patches, chosen, TONE)
        weight = where(weight > FROM_MESH, weight, 0.0)
        worth = squared(squared(dot(pick_vectors(patches, chosen, NORMAL), sight)))
        seen = subtract(load_vectors(memory.samples, SEEN, first), (exposure, exposure, exposure))
        tone = add(own, scaled(subtract(seen, own), worth / (inertia * weight + worth)))
        _write_back(patches, chosen, is_taught, tone, min(weight + worth, _MOST_WEIGHT))


@inlined
def _write_back(patches: Floats32, chosen: Lanes, is_taught: Mask, tone: Vector, weight: Lanes) -> None:
    for index in range(LANES):
        if lane(is_taught, index):
            patches[index_in(chosen, index), WEIGHT] = lane(weight, index)
            for channel in range(3):
                patches[index_in(chosen, index), TONE + channel] = lane(tone[channel], index)


@jitted
def _exposure(memory: Memory, count: int) -> float:
    """How much brighter the known patches look than they are stored. Left in, it would draw seams."""
    samples, excess, known = memory.samples, filled(0.0), filled(0.0)
    for first in range(0, count, LANES):
        excess += luminance(
            subtract(load_vectors(samples, SEEN_TEXTURE, first), load_vectors(samples, OWN_TEXTURE, first))
        )
        known += load(samples, IS_KNOWN, first)
    return total(excess) / (total(known) + 10.0)


@inlined
def _is_clear(patches: Floats32, chosen: Lanes, view: View, pose: Rigid) -> Mask:
    centre = transform(pose, pick_vectors(patches, chosen, POINT))
    is_clear: Mask = centre[2] > 0.0
    for column in (ACROSS, ALONG):
        step = scaled(rotate(pose, pick_vectors(patches, chosen, column)), _CLEARANCE)
        is_clear &= is_unhidden(view, add(centre, step)) & is_unhidden(view, subtract(centre, step))
    return is_clear


@jitted
def learn_histograms(
    memory: Memory, surface: Floats32, outline: Floats32, view: View, pose: Rigid, rate: float
) -> None:
    """`rate` is this frame's share. Whatever hides the object counts among its surroundings."""
    fade(memory.histograms, 1.0 - rate)
    for index in range(len(surface)):
        point = transform(pose, vector_at(surface, index, 0))
        if is_unhidden(view, point):
            _count(memory.histograms, OBJECT, view, point, rate / len(surface))
        elif is_behind_something(view, point):
            _count(memory.histograms, SURROUNDINGS, view, point, rate / len(surface))
    for index in range(len(outline)):
        point, outward = transform(pose, vector_at(outline, index, 0)), rotate(pose, vector_at(outline, index, 3))
        for ring in _RINGS:
            beyond = add(point, scaled(outward, ring))
            _count(memory.histograms, SURROUNDINGS, view, beyond, rate / (len(_RINGS) * len(outline)))


@inlined
def _count(histograms: Floats32, side: int, view: View, point: Vector, share: float) -> None:
    tone = tone_toward(view.colour, view.depth.camera, point)
    if tone[0] > 0.0:
        count_tone(histograms, side, tone, view.colour.brightness, share)
