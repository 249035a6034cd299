"""The coarse feature from a table, for a search's thousands of starts. Lengths are in radii.

What a point adds to the feature depends only on where it lies around the object, so that is worked out once for each
cell of a grid. A cell is smaller than the gaps between the points of a search's windows.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.poses import dot_products
from dotrack.core.geometry.rigid import Rigid, transform_back
from dotrack.core.geometry.vectors import Vector, load_vectors, scaled, subtract
from dotrack.core.lanes import LANES, Lanes, numbered, store, where
from dotrack.core.tracking.model import Stage
from dotrack.core.tracking.refine.feature import sample_area
from dotrack.core.tracking.terms.workspace import Workspace

_CELL = 0.15
_WHOLE = 255
"""A weight of 1."""
_AT_ONCE = 4
"""Points to a pass over the sums."""


class FeatureTable(NamedTuple):
    """For one thread."""

    weights: Bytes
    """(C, 2 A), shared. The outermost cells are out of every anchor's reach, and stand for all that lies beyond."""
    sides: tuple[int, int, int]
    """Cells along each axis."""
    corner: Vector
    cells: Floats32
    sums: Array
    """Both are scratch. 16 bits hold the weight of 257 points, and an anchor of a search's windows gets about 11."""

    @classmethod
    def of(cls, stage: Stage, workspace: Workspace) -> "FeatureTable":
        weights, sides, corner = tabulate(stage)
        scratch = np.empty_like(workspace.points[:1]), np.empty(weights.shape[1], np.uint16)
        return cls(weights, sides, corner, *scratch)


_Grid = tuple[Bytes, tuple[int, int, int], Vector]


def tabulate(stage: Stage) -> _Grid:
    """The first three fields of its table. That takes some milliseconds the first time."""
    return _tabulated(stage.anchors.tobytes(), stage.reach)


@functools.lru_cache(maxsize=64)
def _tabulated(packed_anchors: bytes, reach: float) -> _Grid:
    """The formula of `weigh_sides` at the cells' centres. A cell that an anchor's plane cuts counts for both sides."""
    anchors, normals = np.hsplit(np.frombuffer(packed_anchors, np.float32).reshape(-1, 6), 2)
    corner = anchors.min(axis=0) - reach
    sides = np.ceil((anchors.max(axis=0) + reach - corner) / _CELL).astype(int)
    centres = corner + _CELL * (np.indices(sides, np.float32).reshape(3, -1).T + 0.5)
    squares = np.sum(centres**2, axis=1)[:, None] - 2 * dot_products(centres, anchors) + np.sum(anchors**2, axis=1)
    both = _WHOLE * np.square(np.square(np.maximum(1 - squares / reach**2, 0)))
    in_front = np.clip(0.5 + (dot_products(centres, normals) - np.sum(anchors * normals, axis=1)) / _CELL, 0, 1)
    weights = np.rint(np.stack([both * in_front, both * (1 - in_front)], axis=2)).astype(np.uint8)
    return weights.reshape(len(centres), -1), tuple(sides.tolist()), tuple(corner.tolist())


@jitted
def look_up_feature(
    table: FeatureTable, stage: Stage, points: Floats32, count: int, window_from_object: Rigid, feature: Floats32
) -> None:
    """As `measure_feature`."""
    weights, cells, sums = table.weights, table.cells, table.sums
    for first in range(0, count, LANES):
        cell = _cell_of(table, transform_back(window_from_object, load_vectors(points, 0, first)))
        store(cells, 0, first, where(numbered(first) < count, cell, 0.0))
    for column in range(len(sums)):
        sums[column] = 0
    for first in range(0, count, _AT_ONCE):
        one, two = weights[int(cells[0, first])], weights[int(cells[0, first + 1])]
        three, four = weights[int(cells[0, first + 2])], weights[int(cells[0, first + 3])]
        for column in range(len(sums)):
            sums[column] += one[column] + two[column] + three[column] + four[column]
    scale = np.float32(sample_area(stage) / _WHOLE)
    for column in range(len(sums)):
        feature[column] = math.sqrt(np.float32(sums[column]) * scale)
    feature[len(sums)] = 1.0


@inlined
def _cell_of(table: FeatureTable, point: Vector) -> Lanes:
    x, y, z = scaled(subtract(point, table.corner), 1.0 / _CELL)
    length, width, height = table.sides
    return (_index(x, length) * width + _index(y, width)) * height + _index(z, height)


@inlined
def _index(place: Lanes, side: int) -> Lanes:
    return min(max(np.floor(place), 0.0), side - 1.0)
