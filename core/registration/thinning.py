"""Cutting a scene down to the points that DO reads."""

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.vectors import dot, subtract, vector_at

MOST_POINTS = 1024
RANGE = 2.4
"""In the unit frame: points farther from the shape's centre are never in reach."""
_FIRST_CELL, _GROWTH = 0.05, 1.2
_SIDE = int(2 * RANGE / _FIRST_CELL) + 1


def thinned(points: Floats, centre: Floats) -> tuple[Floats32, int]:
    """(3, MOST_POINTS) and how many of them count, from the (N, 3) points in range of `centre`.

    Too many are cut to one for each cell of a grid, which also evens out a scan's density.
    """
    kept = np.empty((3, MOST_POINTS), np.float32)
    cell, taken = 0.0, np.empty(0, np.bool_)
    while (size := _take(points, centre, cell, taken, kept)) > MOST_POINTS:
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
