"""A coloured mesh in the making. Unlike a `Mesh`, it may be empty, and its triangles face outward."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.graphs import components
from dotrack.core.geometry.mesh import area_vectors_of
from dotrack.core.geometry.poses import transform_points, unit_rows


class Surface(NamedTuple):
    vertices: Floats
    triangles: Array
    colours: Floats
    """(V, 3) RGB, from 0 to 1."""
    normals: Floats
    """(V, 3)."""

    @classmethod
    def of(cls, mesh: Any) -> "Surface":
        """From Open3D's."""
        mesh.compute_vertex_normals()
        return cls(*map(np.array, (mesh.vertices, mesh.triangles, mesh.vertex_colors, mesh.vertex_normals)))

    def only(self, kept: Array) -> "Surface":
        """The triangles that have three of the (V,) kept vertices."""
        triangles, used = self.triangles[kept[self.triangles].all(axis=1)], np.zeros(len(kept), bool)
        used[triangles] = True
        return Surface(self.vertices[used], (np.cumsum(used) - 1)[triangles], self.colours[used], self.normals[used])

    def moved(self, pose: Floats) -> "Surface":
        return self._replace(vertices=transform_points(pose, self.vertices), normals=self.normals @ pose[:3, :3].T)

    def cut_to(self, low: Floats, high: Floats) -> "Surface":
        """What is between two corners of a box, with a lid on each hole that the box has cut."""
        kept = self.only(np.logical_and.reduce((self.vertices >= low) & (self.vertices <= high), axis=1))
        return kept if len(self.rim()) or not len(kept.triangles) else kept.capped(np.inf)

    def capped(self, most_area: float) -> "Surface":
        """With a fan of triangles over each hole of at most this area."""
        rim = self.rim()
        loops = np.unique(components(rim, len(self.vertices))[rim[:, 0]], return_inverse=True)[1]
        first, second = self.vertices[rim.T]
        centres, colours = (
            _sums(loops, each) / np.bincount(loops)[:, None] for each in (first, self.colours[rim[:, 0]])
        )
        spans = _sums(loops, np.cross(second - centres[loops], first - centres[loops])) / 2
        fans = np.column_stack([rim[:, ::-1], len(self.vertices) + loops])
        is_small = np.linalg.norm(spans, axis=1) <= most_area
        parts = zip(self, (centres, fans[is_small[loops]], colours, unit_rows(spans)), strict=True)
        whole = Surface(*map(np.concatenate, parts))
        return whole.only(np.ones(len(whole.vertices), bool))

    def pieces(self, chosen: Array | None = None) -> Array:
        """(V,): a number for each set of vertices that edges join. One that is not `chosen` has its own."""
        edges = self._edges()
        return components(edges if chosen is None else edges[chosen[edges].all(axis=1)], len(self.vertices))

    def averaging(self) -> sparse.csr_array:
        """(V, V): it gives each vertex the mean of its neighbours' values."""
        edges, count = self._edges(), len(self.vertices)
        shares = 1 / np.bincount(edges[:, 0])[edges[:, 0]]
        return sparse.csr_array((shares, (edges[:, 0], edges[:, 1])), shape=(count, count))

    def smoothed(self) -> "Surface":
        """Just enough to take off the burrs that fusion leaves along sharp edges."""
        mean_around = self.averaging()
        return self._replace(vertices=mean_around @ (mean_around @ self.vertices))

    def rim(self) -> Array:
        """(N, 2): the edges that only one triangle has, as it runs along them."""
        edges = self._edges().astype(np.int64)
        keys = edges.min(axis=1) * len(self.vertices) + edges.max(axis=1)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return np.asarray(edges[first[counts == 1]])

    def opening(self) -> Floats:
        """(3,): the sum of area times normal, which is zero if it is closed. It points away from what is missing."""
        return np.asarray(area_vectors_of(self.vertices, self.triangles).sum(axis=0))

    def vertex_areas(self) -> Floats:
        thirds = np.repeat(np.linalg.norm(area_vectors_of(self.vertices, self.triangles), axis=1) / 3, 3)
        return np.asarray(np.bincount(self.triangles.ravel(), thirds, len(self.vertices)), np.float64)

    def _edges(self) -> Array:
        return np.column_stack([self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()])


def _sums(groups: Array, rows: Floats) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in rows.T]).astype(np.float64)
