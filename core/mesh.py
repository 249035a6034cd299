"""Triangle meshes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.poses import unit_rows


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
        first, second, third = self.vertices[self.triangles.T]
        return np.asarray(np.cross(second - first, third - first) / 2)

    @cached_property
    def normals(self) -> Floats:
        """(T, 3) unit normals, of either sign."""
        return unit_rows(self.area_vectors())

    def rescaled(self, factor: float, about: Floats | float = 0.0) -> "Mesh":
        """The mesh with `about` moved to the origin, then scaled."""
        return Mesh((self.vertices - about) * factor, self.triangles)

    def simplified(self, max_triangles: int) -> "Mesh":
        """About that many triangles, by quadric edge collapse."""
        if len(self.triangles) <= max_triangles:
            return self
        import fast_simplification

        # Edges collapse only where triangles share vertices, which those of an STL file do not.
        vertices, merged = np.unique(self.vertices, axis=0, return_inverse=True)
        # The library's error thresholds are absolute, so it gets a mesh of one size.
        centre, radius = self.centre, self.radius
        vertices, triangles = fast_simplification.simplify(
            (vertices - centre) / radius, merged.reshape(-1)[self.triangles], target_count=max_triangles
        )
        return Mesh(vertices * radius + centre, triangles)
