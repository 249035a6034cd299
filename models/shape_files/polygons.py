"""Cutting polygons into triangles. Concave ones, and those that are bridged to a hole, keep their shape."""

import mapbox_earcut
import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError


def triangulate(points: Floats, corners: ArrayLike, sizes: ArrayLike) -> Array:
    """(T, 3). `corners` are the rows of `points` of one polygon after another, and `sizes` how many each has."""
    corners, sizes = np.asarray(corners, np.int64), np.asarray(sizes, np.int64)
    if len(corners) and not 0 <= corners.min() <= corners.max() < len(points):
        raise InputError("the file is truncated or damaged: a face names a vertex that is not there")
    if np.all(sizes == 3):
        return corners.reshape(-1, 3)
    if not np.isfinite(points.sum(axis=1)[corners]).all():
        raise InputError("the mesh has vertices that are NaN or infinite")
    starts, pieces = np.cumsum(sizes) - sizes, [np.zeros((0, 3), np.int64)]
    for size in np.unique(sizes[sizes >= 3]):
        polygons = corners[starts[sizes == size, None] + np.arange(size)]
        pieces += [polygons] if size == 3 else _cut(points, polygons)
    return np.concatenate(pieces)


def _cut(points: Floats, polygons: Array) -> list[Array]:
    """(P, N) polygons: as fans from the first corner where that folds nothing over, and otherwise by ears."""
    spokes = points[polygons[:, 1:]] - points[polygons[:, :1]]
    fan_areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = fan_areas.sum(axis=1)
    folded = (np.einsum("pti,pi->pt", fan_areas, normals) < 0).any(axis=1)
    plain = polygons[~folded]
    fans = np.stack([np.broadcast_to(plain[:, :1], plain[:, 2:].shape), plain[:, 1:-1], plain[:, 2:]], axis=-1)
    return [fans.reshape(-1, 3), *map(lambda *each: _ears(points, *each), polygons[folded], normals[folded])]


def _ears(points: Floats, polygon: Array, normal: Floats) -> Array:
    flat = np.ascontiguousarray(np.delete(points[polygon], np.abs(normal).argmax(), axis=1))
    return np.asarray(polygon[mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32))].reshape(-1, 3))
