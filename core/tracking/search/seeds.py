"""Where in an image the object could be: lumps of about its size that are not part of a large plane."""

from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Intrinsics, back_project
from dotrack.core.geometry.depth import DepthImage, depth_at
from dotrack.core.tracking.search.large_planes import large_planes
from dotrack.core.tracking.sensor import depth_error

CELL = 0.8
"""The spacing of seeds, in radii. The coarse maps reach about that far."""

_SAMPLES = 16_000
_MIN_PIXELS = 7.0
"""The smallest radius in the image at which an object can be recognised."""
_MAX_ERROR = 0.25
"""In radii. Where the sensor errs by more, noise has any shape."""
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
    height, width = image.stored.shape
    step = max(1, round(np.sqrt((height * width if mask is None else 4 * np.count_nonzero(mask)) / _SAMPLES)))
    lumps = np.zeros((-(-height // step), -(-width // step)))
    pixels = np.arange(lumps.size) if mask is None else np.flatnonzero(mask[::step, ::step])
    samples = np.empty((len(pixels), 5))
    count = _sample(image, radius, step, lumps.shape[1], _MAX_ERROR if mask is None else np.inf, pixels, samples)
    samples, pixels, planes = samples[:count], pixels[:count], np.empty((0, 4))
    if mask is None:
        planes, is_left = large_planes(samples, rng)
        samples, pixels = samples.compress(is_left, axis=0), pixels[is_left]
    lumps.put(pixels, samples[:, 2])
    centres, cells, filled = _cluster(samples[:, :3], samples[:, 4], 0.05 * CELL**2 if mask is None else 0.0)
    ups = np.zeros_like(centres)
    for plane in planes[::-1]:
        ups[np.abs(centres @ plane[:3] - plane[3] - 1) < 1] = plane[:3]
    apartness = _apartness(centres, lumps, Intrinsics(*(value / step for value in image.camera)))
    return Seeds(centres, apartness * np.minimum(0.4 + 2 * filled, 1), cells, ups)


@kernel
def _sample(
    image: DepthImage, radius: float, step: int, columns: int, max_error: float, pixels: Array, samples: Floats
) -> int:
    """Fill `samples`, as `large_planes` takes them, with those `pixels` that can show the object. Returns how many.

    Pixels are numbered in an image of every `step`-th row and column. The ones that are used move to the front.
    """
    camera, count = image.camera, 0
    for pixel in pixels:
        column, row = float(pixel % columns * step), float(pixel // columns * step)
        depth = depth_at(image, column, row)
        error = depth_error(depth, radius)
        if 0.0 < depth < max(camera.fx, camera.fy) / _MIN_PIXELS and error < max_error:
            samples[count, 0], samples[count, 1], samples[count, 2] = back_project(camera, column, row, depth)
            samples[count, 3], samples[count, 4] = error, (depth * step) ** 2 / (camera.fx * camera.fy)
            pixels[count], count = pixel, count + 1
    return count


def _cluster(points: Floats, areas: Floats, least_area: float) -> tuple[Floats, Array, Floats]:
    """For each cubic cell with enough surface in it: the mean point, the cell's number, and how full it is."""
    numbers = np.floor(points / CELL).astype(np.int64) @ (1 << 40, 1 << 20, 1)
    cells, members, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(members, coordinate) / counts for coordinate in points.T])
    area = np.bincount(members, areas)
    kept = area > least_area
    return centres[kept], cells[kept], area[kept] / CELL**2


def _apartness(centres: Floats, lumps: Floats, camera: Intrinsics) -> Floats:
    """The share of a ring around each centre where the lump does not go on."""
    ring = centres[:, None] + _RING
    columns, rows = np.rint(camera.project(ring.reshape(-1, 3))).astype(int).T
    found = lumps[rows.clip(0, lumps.shape[0] - 1), columns.clip(0, lumps.shape[1] - 1)].reshape(ring.shape[:2])
    return np.asarray(np.mean((found == 0) | (np.abs(found - centres[:, 2:]) > 1.2), axis=1))
