"""The ways that an object can lie on a table."""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.geometry.rotations import from_angles

_ROWS = 24
"""Of a grid of directions, from pole to pole."""
_ASKEW = from_angles(13, 29, 47)
"""Along the normal of a flat face, all of its points would reach as far."""


class Undersides:
    """A way of lying is as likely as the face of the convex hull that it lies on is large, and near the centre."""

    def __init__(self, points: Array) -> None:
        """`points` (N, 3) are in the unit frame."""
        first, second, third = _hull_triangles(points)
        normals = np.cross(third - first, second - first)
        areas, self._normals = np.linalg.norm(normals, axis=1), unit_rows(normals)
        heights = np.sum(self._normals * first, axis=1)
        self._summed = np.cumsum(areas / (np.abs(heights) + 0.1))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, 3) unit directions in the object's frame that point down."""
        return np.asarray(self._normals[self._summed.searchsorted(self._summed[-1] * rng.random(count))])


def _hull_triangles(points: Array) -> Floats:
    """(3, T, 3) corners, close to the convex hull: the points that reach farthest along each direction of a grid."""
    down, around = np.meshgrid(np.linspace(0, np.pi, _ROWS + 1), np.arange(2 * _ROWS) * np.pi / _ROWS)
    directions = np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)], axis=-1)
    here = points[((directions @ _ASKEW).astype(points.dtype) @ points.T).argmax(axis=-1)].astype(np.float64)
    beside = np.roll(here, 1, axis=0)
    upper, lower = (here[:, :-1], here[:, 1:], beside[:, :-1]), (here[:, 1:], beside[:, 1:], beside[:, :-1])
    return np.concatenate([upper, lower], axis=1).reshape(3, -1, 3)
