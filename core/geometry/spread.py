"""Choosing points that are evenly spread."""

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import kernel


def spread(samples: Array, count: int) -> Floats32:
    """Farthest-point sampling by the first three columns. Any leading part is evenly spread. Rows repeat if too few."""
    order = np.empty(min(count, len(samples)), np.int64)
    _farthest_points(np.ascontiguousarray(samples[:, :3].T, np.float32), np.full(len(samples), np.inf, "f4"), order)
    return np.asarray(samples[np.resize(order, count)], np.float32)


@kernel
def _farthest_points(points: Floats32, gaps: Floats32, order: Array) -> None:
    chosen = 0
    for position in range(len(order)):
        order[position] = chosen
        x, y, z = points[0, chosen], points[1, chosen], points[2, chosen]
        for index in range(len(gaps)):
            dx, dy, dz = points[0, index] - x, points[1, index] - y, points[2, index] - z
            gaps[index] = min(gaps[index], dx * dx + dy * dy + dz * dz)
        widest = np.float32(-1.0)
        for index in range(len(gaps)):
            if gaps[index] > widest:
                chosen, widest = index, gaps[index]
