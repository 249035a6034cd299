"""Simple solids as meshes, to build procedural shapes from. Each stands on the plane z = 0, with z up."""

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import Mesh


def box(width: float, depth: float, height: float) -> Mesh:
    square = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (width / 2, depth / 2)
    levels = [(0, 0), (1, 0), (1, height), (0, height)]
    return skin(np.array([np.column_stack([scale * square, np.full(4, z)]) for scale, z in levels]))


def cylinder(radius: float, height: float) -> Mesh:
    return lathe(np.array([(0, 0), (radius, 0), (radius, height), (0, height)]))


def ball(radius: float) -> Mesh:
    angles = np.linspace(0, np.pi, 17)
    return lathe(radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)]))


def lathe(profile: Floats, segments: int = 48) -> Mesh:
    """Turn (N, 2) points (radius, z) about the z axis."""
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    radii, heights = profile[:, :1], profile[:, 1:]
    return skin(np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles]))


def tube(path: Floats, radii: Floats, segments: int = 14) -> Mesh:
    """A closed tube along (N, 2) points (x, z) in the plane y = 0."""
    tangents = np.gradient(path, axis=0)
    across = tangents[:, ::-1] * (1, -1) / np.linalg.norm(tangents, axis=1, keepdims=True)
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    in_plane = path[:, None] + (radii[:, None] * np.cos(angles))[..., None] * across[:, None]
    rings = np.dstack([in_plane[..., 0], radii[:, None] * np.sin(angles), in_plane[..., 1]])
    caps = np.repeat(rings[[0, -1]].mean(axis=1, keepdims=True), segments, axis=1)
    return skin(np.concatenate([caps[:1], rings, caps[1:]]))


def merged(*meshes: Mesh) -> Mesh:
    offsets = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    triangles = [mesh.triangles + offset for mesh, offset in zip(meshes, offsets, strict=True)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))


def shifted(mesh: Mesh, offset: ArrayLike) -> Mesh:
    return Mesh(mesh.vertices + np.asarray(offset), mesh.triangles)


def skin(rings: Floats) -> Mesh:
    """Join (R, S, 3) closed rings of S points into a surface."""
    index = np.arange(rings[..., 0].size).reshape(rings.shape[:2])
    beside = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], beside[:-1], beside[1:], index[1:]], axis=-1).reshape(-1, 4)
    mesh = Mesh(rings.reshape(-1, 3), np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]))
    return Mesh(mesh.vertices, mesh.triangles[np.linalg.norm(mesh.area_vectors(), axis=1) > 1e-14])
