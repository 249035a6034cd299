"""The ways that an object can lie on a table."""

import numpy as np
from scipy.spatial import ConvexHull

from dotrack.core.arrays import Array, Floats


class Undersides:
    """A way of lying is as likely as the face of the convex hull that it lies on is large, and near the centre."""

    def __init__(self, points: Array) -> None:
        """`points` (N, 3) are in the unit frame."""
        hull = ConvexHull(points, qhull_options="QJ")
        first, second, third = hull.points[hull.simplices.T]
        areas = np.linalg.norm(np.cross(second - first, third - first), axis=1)
        chances = areas / (np.abs(hull.equations[:, 3]) + 0.1)
        self._normals, self._summed = hull.equations[:, :3], np.cumsum(chances)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, 3) unit directions in the object's frame that point down."""
        return np.asarray(self._normals[self._summed.searchsorted(self._summed[-1] * rng.random(count))])
