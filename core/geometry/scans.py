"""Surfaces from point clouds that have neither faces nor normals, and may show only one side."""

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.mesh import Mesh, cell_means

FEWEST_POINTS = 100
_FINEST_CELLS = 110
"""Across the longest side."""
_NEIGHBOURS = 10
_FITTING_ROUNDS = 6


def surface_of(points: Floats) -> Mesh:
    """A skin on (N, 3) points: thicken them to a solid of voxels, then shrink its boundary back onto them.

    Where the scan is open, the skin lies on both of its sides. Gaps up to a few times the points' spacing are closed.
    """
    if len(points) < FEWEST_POINTS:
        raise InputError(f"it has no triangles, and {len(points)} points are too few: a cloud needs {FEWEST_POINTS}")
    size = float(np.ptp(np.quantile(points, (0.01, 0.99), axis=0), axis=0).max())
    if not size > 0:
        raise InputError("the points are flat: nearly all are in one place")
    points, spacing = _without_strays(cell_means(points, size / (1.5 * _FINEST_CELLS))[0], size)
    tree = KDTree(points)
    cell = max(0.6 * spacing, float(np.ptp(points, axis=0).max()) / _FINEST_CELLS)
    solid, corner = _thickened(tree, cell, reach=max(spacing, 1.2 * cell))
    vertices, triangles = _boundary(solid)
    return Mesh(_fitted(corner + cell * vertices, triangles, tree, spacing), triangles)


def neighbours(tree: KDTree, places: Array, count: int = 1) -> tuple[Floats, Array]:
    """The distances and rows, each (..., count), of the tree's points that are nearest to (..., D) places."""
    distances, rows = tree.query(places, list(range(1, min(count, tree.n) + 1)))
    return np.asarray(distances), np.asarray(rows)


def local_planes(tree: KDTree, places: Floats) -> tuple[Floats, Floats]:
    """The centre and a unit normal, of either sign, of the tree's points around each of (N, D) places."""
    distances, nearest = neighbours(tree, places, _NEIGHBOURS)
    weights = np.exp(-2 * (distances / (distances[:, -1:] + 1e-30)) ** 2)[..., None]
    around = tree.data[nearest]
    centres = (weights * around).sum(axis=1) / weights.sum(axis=1)
    offsets = around - centres[:, None]
    return centres, np.linalg.eigh((weights * offsets).swapaxes(1, 2) @ offsets).eigenvectors[..., 0]


def _without_strays(points: Floats, size: float) -> tuple[Floats, float]:
    """The points that have company, and the radius that joins nearly all of them to their neighbours."""
    gaps = neighbours(KDTree(points), points, 6)[0][:, -1]
    kept = gaps < max(3 * np.median(gaps), 0.02 * size)
    return points[kept], float(np.quantile(gaps[kept], 0.9))


def _thickened(tree: KDTree, cell: float, reach: float) -> tuple[Array, Floats]:
    """The voxels within reach of a point, or enclosed by such; and the grid's corner."""
    margin = reach + 2 * cell
    corner = tree.mins - margin
    shape = np.ceil((tree.maxes + margin - corner) / cell).astype(int)
    empty = np.ones(shape, bool)
    empty[tuple(((tree.data - corner) / cell).astype(int).T)] = False
    return np.asarray(ndimage.binary_fill_holes(ndimage.distance_transform_edt(empty) <= reach / cell)), corner


def _boundary(solid: Array) -> tuple[Floats, Array]:
    """The faces between full and empty voxels, as vertices in cells and triangles."""
    squares = []
    for axis, (along, across, up) in enumerate(np.roll(np.eye(3, dtype=int), -shift, axis=0) for shift in range(3)):
        change = np.diff(solid.astype(np.int8), axis=axis)
        for sign, ring in ((-1, (0 * up, across, across + up, up)), (1, (0 * up, up, across + up, across))):
            squares.append(np.argwhere(change == sign)[:, None] + along + np.array(ring))
    grid = tuple(side + 1 for side in solid.shape)
    keys, rows = np.unique(
        np.ravel_multi_index(tuple(np.concatenate(squares).reshape(-1, 3).T), grid), return_inverse=True
    )
    triangles = rows.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return np.column_stack(np.unravel_index(keys, grid)).astype(np.float64), triangles


def _fitted(vertices: Floats, triangles: Array, tree: KDTree, spacing: float) -> Floats:
    """Even the vertices out, and move them onto the planes of the nearest points, by turns."""
    edges = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    links = sparse.csr_array((np.ones(triangles.size), edges), shape=(len(vertices),) * 2)
    centres, normals = local_planes(tree, tree.data)
    for _ in range(_FITTING_ROUNDS):
        vertices = links @ vertices / links.sum(axis=1)[:, None]
        distances, nearest = neighbours(tree, vertices, 3)
        offsets = vertices[:, None] - centres[nearest]
        along = offsets - normals[nearest] * np.sum(offsets * normals[nearest], axis=-1, keepdims=True)
        # A plane holds only near its point, or the skin would overhang the rim of an open scan.
        along *= np.minimum(1, 0.7 * spacing / (np.linalg.norm(along, axis=-1, keepdims=True) + 1e-30))
        weights = 1 / (distances[..., None] + 0.1 * spacing) ** 2
        vertices = (weights * (centres[nearest] + along)).sum(axis=1) / weights.sum(axis=1)
    return vertices
