"""Fusing views into one surface, with Open3D's TSDF volume."""

import numpy as np

from dotrack.core.scanning.library import open3d
from dotrack.core.scanning.surface import Surface
from dotrack.core.scanning.views import View

_GREY = 0.75
_TRUNCATION, _LEAST_TRUNCATION = 3.5, 0.003
"""In voxels and in metres, along the line of sight. With more, edges swell, and with less, slanted faces have holes."""
_BLOCK_SIDE, _FIRST_BLOCKS = 8, 4000
_STRIDE = 4
"""Open3D looks at every so many pixels for the blocks that a view touches, and fails if it finds none."""
_FARTHEST = 10.0


class Fusion:
    def __init__(self, voxel: float) -> None:
        library, self.voxel = open3d(), voxel
        names, types = ("tsdf", "weight", "color"), (library.core.float32,) * 3
        self._grid = library.t.geometry.VoxelBlockGrid(names, types, (1, 1, 3), voxel, _BLOCK_SIDE, _FIRST_BLOCKS)

    def add(self, view: View) -> None:
        library, (depth, colour, camera) = open3d(), view.cutout.surface
        if not depth[: -_STRIDE + 1 : _STRIDE, : -_STRIDE + 1 : _STRIDE].any():
            return
        shares = np.full((*depth.shape, 3), _GREY, np.float32) if colour is None else colour / np.float32(255)
        depths, colours = (library.t.geometry.Image(library.core.Tensor(each)) for each in (depth, shares))
        lens, pose = library.core.Tensor(camera.matrix), library.core.Tensor(view.pose)
        settings = lens, pose, 1.0, _FARTHEST, max(_TRUNCATION, _LEAST_TRUNCATION / self.voxel)
        self._grid.integrate(self._grid.compute_unique_block_coordinates(depths, *settings), depths, colours, *settings)

    def surface(self) -> Surface:
        """In the object's frame. Open3D's threads give it in any order, so it is sorted, and a scan repeats."""
        mesh = self._grid.extract_triangle_mesh(weight_threshold=0.5).to_legacy()
        vertices, triangles, colours, normals = Surface.of(mesh)
        order = np.lexsort(vertices.T)
        triangles = np.argsort(order)[triangles].astype(triangles.dtype)
        return Surface(vertices[order], triangles[np.lexsort(triangles.T)], colours[order], normals[order])
