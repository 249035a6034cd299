"""Where in an image the object could be: lumps of about its size that are not part of a large plane."""

from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.propose.search.groups import group_equals
from dotrack.core.tracking.scene.planes import large_planes
from dotrack.core.tracking.scene.samples import AREA, sample_scene

CELL = 0.8
"""The spacing of seeds, in radii. The coarse maps reach about that far."""

_SAMPLES = 16_000
_AROUND = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_RING = 1.4 * np.column_stack([np.cos(_AROUND), np.sin(_AROUND), 0 * _AROUND])
"""Wider than the object."""


@dataclass(frozen=True)
class Seeds:
    points: Floats
    """(N, 3) on the measured surface, in radii, in the camera's frame."""
    promise: Floats
    """(N,) from 0 to 1: how well the lump there stands apart from its surroundings."""
    cells: Array
    """(N,) int64: the same place has the same number in every image."""
    ups: Floats
    """(N, 3): the normal of a large plane that the object could lie on there, or zero."""


def find_seeds(image: DepthImage, radius: float, rng: np.random.Generator, mask: Array | None = None) -> Seeds:
    """With an (H, W) `mask`, all that it covers counts, and nothing else."""
    samples, pixels, step, shape = sample_scene(image, radius, _SAMPLES, mask)
    lumps, planes = np.zeros(shape), np.empty((0, 4))
    if mask is None:
        planes, is_left = large_planes(samples, rng)
        samples, pixels = samples.compress(is_left, axis=0), pixels[is_left]
    lumps.put(pixels, samples[:, 2])
    centres, cells, filled = _cluster(samples[:, :3], samples[:, AREA], 0.05 * CELL**2 if mask is None else 0.0)
    ups = np.zeros_like(centres)
    for plane in planes[::-1]:
        ups[np.abs(centres @ plane[:3] - plane[3] - 1) < 1] = plane[:3]
    apartness = _apartness(centres, lumps, Intrinsics(*(value / step for value in image.camera)))
    return Seeds(centres, apartness * np.minimum(0.4 + 2 * filled, 1), cells, ups)


def _cluster(points: Floats, areas: Floats, least_area: float) -> tuple[Floats, Array, Floats]:
    """For each cubic cell with enough surface in it: the mean point, the cell's number, and how full it is."""
    numbers = np.floor(points / CELL).astype(np.int64) @ (1 << 40, 1 << 20, 1)
    members, ranks = group_equals(numbers)
    cells, counts = numbers[ranks == 1], np.bincount(members)
    centres = np.column_stack([np.bincount(members, coordinate) / counts for coordinate in points.T])
    area = np.bincount(members, areas)
    kept = np.argsort(cells)
    kept = kept[area[kept] > least_area]
    return centres[kept], cells[kept], area[kept] / CELL**2


def _apartness(centres: Floats, lumps: Floats, camera: Intrinsics) -> Floats:
    """The share of a ring around each centre where the lump does not go on."""
    ring = centres[:, None] + _RING
    columns, rows = np.rint(camera.project(ring.reshape(-1, 3))).astype(int).T
    found = lumps[rows.clip(0, lumps.shape[0] - 1), columns.clip(0, lumps.shape[1] - 1)].reshape(ring.shape[:2])
    return np.asarray(np.mean((found == 0) | (np.abs(found - centres[:, 2:]) > 1.2), axis=1))
