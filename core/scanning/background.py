"""Tables, walls and floors, and the separate things that stand before them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.geometry.graphs import components
from dotrack.core.geometry.mesh import cell_means
from dotrack.core.geometry.planes import Plane, dominant_plane
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.picture import Cloud

BENT = 0.02
"""How far two fits to one table can lie apart."""
_FITTED, _FEWEST = 3000, 150
_TRIALS, _VOTERS = 600, 500
_PARALLEL = np.cos(np.radians(12))
_LEAST_BAND = 0.002


class Backdrop(NamedTuple):
    plane: Plane
    band: float
    """How far its measurements stray from it."""

    def is_before(self, points: Array) -> Array:
        """Which of (..., 3) points are clearly on the camera's side."""
        return np.asarray(self.plane.heights(points) > self.band)

    def holds(self, points: Array) -> Array:
        return np.asarray(np.abs(self.plane.heights(points)) <= self.band)

    def shows_in(self, cloud: Cloud) -> Array:
        """(H, W). Sensors bend a plane, so what faces as it does may stray twice as far."""
        reach = np.where(cloud.normals @ self.plane.normal.astype(np.float32) > 0.9, 2 * self.band, self.band)
        return np.asarray(np.abs(self.plane.heights(cloud.points)) <= reach)

    def is_parallel_to(self, other: "Backdrop") -> bool:
        return bool(self.plane.normal @ other.plane.normal > _PARALLEL)

    def is_like(self, other: "Backdrop", point: Floats) -> bool:
        """Whether they may be two fits to one surface, as seen from a point."""
        return self.is_parallel_to(other) and bool(abs(self.plane.heights(point) - other.plane.heights(point)) < BENT)

    def moved(self, pose: Floats) -> "Backdrop":
        normal = pose[:3, :3] @ self.plane.normal
        return Backdrop(Plane(normal, self.plane.offset + float(normal @ pose[:3, 3])), self.band)


def large_planes(points: Floats32, normals: Floats32, most: int, rng: np.random.Generator) -> Iterator[Backdrop]:
    """Among (N, 3) points in the camera's frame, largest first."""
    drawn = rng.permutation(len(points))[:_FITTED]
    left, facing = points[drawn].astype(np.float64), normals[drawn]
    for _ in range(most):
        tolerances = tolerance_at(left[:, 2])
        if len(left) < _FEWEST or (plane := dominant_plane(left, 0.7 * tolerances, rng, _TRIALS, _VOTERS)) is None:
            return
        heights = np.abs(plane.heights(left))
        held = heights < tolerances
        # A slice through something round has normals that lean, and as many points beside it as in it.
        is_distinct = held.sum() > 0.8 * np.sum(heights < 2.5 * tolerances)
        if np.median(facing[held] @ plane.normal) > (0.8 if is_distinct else 0.92):
            band = np.clip(4.5 * np.median(heights[held]), _LEAST_BAND, 1.5 * np.median(tolerances[held]))
            yield Backdrop(plane, float(band))
        left, facing = left[heights > 1.5 * tolerances], facing[heights > 1.5 * tolerances]


def width_of(points: Array) -> float:
    """The diagonal of the box around nearly all of (N, 3) points."""
    return float(np.linalg.norm(np.ptp(np.quantile(points, (0.01, 0.99), axis=0), axis=0))) if len(points) else 0.0


def lumps(points: Array, gap: float) -> Array:
    """(N,): a number for each set of the (N, 3) points that no wider gap parts."""
    if not len(points):
        return np.zeros(0, int)
    cells, rows = cell_means(points, 0.55 * gap)
    return np.asarray(components(KDTree(cells).query_pairs(gap, output_type="ndarray"), len(cells))[rows])
