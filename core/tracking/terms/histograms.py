"""Histograms of the colours of an object and of its surroundings. They say which pixels are object."""

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.vectors import Vector
from dotrack.core.lanes import pick
from dotrack.core.tracking.colour_image import chroma, luminance

OBJECT, SURROUNDINGS = 0, 1
_HUES, _HUE_STEP = 24, 0.125
_SHADES, _SHADE_STEP = 16, 0.22
_RARE, _IF_UNKNOWN = 2e-4, 0.3
"""A colour that is rarer than this on both sides is unknown, and has this chance of being the object's."""


def blank_histograms() -> Floats32:
    """Shares, by red, blue, luminance and side."""
    return np.zeros((_HUES, _HUES, _SHADES, 2), np.float32)


def with_cast(histograms: Floats32, red: float, blue: float) -> Floats32:
    """Of the same things, with so much more of each chroma."""
    reds, blues = ((np.arange(_HUES) - round(each / _HUE_STEP)).clip(0, _HUES - 1) for each in (red, blue))
    return np.ascontiguousarray(histograms[np.ix_(reds, blues)])


@inlined
def _bin(value: float, step: float, count: int) -> float:
    """Never the first or the last, so that it has both neighbours."""
    return min(max(value * (1.0 / step) + count / 2, 1.0), count - 1.5)


@inlined
def _cell(tone: Vector, brightness: float) -> Vector:
    red, blue = chroma(tone)
    shade = _bin(luminance(tone) - brightness, _SHADE_STEP, _SHADES)
    return _bin(red, _HUE_STEP, _HUES), _bin(blue, _HUE_STEP, _HUES), shade


@inlined
def object_chance(histograms: Floats32, tone: Vector, brightness: float) -> float:
    red, blue, shade = _cell(tone, brightness)
    own, other = pick(histograms, (red, blue, shade, OBJECT)), pick(histograms, (red, blue, shade, SURROUNDINGS))
    return (own + _IF_UNKNOWN * _RARE) / (own + other + _RARE)


@jitted
def fade(histograms: Floats32, kept: float) -> None:
    shares = histograms.reshape(-1)
    for index in range(len(shares)):
        shares[index] = shares[index] * np.float32(kept) if shares[index] > np.float32(1e-9) else np.float32(0.0)


@inlined
def count_tone(histograms: Floats32, side: int, tone: Vector, brightness: float, share: float) -> None:
    """It spills into the cells around its own, as the samples are few and the light changes."""
    cell = _cell(tone, brightness)
    red, blue, shade = int(cell[0]), int(cell[1]), int(cell[2])
    for across in range(-1, 2):
        for down in range(-1, 2):
            spilt = 0.5 * share * (0.2 if across else 0.6) * (0.2 if down else 0.6)
            histograms[red + across, blue + down, shade - 1, side] += 0.5 * spilt
            histograms[red + across, blue + down, shade, side] += spilt
            histograms[red + across, blue + down, shade + 1, side] += 0.5 * spilt
