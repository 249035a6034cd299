"""Synthetic scenes of a shape, in its own unit frame: (N, 3) points, of which some are not the shape's."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import spread_directions, unit_rows
from dotrack.trainers.registration.settings import SceneKind

_VIEWS = 120
_VIEW_PIXEL = 0.05
_SIDE_COSINE = 0.65
"""Eight sides of this width overlap by 40%."""
_GRID, _GRID_SPAN = 48, 1.5


class SceneMaker:
    """`points` are the shape's dense ones, and `anchors` the few that the paper's recipe samples from."""

    def __init__(self, points: Array, anchors: Array, dimensions: int, rng: np.random.Generator) -> None:
        self._points, self._anchors, self._rng = points.astype(np.float64), anchors.astype(np.float64), rng
        self._axes = np.arange(3) < dimensions
        self._directions = spread_directions(_VIEWS)
        self._views = [_seen_from(self._points, each) for each in self._directions] if dimensions == 3 else []
        self._turns = Rotation.random(1000, rng).as_matrix()
        self._occupied = np.zeros((_GRID,) * 3, bool)
        self._occupied[_voxels(self._points)] = True
        self._occupied = ndimage.binary_fill_holes(ndimage.binary_dilation(self._occupied, iterations=2))

    def draw(self, kind: SceneKind, side: Floats) -> Floats:
        """A "scan" is taken from about the unit direction `side`."""
        if not self._views:
            return self._plane_set(kind == "paper")
        if kind == "scan":
            return self._range_scan(self._rng.choice(np.flatnonzero(self._directions @ side > _SIDE_COSINE)))
        return self._papers_cloud() if kind == "paper" else self._cloud()

    def _papers_cloud(self) -> Floats:
        rng = self._rng
        shape = self._cut(self._some(self._anchors, rng.integers(400, 701)), rng.uniform(0.4, 0.8))
        return np.vstack(
            [self._noisy(shape, 0.05), self._strays(rng.integers(301), 1.0), self._ball(rng.integers(201))]
        )

    def _cloud(self) -> Floats:
        """Each fault is often absent, as a map that has only met them all at once is clumsy on a clean scene."""
        rng = self._rng
        shape = self._cut(self._some(self._points, rng.integers(150, 620)), self._sometimes(0.5, 0.78))
        strays = self._strays(int(self._sometimes(0.4, 650)), rng.uniform(1, 1.5))
        return np.vstack(
            [self._noisy(shape, self._sometimes(0.5, 0.12)), strays, self._ball(int(self._sometimes(0.2, 200)))]
        )

    def _range_scan(self, view: int) -> Floats:
        """One side of the shape, partly hidden, among other surfaces that face the same way."""
        rng, density = self._rng, self._rng.uniform(375, 900) / len(self._points)
        shape = self._some(self._views[view], int(density * len(self._views[view])) + 20)
        others = np.vstack([self._neighbour(self._directions[view], density) for _ in range(rng.integers(1, 5))])
        outside = others[~self._occupied[_voxels(others)]] if rng.random() < 0.85 else others[:0]
        return self._noisy(
            np.vstack([self._hollowed(shape, self._sometimes(0.7, 0.55)), outside]), self._sometimes(0.5, 0.02)
        )

    def _neighbour(self, toward_camera: Floats, density: float) -> Floats:
        """Another object beside the shape: a stretched and turned copy of it, or a piece of a plane."""
        rng, turn = self._rng, self._turns[self._rng.integers(len(self._turns))]
        seen = self._views[int(np.argmax(self._directions @ (turn @ toward_camera)))]
        count = int(density * len(seen) * rng.uniform(0.4, 1)) + 5
        local = self._some(seen, count) if rng.random() < 0.8 else rng.uniform(-1, 1, (count, 3)) * (1, 1, 0)
        offset = rng.normal(size=3)
        offset -= 0.5 * toward_camera * (offset @ toward_camera)
        return np.asarray((local * rng.uniform(0.6, 1.2, 3)) @ turn + rng.uniform(0.7, 1.5) * unit_rows(offset))

    def _plane_set(self, papers_recipe: bool) -> Floats:
        rng, count = self._rng, min(len(self._points), 330)
        shape = self._points if len(self._points) == count else self._some(self._points, count)
        if papers_recipe:
            shape = self._noisy(self._hollowed(shape, rng.uniform(0, 0.6)), 0.03)
            return np.vstack([shape, self._strays(rng.integers(count + 1), 1.5)])
        shape = (self._hollowed if rng.random() < 0.7 else self._cut)(shape, self._sometimes(0.5, 0.75))
        shape = shape[rng.random(len(shape)) > self._sometimes(0.2, 0.6)]
        strays = self._strays(int(self._sometimes(0.4, 2.1 * count)), rng.uniform(1.1, 1.7))
        return np.vstack([self._noisy(shape, self._sometimes(0.5, 0.11)), strays])

    def _sometimes(self, chance: float, most: float) -> float:
        return self._rng.uniform(0, most) if self._rng.random() < chance else 0.0

    def _some(self, points: Floats, count: int | np.integer) -> Floats:
        return points.take(self._rng.integers(len(points), size=count), axis=0)

    def _noisy(self, points: Floats, deviation: float) -> Floats:
        return points + self._rng.normal(size=points.shape) * (deviation * self._axes) if deviation else points

    def _cut(self, points: Floats, share: float) -> Floats:
        """Without the share that lies farthest in a random direction."""
        return _lowest(points, points @ self._rng.normal(size=3), 1 - share)

    def _hollowed(self, points: Floats, share: float) -> Floats:
        """Without the share that lies nearest to one of them."""
        offsets = points - points[self._rng.integers(len(points))]
        return _lowest(points, -np.einsum("ni,ni->n", offsets, offsets), 1 - share)

    def _strays(self, count: int | np.integer, span: float) -> Floats:
        if not self._views:
            return self._rng.uniform(-span, span, (count, 3)) * self._axes
        turn = self._turns[self._rng.integers(len(self._turns))]
        return np.asarray(self._rng.uniform(-span, span, (count, 3)) @ turn + self._rng.uniform(-0.3, 0.3, 3))

    def _ball(self, count: int | np.integer) -> Floats:
        return self._rng.uniform(-1, 1, 3) + self._rng.normal(0, self._rng.uniform(0.1, 0.25), (count, 3))


def _voxels(points: Floats) -> tuple[Array, ...]:
    return tuple(((points + _GRID_SPAN) * (_GRID / 2 / _GRID_SPAN)).astype(int).clip(0, _GRID - 1).T)


def _lowest(points: Floats, keys: Floats, share: float) -> Floats:
    return points if share == 1 else points[np.argsort(keys)[: max(round(share * len(points)), 1)]]


def _seen_from(points: Floats, direction: Floats) -> Floats:
    """Those near the front of a z-buffer, whose pixels are wide enough that a sparse cloud does not show through."""
    right = unit_rows(np.cross(direction, np.eye(3)[np.abs(direction).argmin()]))
    pixel = max(_VIEW_PIXEL, 5 / np.sqrt(len(points)))
    columns, rows = (np.floor(points @ axis / pixel).astype(int) + 100 for axis in (right, np.cross(direction, right)))
    heights, front = points @ direction, np.full((200, 200), -np.inf)
    np.maximum.at(front, (rows, columns), heights)
    return points.compress(heights > front[rows, columns] - 1.2 * pixel, axis=0)
