"""The texture term: each patch of the surface should show the colour that is stored for it.

A patch on an edge of the texture gives a direction across that edge, and how far along it the image has the edge. That
fixes what the shape leaves free, such as a printed can's spin.
"""

import math

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.least_squares import add_system, marginalise
from dotrack.core.geometry.rigid import Rigid, rotate_back
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    dot,
    load_vectors,
    normalised,
    only,
    pick_vectors,
    scaled,
    squared,
    subtract,
    vector_at,
)
from dotrack.core.lanes import LANES, Mask, filled, load, pick, total, where
from dotrack.core.tracking.appearance import FROM_MESH
from dotrack.core.tracking.colour_image import chroma, keeps_hue, luminance
from dotrack.core.tracking.colour_model import ACROSS, ALONG, NORMAL, POINT, TONE, WEIGHT, texture_trust
from dotrack.core.tracking.terms.cues import CORRELATION, READ, TEXTURE, TEXTURE_CONTRAST
from dotrack.core.tracking.terms.patches import (
    IS_KNOWN,
    IS_READ,
    OWN_TEXTURE,
    PATCH_RADIUS,
    SEEN,
    SEEN_TEXTURE,
    SLOPE_ACROSS,
    SLOPE_ALONG,
    match_texture,
    mean_excess,
    sample_patches,
    sampled_patches,
    texture_contrast,
)
from dotrack.core.tracking.terms.term import (
    Iteration,
    Sight,
    UnitImage,
    across_the_ray,
    normal_equations,
    write_constraints,
)

_SAMPLED, _SAMPLED_SPIN, _SAMPLED_FOR_CUES = 128, 480, 160
_WEIGHT = 2.0
"""Against one point of depth."""
_OVERSHOOT = 1.3
"""An edge that lies beyond a patch's samples does not count, so a plain step falls short."""
_HALF_SURE = 0.3
"""The weight of a patch whose stored colour counts half."""
_STRONG, _FAINT = 1.2, 0.6
"""An edge counts half if it changes the tone by so many of the texture's deviations, and not at all under this share
of that. Shading and highlights are fainter, and stay behind when the object rotates."""
_GREY_IGNORED = 0.9
"""The share of an edge's change in luminance that is left out in placing it. The rest still places a grey edge."""
_LINED_UP = 10.0
"""How firmly the colour image is taken to be lined up with depth, in points of depth."""
_HALF_KNOWN = 40.0
"""With so many known patches in view, a texture counts half."""
_HUES_CHECKED, _HUES_COMPARED = 32, 400
_OTHER_HUE = 0.4
"""The change of chroma that no usual change of light explains."""


@jitted
def constrain(sight: Sight, image: UnitImage, pose: Rigid, iteration: Iteration, system: Floats) -> None:
    if texture_trust(sight.colours) == 0.0:
        return
    own, spins = sight.workspace.system, len(sight.parts.symmetry.spins)
    count = sample_patches(sight, image, pose, iteration.reach, _SAMPLED_SPIN if spins else _SAMPLED)
    deviation = match_texture(sight.workspace.samples, count).deviation
    if texture_contrast(deviation) > 0.0:
        _match_edges(sight, pose, count, deviation, iteration.reach)
        normal_equations(sight.workspace.patch_constraints, count, own)
        if spins:  # colour is never quite lined up with depth, and a pixel of that would read as degrees of spin
            for direction in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
                marginalise(own, (0.0, 0.0, 0.0, *direction), _LINED_UP)
        add_system(own, 1.0, system)


