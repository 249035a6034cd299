"""The order in which a search's rough poses get more work. Poses are in the unit frame."""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.tracking.propose.search.groups import group_equals

_OCCUPIED = 0.5
"""Radii from a copy's centre."""


def shortlist(poses: Floats, ratings: Floats, by_place: bool, occupied: Floats | None) -> Array:
    """Indices of (N, 4, 4) poses, best first, without near copies and those at the (K, 3) `occupied` centres.

    `by_place` orders them by their rank among all times their rank in their place. So a place where a rough pose
    fits well by chance does not crowd out one where the object is hard to see.
    """
    order, (cells, places) = np.argsort(-ratings, kind="stable"), np.empty((2, len(poses)), np.int64)
    if occupied is not None:
        order = order[(np.linalg.norm(poses[order, None, :3, 3] - occupied, axis=2) > _OCCUPIED).all(axis=1)]
    _number_cells(poses, cells, places)
    order = order[group_equals(cells[order]).ranks == 1]
    if by_place:
        order = order[np.argsort(np.arange(1, len(order) + 1) * group_equals(places[order]).ranks, kind="stable")]
    return np.asarray(order)


@kernel
def _number_cells(poses: Floats, cells: Array, places: Array) -> None:
    """Near copies get the same cell, and poses in the same cubic radius the same place."""
    for index in range(len(poses)):
        cell = place = 0
        for axis in range(3):
            x, y, position = poses[index, axis, 0], poses[index, axis, 1], poses[index, axis, 3]
            cell = ((cell * 8 + round(2 * x)) * 8 + round(2 * y)) * 8192 + round(3 * position)
            place = place * 8192 + int(np.floor(position))
        cells[index], places[index] = cell, place
