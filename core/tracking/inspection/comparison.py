"""Two rivals for one place, judged where they differ. They share most of their pixels, and those say nothing."""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.tracking.inspection.portrait import Portrait

_UNEXPLAINED, _HIDDEN, _SEEN_THROUGH = 1.0, 1.5, 4.0
"""Log-odds against a pose: that it has no surface where one was measured, that its own is behind, and in front."""
_BY_COLOUR = 1.5
"""The most log-odds for a pose, from a patch with its colours."""
_PATCH, _RIM = 0.15, 0.05
"""Radii: across a patch that counts as one measurement, and across the slivers that an inexact pose leaves."""


def lead(one: Portrait, other: Portrait) -> float:
    """The log-odds of the first against the second. Both are on one backdrop, and may be of different meshes."""
    backdrop, limit = one.backdrop, 3 * min(one.scatter, other.scatter)
    sliver = np.ones((2 * round(_RIM * backdrop.pixels / 2) + 1,) * 2, np.uint8)

    def total(values: Floats32, where: Array) -> float:
        is_wide = cv2.morphologyEx(where.astype(np.uint8), cv2.MORPH_OPEN, sliver).astype(bool)
        return float(values[is_wide].sum() / (_PATCH * backdrop.pixels) ** 2)

    depths = (np.minimum(each.drawn.depth, np.float32(1e6)) for each in (one, other))
    differs = np.abs(next(depths) - next(depths)) > limit
    by_depth = total((_cost(other, limit) - _cost(one, limit)) * (backdrop.depth > 0), differs)
    chances = backdrop.chances(one.mask & other.mask, ~(one.mask | other.mask))
    is_hidden = np.fmin(one.gaps, other.gaps) < -(2 * backdrop.tolerance + 0.1)
    for_one = _BY_COLOUR * (2 * chances - 1) * ~is_hidden * np.where(one.mask, 1, -1)
    return by_depth + total(for_one, one.mask ^ other.mask)


def _cost(portrait: Portrait, limit: float) -> Floats32:
    (nearest, farthest), depth = portrait.bounds, portrait.backdrop.depth
    cost = _HIDDEN * (depth < nearest - limit) + _SEEN_THROUGH * (depth > farthest + limit)
    return np.asarray(np.where(portrait.mask, cost, _UNEXPLAINED), np.float32)
