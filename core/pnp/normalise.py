"""Bringing matches to the size that the maps were learned at."""

from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.point_sets import Axes, principal_axes
from dotrack.core.geometry.vectors import dot, vector_at

_DEVIATION = 0.25
_FLATTEST = 0.05
"""Of the longest axis. A plane's third axis is only noise, and is stretched no further than this would be."""


@dataclass(frozen=True, eq=False)
class Normalised:
    matches: Floats32
    """(5, N): u v x y z, each about [-0.5, 0.5]."""
    rays_from_image: Floats
    """(3, 3)."""
    shape_from_world: Floats
    """(4, 4)."""

    def camera_matrix(self, estimate: Floats) -> Floats:
        """DO's 12 numbers -> the (3, 4) matrix from the world to rays."""
        return self.rays_from_image @ estimate.reshape(3, 4) @ self.shape_from_world

    def estimate_of(self, camera_from_world: Floats) -> Floats:
        """The reverse, with unit length."""
        matrix = np.linalg.solve(self.rays_from_image, camera_from_world[:3]) @ np.linalg.inv(self.shape_from_world)
        return np.asarray(matrix.ravel() / np.linalg.norm(matrix))


def normalise(rays: Floats, points: Floats, whitened: bool, spread: Axes | None = None) -> Normalised:
    """(N, 2) and (N, 3), and the points' `principal_axes` if they are at hand."""
    mean, deviations, axes = spread or principal_axes(points)
    if not whitened:
        deviations, axes = np.full(3, 2 * _DEVIATION * np.abs(points - mean).max()), np.eye(3)
    normalised = Normalised(np.empty((5, len(rays)), np.float32), np.zeros((3, 3)), np.zeros((4, 4)))
    _normalise_image(rays, normalised.rays_from_image, normalised.matches)
    _normalise_shape(
        points, mean, deviations, np.ascontiguousarray(axes), normalised.shape_from_world, normalised.matches
    )
    return normalised


@kernel
def _normalise_image(rays: Floats, rays_from_image: Floats, matches: Floats32) -> None:
    (left, right), (top, bottom) = _bounds(rays, 0), _bounds(rays, 1)
    size = max(right - left, bottom - top, 1e-12)
    for axis, middle in enumerate(((left + right) / 2, (top + bottom) / 2)):
        rays_from_image[axis, axis], rays_from_image[axis, 2] = size, middle
        for index in range(len(rays)):
            matches[axis, index] = (rays[index, axis] - middle) / size
    rays_from_image[2, 2] = 1.0


@kernel
def _normalise_shape(
    points: Floats, mean: Floats, deviations: Floats, axes: Floats, shape_from_world: Floats, matches: Floats32
) -> None:
    for axis in range(3):
        stretch = _DEVIATION / max(deviations[axis], _FLATTEST * deviations[2])
        row = stretch * axes[0, axis], stretch * axes[1, axis], stretch * axes[2, axis]
        shift = -dot(row, (mean[0], mean[1], mean[2]))
        shape_from_world[axis, 0], shape_from_world[axis, 1], shape_from_world[axis, 2] = row
        shape_from_world[axis, 3] = shift
        for index in range(len(points)):
            matches[2 + axis, index] = dot(row, vector_at(points, index, 0)) + shift
    shape_from_world[3, 3] = 1.0


@jitted
def _bounds(rays: Floats, axis: int) -> tuple[float, float]:
    low = high = rays[0, axis]
    for index in range(len(rays)):
        low, high = min(low, rays[index, axis]), max(high, rays[index, axis])
    return low, high
