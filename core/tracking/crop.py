"""The image around a pose, resampled to a small square. Lengths are in the unit frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import OUTSIDE, DepthImage, depth_at

SIZE = 80
SPACING = 2 * 1.5 / SIZE
_NEAREST = 0.5


@dataclass(frozen=True, eq=False)
class Crop:
    samples: Floats32
    """(SIZE, SIZE), as `depth_at` gives them."""
    focal: float
    centre: tuple[float, float]
    """The crop's principal point."""
    first_pixel: tuple[float, float]
    """The image's column and row at the first sample..."""
    pixel_steps: tuple[float, float]
    """...and from one sample to the next."""
    pixel_size: float
    """Of the image's own pixels, at the object."""

    @property
    def camera(self) -> Intrinsics:
        return Intrinsics(self.focal, self.focal, *self.centre)

    @cached_property
    def depth(self) -> Floats32:
        """0 where nothing was measured."""
        return np.maximum(self.samples, np.float32(0))

    @property
    def inside(self) -> Array:
        return np.asarray(self.samples != OUTSIDE)

    def pixels(self, shape: tuple[int, ...]) -> tuple[Array, ...]:
        """Indexes an array of the image's shape."""
        places = zip(self.first_pixel[::-1], self.pixel_steps[::-1], shape, strict=True)
        return np.ix_(
            *(np.rint(first + step * np.arange(SIZE)).astype(int).clip(0, side - 1) for first, step, side in places)
        )


def crop_around(image: DepthImage, pose: Floats) -> Crop | None:
    """None for a pose that is at the camera or behind it."""
    (x, y, z), (fx, fy, cx, cy) = pose[:3, 3].tolist(), image.camera
    if z < _NEAREST:
        return None
    # Off the optical axis, the object's image is stretched.
    focal = z / SPACING * z / math.hypot(x, y, z)
    centre, steps = (SIZE / 2 - focal * x / z, SIZE / 2 - focal * y / z), (fx / focal, fy / focal)
    first, samples = (cx - centre[0] * steps[0], cy - centre[1] * steps[1]), np.empty((SIZE, SIZE), np.float32)
    _resample(image, first, steps, samples)
    return Crop(samples, focal, centre, first, steps, z / math.sqrt(fx * fy))


@kernel
def _resample(image: DepthImage, first: tuple[float, float], steps: tuple[float, float], samples: Floats32) -> None:
    for row in range(SIZE):
        for column in range(SIZE):
            samples[row, column] = depth_at(image, first[0] + column * steps[0], first[1] + row * steps[1])
