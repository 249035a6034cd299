"""Finding planes in point sets."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import unit_rows


class Plane(NamedTuple):
    """normal . p = offset. The normal points to the side that the origin is on."""

    normal: Floats
    offset: float

    def heights(self, points: Array) -> Floats:
        return np.asarray(points @ self.normal - self.offset)


def dominant_plane(
    points: Floats, bands: Floats, rng: np.random.Generator, trials: int = 60, voters: int = 800
) -> Plane | None:
    """By RANSAC: the plane that the most of (N, 3) points lie within their (N,) `bands` of. None if few do."""
    voting = rng.integers(len(points), size=voters)
    first, second, third = points[rng.integers(len(points), size=(3, trials))]
    normals = unit_rows(np.cross(second - first, third - first))
    votes = np.abs(points[voting] @ normals.T - np.sum(normals * first, axis=1)) < bands[voting, None]
    held = points[voting[votes[:, np.argmax(votes.sum(axis=0) * normals.any(axis=1))]]]
    return fitted_plane(held) if len(held) >= 0.1 * voters else None


def fitted_plane(points: Floats) -> Plane:
    """By least squares, to (N, 3) points."""
    middle = points.mean(axis=0)
    normal = np.linalg.eigh((points - middle).T @ (points - middle)).eigenvectors[:, 0]
    normal = -normal if normal @ middle > 0 else normal
    return Plane(normal, float(normal @ middle))
