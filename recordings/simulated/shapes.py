"""Procedural meshes, in metres. Each stands on the plane z = 0, with z up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import Mesh


def kettle() -> Mesh:
    """Smooth and nearly round, like the paper's: only the spout and the handle fix its turn."""
    belly = _smooth([(0.074, 0), (0.084, 0.03), (0.079, 0.07), (0.06, 0.108), (0.04, 0.124)], 12)
    lid = [(0.036, 0.129), (0.02, 0.135), (0.007, 0.137), (0.007, 0.143), (0.013, 0.149), (0.01, 0.156), (0, 0.158)]
    spout = _smooth([(0.065, 0.04), (0.102, 0.058), (0.119, 0.098), (0.142, 0.126)], 12)
    handle = _smooth([(-0.045, 0.11), (-0.085, 0.137), (-0.125, 0.115), (-0.122, 0.065), (-0.075, 0.03)], 18)
    body = lathe(np.vstack([(0, 0), belly, lid]))
    return merged(body, tube(spout, np.linspace(0.021, 0.009, 12)), tube(handle, np.full(18, 0.01)))


def hat() -> Mesh:
    """Flat, like the paper's: a brim that curls up at the sides, and a dented crown that is pinched at the front."""
    brim = [(0.07, 0), (0.095, 0), (0.115, 0), (0.135, 0), (0.135, 0.004), (0.115, 0.004), (0.095, 0.004)]
    crown = [(0.076, 0.006), (0.073, 0.03), (0.068, 0.06), (0.06, 0.082), (0.048, 0.088), (0.028, 0.076), (0, 0.07)]
    lining = [(0, 0.066), (0.05, 0.078), (0.064, 0.058)]
    round_hat = lathe(np.array([*lining, *brim, *crown]))
    x, y, z = round_hat.vertices.T
    on_brim = np.clip(np.hypot(x, y) - 0.076, 0, None) / 0.06
    curled = z + on_brim**2 * (0.035 * (y / 0.135) ** 2 + 0.02 * np.clip(-x / 0.135, 0, None) ** 2)
    pinched = y * (1 - 0.55 * np.clip(x / 0.07, 0, 1) * z / 0.09)
    return Mesh(np.column_stack([1.12 * x, 0.92 * pinched, curled * (1 + 1.5 * x)]), round_hat.triangles)


def box(width: float, depth: float, height: float) -> Mesh:
    square = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (width / 2, depth / 2)
    levels = [(0, 0), (1, 0), (1, height), (0, height)]
    return _skin(np.array([np.column_stack([scale * square, np.full(4, z)]) for scale, z in levels]))


def cylinder(radius: float, height: float) -> Mesh:
    return lathe(np.array([(0, 0), (radius, 0), (radius, height), (0, height)]))


def ball(radius: float) -> Mesh:
    angles = np.linspace(0, np.pi, 17)
    return lathe(radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)]))


def lathe(profile: Floats, segments: int = 48) -> Mesh:
    """Turn (N, 2) points (radius, z) about the z axis."""
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    radii, heights = profile[:, :1], profile[:, 1:]
    return _skin(np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles]))


def tube(path: Floats, radii: Floats, segments: int = 14) -> Mesh:
    """A closed tube along (N, 2) points (x, z) in the plane y = 0."""
    tangents = np.gradient(path, axis=0)
    across = tangents[:, ::-1] * (1, -1) / np.linalg.norm(tangents, axis=1, keepdims=True)
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    in_plane = path[:, None] + (radii[:, None] * np.cos(angles))[..., None] * across[:, None]
    rings = np.dstack([in_plane[..., 0], radii[:, None] * np.sin(angles), in_plane[..., 1]])
    caps = np.repeat(rings[[0, -1]].mean(axis=1, keepdims=True), segments, axis=1)
    return _skin(np.concatenate([caps[:1], rings, caps[1:]]))


def merged(*meshes: Mesh) -> Mesh:
    offsets = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    triangles = [mesh.triangles + offset for mesh, offset in zip(meshes, offsets, strict=True)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))


def shifted(mesh: Mesh, offset: ArrayLike) -> Mesh:
    return Mesh(mesh.vertices + np.asarray(offset), mesh.triangles)


def _smooth(points: Sequence[tuple[float, float]], count: int) -> Floats:
    return CubicSpline(np.arange(len(points)), np.array(points))(np.linspace(0, len(points) - 1, count))


def _skin(rings: Floats) -> Mesh:
    """Join (R, S, 3) closed rings of S points into a surface."""
    index = np.arange(rings[..., 0].size).reshape(rings.shape[:2])
    beside = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], beside[:-1], beside[1:], index[1:]], axis=-1).reshape(-1, 4)
    mesh = Mesh(rings.reshape(-1, 3), np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]))
    return Mesh(mesh.vertices, mesh.triangles[np.linalg.norm(mesh.area_vectors(), axis=1) > 1e-14])
