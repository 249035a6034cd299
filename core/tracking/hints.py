"""Where the user, or a recording's mask, says that an object is in the first image."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array
from dotrack.core.depth import DepthImage, lengths
from dotrack.core.errors import InputError

_CLICK_RADII = 2, 6, 15
"""Pixels. A click on a hole widens until it meets depth."""


@dataclass(frozen=True, eq=False)
class Hint:
    pixel: tuple[int, int] | None = None
    """(column, row). The object must cover it."""
    mask: Array | None = None
    """(H, W): 0 for the background, and a value of its own for each region that may be the object."""

    @classmethod
    def of_pixel(cls, pixel: ArrayLike) -> "Hint":
        values = np.asarray(pixel)
        if values.shape != (2,) or values.dtype.kind not in "uif" or not np.isfinite(values).all():
            raise InputError("a pixel must be two numbers: its column and its row")
        return cls(pixel=(round(float(values[0])), round(float(values[1]))))

    @classmethod
    def of_mask(cls, mask: ArrayLike) -> "Hint":
        values = np.array(mask)
        if values.ndim != 2 or values.dtype.kind not in "buif":
            raise InputError(f"a mask must be one channel of height x width, not of shape {values.shape}")
        return cls(mask=values if values.dtype.kind != "f" else values > 0.5)

    def regions(self, image: DepthImage) -> Array:
        """As `mask`, for this image."""
        height, width = image.stored.shape
        if self.mask is not None:
            if self.mask.shape != (height, width):
                raise InputError(
                    f"the mask is {self.mask.shape[1]} x {self.mask.shape[0]}, and the depth {width} x {height}"
                )
            return self.mask
        column, row = self.pixel or (0, 0)
        if not (0 <= column < width and 0 <= row < height):
            raise InputError(f"the pixel {column},{row} is outside the {width} x {height} image")
        disc = np.zeros((height, width), np.uint8)
        for radius in _CLICK_RADII:
            cv2.circle(disc, (column, row), radius, 1, cv2.FILLED)
            if lengths(image.stored[disc > 0], image.scale).any():
                break
        return disc


def surroundings(regions: Array, image: DepthImage) -> Array:
    """A mask of the regions and of what is within about a radius of them: a click may be on the object's very edge."""
    depths = lengths(image.stored[regions != 0], image.scale)
    if not depths.any():
        return np.asarray(regions != 0)
    radius_in_pixels = max(image.camera.fx, image.camera.fy) / np.median(depths[depths > 0])
    distances = cv2.distanceTransform((regions == 0).astype(np.uint8), cv2.DIST_L2, 3)
    return np.asarray(distances <= 0.9 * radius_in_pixels)
