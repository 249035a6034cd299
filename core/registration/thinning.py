"""Cutting a scene down to the points that DO and the polish read."""

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.vectors import dot, subtract, vector_at

MOST_POINTS, MOST_EVENED = 1024, 3000
RANGE = 2.4
"""In the unit frame: points farther from the shape's centre are never in reach."""
_FIRST_CELL, _GROWTH = 0.05, 1.2
_SIDE = int(2 * RANGE / _FIRST_CELL) + 1


def sampled(points: Floats) -> Floats:
    """(N, 3): every so many points of the whole scene, so that shares of it stay as they are."""
    return np.ascontiguousarray(points[:: 1 + len(points) // MOST_EVENED])


def evened(points: Floats, centre: Floats, most: int = MOST_EVENED) -> Floats:
    """(N, 3): a small scene whole, and of a large one the points in range of `centre`, thinned."""
    if len(points) <= most:
        return points
    kept, size = thinned(points, centre, most)
    return np.ascontiguousarray(kept[:, :size].T, np.float64)


def thinned(points: Floats, centre: Floats, most: int = MOST_POINTS) -> tuple[Floats32, int]:
    """(3, most) and how many of them count, from the (N, 3) points in range of `centre`.

    Too many are cut to one for each cell of a grid, which also evens out a scan's density.
    """
    kept = np.empty((3, most), np.float32)
    cell, taken = 0.0, np.empty(0, np.bool_)
    while (size := _take(points, centre, cell, taken, kept)) > most:
        cell, taken = cell * _GROWTH or _FIRST_CELL, np.zeros(_SIDE**3, np.bool_)
    return kept, size


@kernel
def _take(points: Floats, centre: Floats, cell: float, taken: Array, kept: Floats32) -> int:
    """With a cell of 0, all are taken. It stops at one more than fit."""
    size = 0
    for index in range(len(points)):
        point = vector_at(points, index, 0)
        offset = subtract(point, (centre[0], centre[1], centre[2]))
        if dot(offset, offset) >= RANGE**2:
            continue
        if cell > 0:
            key = 0
            for coordinate in offset:
                key = key * _SIDE + int((coordinate + RANGE) / cell)
            if taken[key]:
                continue
            taken[key] = True
        if size == kept.shape[1]:
            return size + 1
        kept[0, size], kept[1, size], kept[2, size] = point
        size += 1
    return size
