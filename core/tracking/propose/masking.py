"""Depth of only those pixels that have the object's colours. A search then has no table and no fingers in its way."""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.depth import DepthImage, depth_at, depth_image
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


def masked_depth(sight: Sight) -> DepthImage:
    """A smaller image, in the link's radii."""
    (height, width), camera = sight.image.depth.stored.shape, sight.image.depth.camera
    step = max(width // _WIDTH, 1)
    kept = np.empty((math.ceil(height / step), padded(math.ceil(width / step))), np.float32)
    run(_keep_object_colours, sight, step, kept)
    return depth_image(kept, 1 / sight.parts.radius, Pinhole(*(value / step for value in camera)))


@kernel
def _keep_object_colours(sight: Sight, step: int, kept: Floats32) -> None:
    """Fill `kept` with every `step`-th pixel's depth, and with a hole where its colour is not the object's."""
    depth, colour = sight.image.depth, sight.image.colour
    for index in range(kept.shape[0]):
        for first in range(0, kept.shape[1], LANES):
            column, row = step * numbered(first), float(step * index)
            tone = tone_at(colour, column, row)
            is_object = (tone[0] > 0.0) & (object_chance(sight.colours.histograms, tone, colour.brightness) > 0.5)
            store(kept, index, first, where(is_object, depth_at(depth, column, row), 0.0))
