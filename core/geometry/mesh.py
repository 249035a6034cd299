"""Triangle meshes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.poses import unit_rows

_MOST_CELLS = 500_000
"""To each side of the middle, so that three cell numbers fit one 64-bit key."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nothing here needs the mesh to be closed, or its triangles to be wound one way."""

    vertices: Array
    """(V, 3) float64, in metres unless said otherwise."""
    triangles: Array
    """(T, 3) int32 rows of `vertices`."""

    def __post_init__(self) -> None:
        vertices, triangles = np.array(self.vertices, dtype=np.float64, order="C"), np.asarray(self.triangles)
        if triangles.size == 0:
            raise InputError("the mesh has no triangles")
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or triangles.dtype.kind not in "ui":
            raise InputError("a mesh needs (V, 3) vertices and (T, 3) integer triangles")
        if not np.isfinite(vertices).all():
            raise InputError("the mesh has vertices that are NaN or infinite")
        if triangles.min() < 0 or triangles.max() >= len(vertices):
            raise InputError("the mesh has triangles that name vertices it does not have")
        # Stray vertices that no triangle uses would distort the size.
        used = np.zeros(len(vertices), bool)
        used[triangles] = True
        object.__setattr__(self, "vertices", vertices[used])
        object.__setattr__(self, "triangles", np.ascontiguousarray((np.cumsum(used) - 1)[triangles], dtype=np.int32))

    @property
    def extent(self) -> Floats:
        """The sides of the bounding box, (3,)."""
        return np.asarray(np.ptp(self.vertices, axis=0))

    @property
    def centre(self) -> Floats:
        """The middle of the bounding box, (3,)."""
        return np.asarray(self.vertices.min(axis=0) + self.extent / 2)

    @property
    def radius(self) -> float:
        """The distance from `centre` to the farthest vertex."""
        return float(np.linalg.norm(self.vertices - self.centre, axis=1).max())

    def area_vectors(self) -> Floats:
        """(T, 3): each triangle's normal times its area."""
        return area_vectors_of(self.vertices, self.triangles)

    def area(self) -> float:
        # In pieces, as the corners of millions of triangles would take gigabytes.
        pieces = (
            self.vertices[piece.T] for piece in np.array_split(self.triangles, 1 + len(self.triangles) // 100_000)
        )
        return float(sum(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() for a, b, c in pieces) / 2)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """(count, 3) points that are uniform over the surface, and their normals."""
        areas = np.linalg.norm(self.area_vectors(), axis=1)
        chosen = rng.choice(len(areas), count, p=areas / areas.sum())
        shares = rng.dirichlet((1, 1, 1), count)[:, :, None]
        return (shares * self.vertices[self.triangles[chosen]]).sum(axis=1), self.normals[chosen]

    @cached_property
    def normals(self) -> Floats:
        """(T, 3) unit normals, of either sign."""
        return unit_rows(self.area_vectors())

    def rescaled(self, factor: float, about: Floats | float = 0.0) -> "Mesh":
        """The mesh with `about` moved to the origin, then scaled."""
        return Mesh((self.vertices - about) * factor, self.triangles)

    def welded(self) -> tuple[Floats, Array]:
        """Its vertices and triangles, with the vertices that are in one place made one."""
        vertices, rows = np.unique(self.vertices, axis=0, return_inverse=True)
        return vertices, rows.reshape(-1)[self.triangles]

    def simplified(self, max_triangles: int) -> "Mesh":
        """About that many triangles, or more where no fewer keep the shape."""
        from dotrack.core.geometry.simplify import levels_of_detail

        return levels_of_detail(self, [max_triangles])[0]


def cell_means(points: Floats, cell: float) -> tuple[Floats, Array]:
    """The mean of the (N, D) points in each occupied cell of a grid, and the row of that mean for each point."""
    keys = np.zeros(len(points), np.int64)
    for coordinate in points.T:
        steps = np.clip((coordinate - np.median(coordinate)) / cell, -_MOST_CELLS, _MOST_CELLS)
        keys = keys * (2 * _MOST_CELLS + 1) + np.floor(steps).astype(np.int64)
    rows = np.unique(keys, return_inverse=True)[1]
    return np.column_stack([np.bincount(rows, column) for column in points.T]) / np.bincount(rows)[:, None], rows


def area_vectors_of(vertices: Array, triangles: Array) -> Floats:
    first, second, third = vertices[triangles.T]
    return np.asarray(np.cross(second - first, third - first) / 2)