@jitted
def _match_edges(sight: Sight, pose: Rigid, count: int, deviation: float, reach: float) -> None:
    weight = _WEIGHT * texture_trust(sight.colours) * texture_contrast(deviation)
    patches, samples, strong_slope = sight.colours.patches, sight.workspace.samples, _STRONG * deviation / reach
    ray = rotate_back(pose, normalised(pose.origin))
    for first in range(0, count, LANES):
        chosen, (across, along, lacking) = sampled_patches(sight, first), _steepest(samples, first)
        slope = math.sqrt(across * across + along * along) + 1e-6
        uphill = scaled(pick_vectors(patches, chosen, ACROSS), across / slope)
        uphill = add(uphill, scaled(pick_vectors(patches, chosen, ALONG), along / slope))
        offset = lacking / slope
        clarity = 1.0 / ((1.0 + squared(strong_slope / slope)) * (1.0 + squared(squared(offset / (2.0 * reach)))))
        facing = squared(dot(pick_vectors(patches, chosen, NORMAL), ray))
        if len(sight.parts.symmetry.spins):  # at a slant, an error of the pose reads as a spin, and would be learned
            facing *= facing
        sureness = facing / (1.0 + _HALF_SURE / pick(patches, (chosen, WEIGHT)))
        counts = (load(samples, IS_KNOWN, first) > 0.0) & (slope > _FAINT * strong_slope)
        point, worth = pick_vectors(patches, chosen, POINT), where(counts, weight * clarity * sureness, 0.0)
        uphill = only(counts, across_the_ray(pose, point, uphill, pick_vectors(patches, chosen, NORMAL)))
        write_constraints(sight.workspace.patch_constraints, first, point, uphill, _OVERSHOOT * offset, worth)


@inlined
def _steepest(samples: Floats32, first: int) -> Vector:
    """Of the channel that changes most across a sampled patch: its two slopes, and what it lacks of the stored tone.

    That is read off all three channels, and by the hue where that changes too, as shading does not move it.
    """
    by_across, by_along = load_vectors(samples, SLOPE_ACROSS, first), load_vectors(samples, SLOPE_ALONG, first)
    across = along = filled(0.0)
    for channel in range(3):
        is_steeper = squared(by_across[channel]) + squared(by_along[channel]) > squared(across) + squared(along)
        across, along = where(is_steeper, by_across[channel], across), where(is_steeper, by_along[channel], along)
    change = add(scaled(by_across, across), scaled(by_along, along))
    grey = _GREY_IGNORED * luminance(change)
    probe = subtract(change, (grey, grey, grey))
    lacking = subtract(load_vectors(samples, OWN_TEXTURE, first), load_vectors(samples, SEEN_TEXTURE, first))
    return across, along, dot(probe, lacking) * (squared(across) + squared(along)) / (dot(probe, change) + 1e-9)


@jitted
def read_cues(sight: Sight, image: UnitImage, pose: Rigid, cues: Floats32) -> None:
    count = sample_patches(sight, image, pose, PATCH_RADIUS, _SAMPLED_FOR_CUES)
    colours, excess = sight.colours, mean_excess(sight.workspace.samples, count)
    (red, blue), brighter = chroma(excess), luminance(excess)
    correlation, deviation, known = match_texture(sight.workspace.samples, count)
    read = texture_contrast(deviation) * known / (known + _HALF_KNOWN)
    cues[CORRELATION], cues[TEXTURE_CONTRAST], cues[READ] = correlation, texture_contrast(deviation), read
    cues[TEXTURE, 3], cues[TEXTURE, 4] = read * correlation, read * (correlation - colours.usual_correlation)
    cues[TEXTURE, 5], cues[TEXTURE, 6] = min(2.0 * deviation, 1.0), known / (count + 1)
    cues[TEXTURE, 7], cues[TEXTURE, 8] = min(math.sqrt(red * red + blue * blue), 1.0), min(abs(brighter), 1.0)
    cues[TEXTURE, 9] = _foreign_share(sight, min(count, _HUES_CHECKED)) if image.colour.has_hue else 0.0
    cues[TEXTURE, 10], cues[TEXTURE, 11] = colours.was_seen_before or colours.updates > 0, image.colour.has_hue


@jitted
def _foreign_share(sight: Sight, count: int) -> float:
    samples, foreign, read = sight.workspace.samples, 0.0, 0.0
    for first in range(0, count, LANES):
        tone, is_read = load_vectors(samples, SEEN, first), load(samples, IS_READ, first) > 0.0
        foreign += _count_foreign(sight.colours.patches, tone, is_read & keeps_hue(tone))
        read += total(is_read)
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
