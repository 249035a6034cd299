"""Learning an object's texture from a frame in which its pose is sure. Only unhidden surface is learned."""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, kernel
from dotrack.core.geometry.rigid import Rigid, from_matrix, rotate, rotate_back, transform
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
)
from dotrack.core.lanes import LANES, Lanes, Mask, index_in, lane, load, pick, where
from dotrack.core.tracking.appearance import FROM_MESH
from dotrack.core.tracking.colour_image import luminance
from dotrack.core.tracking.colour_model import ACROSS, ALONG, NORMAL, POINT, TONE, WEIGHT
from dotrack.core.tracking.terms.patches import (
    IS_READ,
    PATCH_RADIUS,
    SEEN,
    mean_excess,
    sample_patches,
    sampled_patches,
)
from dotrack.core.tracking.terms.term import Sight, UnitImage, is_unhidden, to_unit_frame

_MOST_WEIGHT = 30.0
"""A patch's colour is the mean of about so many views."""
_SPIN_INERTIA = 25.0
"""Where only the texture fixes the pose, a view's error would be learned and passed on. So earlier views count more."""
_CLEARANCE = 2.5 * PATCH_RADIUS
"""Depth and colour are never quite lined up, so a patch must be unhidden this far around."""


@kernel
def learn_texture(sight: Sight, world_from_body: Floats) -> None:
    """After `learn_histograms`, which has measured the depth's quality."""
    image, pose = to_unit_frame(sight, from_matrix(world_from_body))
    patches, count = sight.colours.patches, sample_patches(sight, image, pose, PATCH_RADIUS, len(sight.colours.patches))
    exposure = luminance(mean_excess(sight.workspace.samples, count))  # left in, it would draw seams
    ray = rotate_back(pose, normalised(pose.origin))
    inertia = _SPIN_INERTIA if len(sight.parts.symmetry.spins) else 1.0
    for first in range(0, count, LANES):
        chosen = sampled_patches(sight, first)
        is_taught = (load(sight.workspace.samples, IS_READ, first) > 0.0) & _is_clear(patches, chosen, image, pose)
        weight, own = pick(patches, (chosen, WEIGHT)), pick_vectors(patches, chosen, TONE)
        weight = where(weight > FROM_MESH, weight, 0.0)
        worth = squared(squared(dot(pick_vectors(patches, chosen, NORMAL), ray)))
        seen = subtract(load_vectors(sight.workspace.samples, SEEN, first), (exposure, exposure, exposure))
        tone = add(own, scaled(subtract(seen, own), worth / (inertia * weight + worth)))
        _write_back(patches, chosen, is_taught, tone, min(weight + worth, _MOST_WEIGHT))


@inlined
def _write_back(patches: Floats32, chosen: Lanes, is_taught: Mask, tone: Vector, weight: Lanes) -> None:
    for index in range(LANES):
        if lane(is_taught, index):
            patches[index_in(chosen, index), WEIGHT] = lane(weight, index)
            for channel in range(3):
                patches[index_in(chosen, index), TONE + channel] = lane(tone[channel], index)


@inlined
def _is_clear(patches: Floats32, chosen: Lanes, image: UnitImage, pose: Rigid) -> Mask:
    centre = transform(pose, pick_vectors(patches, chosen, POINT))
    is_clear: Mask = centre[2] > 0.0
    for column in (ACROSS, ALONG):
        step = scaled(rotate(pose, pick_vectors(patches, chosen, column)), _CLEARANCE)
        is_clear &= is_unhidden(image, add(centre, step)) & is_unhidden(image, subtract(centre, step))
    return is_clear
