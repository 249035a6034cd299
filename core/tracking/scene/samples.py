"""A thin sample of the points in an image that could show the object. Lengths are in radii."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import back_project
from dotrack.core.geometry.depth import DepthImage, depth_at
from dotrack.core.tracking.sensor import depth_error

BAND, AREA = 3, 4
"""The columns after a sample's point: how far from a surface it may lie, and the area that it stands for."""
_MIN_PIXELS = 7.0
"""The smallest radius in the image at which an object can be recognised."""
_MAX_ERROR = 0.25
"""Where the sensor errs by more, noise has any shape."""


class SceneSamples(NamedTuple):
    samples: Floats
    """(N, 5)."""
    pixels: Array
    """(N,): their numbers in an image of every `step`-th row and column."""
    step: int
    shape: tuple[int, int]
    """Of that image."""


def sample_scene(image: DepthImage, radius: float, about: int, mask: Array | None = None) -> SceneSamples:
    """From `about` so many pixels. With an (H, W) `mask`, all that it covers counts, and nothing else."""
    height, width = image.stored.shape
    step = max(1, round(np.sqrt((height * width if mask is None else 4 * np.count_nonzero(mask)) / about)))
    rows, columns = -(-height // step), -(-width // step)
    pixels = np.arange(rows * columns) if mask is None else np.flatnonzero(mask[::step, ::step])
    samples = np.empty((len(pixels), 5))
    count = _sample(image, radius, step, columns, _MAX_ERROR if mask is None else np.inf, pixels, samples)
    return SceneSamples(samples[:count], pixels[:count], step, (rows, columns))


@kernel
def _sample(
    image: DepthImage, radius: float, step: int, columns: int, max_error: float, pixels: Array, samples: Floats
) -> int:
    """Fill `samples` from those `pixels` that can show the object, which move to the front. Returns how many."""
    camera, count = image.camera, 0
    for pixel in pixels:
        column, row = float(pixel % columns * step), float(pixel // columns * step)
        depth = depth_at(image, column, row)
        error = depth_error(depth, radius)
        if 0.0 < depth < max(camera.fx, camera.fy) / _MIN_PIXELS and error < max_error:
            samples[count, 0], samples[count, 1], samples[count, 2] = back_project(camera, column, row, depth)
            samples[count, BAND], samples[count, AREA] = error, (depth * step) ** 2 / (camera.fx * camera.fy)
            pixels[count], count = pixel, count + 1
    return count
