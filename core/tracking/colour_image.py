"""Colour images as kernels read them: in place, whatever their strides.

A *tone* is the logarithm of a pixel's red, green and blue. Exposure, white balance and shading then add a constant.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Bytes, Floats32
from dotrack.core.compiled import entry_point, inlined, kernel
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Pinhole, nearest_pixel, project
from dotrack.core.geometry.vectors import Vector, only
from dotrack.core.lanes import Mask, pick

_FLARE = 20.0
"""Added before the logarithm, or the noise of dark pixels would outweigh any texture."""
_BLACK = 4
"""A pixel whose channels add up to less was not measured: the colour camera cannot see there."""
_SURVEYED_ROWS = 12
_LEAST_SPREAD = 1.5
"""Of 255. An image that varies less is blank, and one whose channels differ less is grey."""


def to_tones(rgb: ArrayLike) -> Floats32:
    return np.asarray(np.log(np.asarray(rgb, np.float32) + _FLARE), np.float32)


def to_rgb(tones: Floats32) -> Floats32:
    return np.asarray(np.clip(np.exp(tones) - _FLARE, 0, 255), np.float32)


_MIDDLE = math.sqrt(_FLARE * (255 + _FLARE))
_MIDDLE_TONE = math.log(_MIDDLE)
_DARK, _CLIPPED = math.log(30.5 + _FLARE), math.log(247.5 + _FLARE)
"""A colour whose brightest channel lies beyond these has lost its hue."""


class ColourImage(NamedTuple):
    pixels: Bytes
    """(H, W, 3) RGB."""
    brightness: float
    """The mean tone of the whole image, which follows the exposure."""
    has_hue: bool


NO_COLOUR = ColourImage(np.broadcast_to(np.uint8(0), (2, 2, 3)), 0.0, False)
"""It has the type of every image, and shows nothing."""


def check_colour(colour: ArrayLike, depth_shape: tuple[int, ...] | None) -> Bytes:
    """With no depth, it may have any size."""
    colour = np.asarray(colour)
    size = depth_shape or colour.shape[:2]
    if colour.shape != (*size, 3) or colour.ndim != 3 or colour.dtype != np.uint8 or not colour.size:
        wanted = f"{(*size, 3)}, to go with depth of the shape {size}" if depth_shape else "(height, width, 3)"
        raise InputError(
            f"colour must be uint8 RGB of the shape {wanted}, and is {colour.dtype} of the shape {colour.shape}"
        )
    return colour


def colour_image(pixels: Bytes) -> ColourImage:
    """NO_COLOUR for a blank one, as from a camera that is covered or has not started yet."""
    brightness, spread, hue = _compiled_survey()(pixels)
    return ColourImage(pixels, brightness, hue > _LEAST_SPREAD) if spread > _LEAST_SPREAD else NO_COLOUR


@functools.cache
def _compiled_survey() -> Callable[[Array], tuple[float, float, float]]:
    return entry_point(_survey, NO_COLOUR.pixels)


@kernel
def _survey(pixels: Array) -> tuple[float, float, float]:
    """The mean tone, the mean step in green from one sample to the next, and the mean gap between channels."""
    step, count, tone, spread, hue, last = max(len(pixels) // _SURVEYED_ROWS, 1), 1e-9, 0.0, 0.0, 0.0, -1.0
    for row in range(step // 2, pixels.shape[0], step):
        for column in range(step // 2, pixels.shape[1], step):
            red, green, blue = _channels(pixels, row, column)
            if red + green + blue >= _BLACK:
                count, tone, hue = count + 1, tone + _tone(green), hue + abs(red - green) + abs(blue - green)
                spread, last = spread + (abs(green - last) if last >= 0 else 0), green
    return tone / count, spread / count, hue / count


@inlined
def _channels(pixels: Array, row: float, column: float) -> Vector:
    return pick(pixels, (row, column, 0)), pick(pixels, (row, column, 1)), pick(pixels, (row, column, 2))


@inlined
def _tone(level: float) -> float:
    """`to_tones` to within 1e-4, by the series log x = 2 (z + z^3 / 3 + ...) for z = (x - 1) / (x + 1)."""
    ratio = (level + (_FLARE - _MIDDLE)) / (level + (_FLARE + _MIDDLE))
    square, series = ratio * ratio, 0.0 * ratio
    for power in (13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0):
        series = series * square + 2.0 / power
    return _MIDDLE_TONE + ratio * series


@inlined
def tone_at(image: ColourImage, column: float, row: float) -> Vector:
    """Of the nearest pixel. All three are 0 where nothing was measured, and beyond the border."""
    inside, down, across = nearest_pixel(image.pixels.shape[0], image.pixels.shape[1], column, row)
    red, green, blue = _channels(image.pixels, down, across)
    return only(inside & (red + green + blue >= _BLACK), (_tone(red), _tone(green), _tone(blue)))


@inlined
def tone_toward(image: ColourImage, camera: Pinhole, point: Vector) -> Vector:
    column, row = project(camera, point)
    return tone_at(image, column, row)


@inlined
def in_pixels(camera: Pinhole, point: Vector, step: Vector) -> tuple[float, float]:
    """How far a short step from a point goes in the image."""
    nearness = 1.0 / point[2]
    across, down = step[0] - point[0] * nearness * step[2], step[1] - point[1] * nearness * step[2]
    return camera.fx * nearness * across, camera.fy * nearness * down


@inlined
def luminance(tone: Vector) -> float:
    return (tone[0] + tone[1] + tone[2]) * (1.0 / 3.0)


@inlined
def keeps_hue(tone: Vector) -> Mask:
    brightest = max(tone[0], max(tone[1], tone[2]))
    return (brightest > _DARK) & (brightest < _CLIPPED)


@inlined
def chroma(tone: Vector) -> tuple[float, float]:
    """Red and blue against green. Shading leaves them nearly alone."""
    return tone[0] - tone[1], tone[2] - tone[1]
