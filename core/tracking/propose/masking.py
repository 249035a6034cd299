"""Which pixels have the object's colours. A search in only their depth has no table and no fingers in its way."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.depth import DepthImage, depth_image
from dotrack.core.lanes import LANES, numbered, padded, store, where
from dotrack.core.tracking.colour_image import tone_at
from dotrack.core.tracking.colour_model import contour_trust
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.term import Sight, has_colour, run

_WIDTH = 320
"""Pixels."""


def can_mask(estimation: Estimation) -> bool:
    """Whether the object's colours set it apart."""
    return any(has_colour(sight) and contour_trust(sight.colours) > 0.5 for sight in estimation.root_sights)


def object_chances(sight: Sight, step: int) -> Floats32:
    """For every `step`-th row and column."""
    rows, columns = (math.ceil(each / step) for each in sight.image.colour.pixels.shape[:2])
    chances = np.empty((rows, padded(columns)), np.float32)
    run(_read_chances, sight, step, chances)
    return chances[:, :columns]


def masked_depth(sight: Sight) -> DepthImage:
    """A smaller image, in the link's radii."""
    depth, step = sight.image.depth, max(sight.image.depth.stored.shape[1] // _WIDTH, 1)
    kept, camera = depth.stored[::step, ::step], Pinhole(*(value / step for value in depth.camera))
    if (chances := object_chances(sight, step)).shape == kept.shape:
        kept = np.where(chances > 0.5, kept, kept.dtype.type(0))
    return depth_image(kept, depth.scale / sight.parts.radius, camera, depth.limit)


@kernel
def _read_chances(sight: Sight, step: int, chances: Floats32) -> None:
    colour = sight.image.colour
    for index in range(chances.shape[0]):
        for first in range(0, chances.shape[1], LANES):
            tone = tone_at(colour, step * numbered(first), float(step * index))
            chance = object_chance(sight.colours.histograms, tone, colour.brightness)
            store(chances, index, first, where(tone[0] > 0.0, chance, 0.0))
