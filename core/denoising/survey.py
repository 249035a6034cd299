"""Telling from an image what noise it has, how much, and where."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.denoising.model import Noise
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import FARTHEST, check_depth, only_measured

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_SAMPLE_PIXELS = 100_000
_BAND = 16
_JUMP = 0.25
_FAR = 0.35
_WHITES = 1, 1023, 4095, 16383, 65535
_FINEST_UNIT = 1e-5
_FEWEST_LONE = 0.0012
"""Of the pixels. Clean photographs have fewer that stand apart from all their neighbours."""


@dataclass(frozen=True)
class Survey:
    noise: Noise | None
    """None for a clean image."""
    extreme_share: float
    """Of the pixels, those that salt and pepper has hit."""
    random_share: float
    """Of the others, those that have a random value."""

    def share(self, noise: Noise) -> float:
        extreme, random = self.extreme_share * (noise != "random"), self.random_share * (noise != "salt-pepper")
        return 1 - (1 - extreme) * (1 - random)


def sample_of(image: Array) -> Array:
    """Bands of whole rows from all over it, enough to survey."""
    bands = len(image) // _BAND
    step = max(image.shape[0] * image.shape[1] // _SAMPLE_PIXELS, 1)
    return (
        image
        if step == 1 or bands < 2
        else image[: bands * _BAND]
        .reshape(bands, _BAND, *image.shape[1:])[:: min(step, bands // 2)]
        .reshape(-1, *image.shape[1:])
    )


def survey(image: Floats32) -> Survey:
    extreme = (image <= 0) | (image >= 1)
    lone = (image - cv2.dilate(image, _RING) > _JUMP) | (cv2.erode(image, _RING) - image > _JUMP)
    # Beside ordinary pixels only, so that a black background or a white sky is not counted as noise.
    beside = ~extreme[:, 1:]
    extreme_share = float(extreme[:, :-1][beside].mean()) if beside.sum() > 20 else min(2 * float(lone.mean()), 1)
    jumps = extreme[:, :-1] & beside & (np.abs(np.diff(image, axis=1)) > _JUMP)
    has_lone_extremes = (lone & extreme).sum() > max(0.3 * lone.sum(), 1e-4 * lone.size)
    if has_lone_extremes or jumps.sum() > 0.05 * beside.sum():
        random_share = _random_share(image, ~extreme)
        # The fewer neighbours are left, the more fine texture looks random.
        is_mixed = random_share > 0.012 + 0.06 * extreme_share
        return Survey("mixed" if is_mixed else "salt-pepper", extreme_share, random_share)
    if lone.mean() > _FEWEST_LONE:
        return Survey("random", 0.0, _random_share(image, np.ones_like(extreme)))
    return Survey(None, 0.0, 0.0)


def _random_share(image: Floats32, known: Array) -> float:
    """A random value is far from its surroundings about as often as that much of [0, 1] is. A true one rarely is."""
    if known.all():
        around, judged = cv2.medianBlur(image, 5), known
    else:
        weight = known.astype(np.float32)
        total, count = (cv2.boxFilter(layer, -1, (3, 3), normalize=False) - layer for layer in (image * weight, weight))
        around, judged = total / np.maximum(count, 1), known & (count > 0.5)
    room = np.maximum(around - _FAR, 0) + np.maximum(1 - _FAR - around, 0)
    share = float((np.abs(image - around) > _FAR)[judged].sum() / max(room[judged].sum(), 1))
    # In heavy noise the median leans toward the pixel's own value, which hides some.
    return min(share * (1 + 0.12 * share**2), 1)


def unsalted(image: Floats32, extreme_share: float) -> Array:
    """The pixels that salt and pepper has not hit. Those in a patch of plain black or white are among them."""
    black, white = image <= 0, image >= 1
    extreme = black | white
    # A window so wide that noise alone hardly ever fills it.
    side = min(math.ceil(math.sqrt(math.log(1e-6) / math.log(min(max(extreme_share, 0.1), 0.99)))), 21) | 1
    plain = cv2.morphologyEx(extreme.astype(np.uint8), cv2.MORPH_OPEN, np.ones((side, side), np.uint8)) > 0
    if not plain.any():
        return ~extreme
    vote = 3 if extreme_share < 0.25 else side
    whiter = cv2.blur(white.astype(np.float32) - black, (vote, vote)) > 0
    return np.asarray(~extreme | (plain & np.where(whiter, white, black)))


def without_marks(depth: Array) -> Array:
    """Depth of an unknown scale, with 0 wherever nothing was measured. Only floats in metres show a far plane."""
    positive = depth[::8, ::8][depth[::8, ::8] > 0]
    is_in_metres = depth.dtype.kind == "f" and not (positive.size and positive.min() > FARTHEST)
    clean = only_measured(depth, 1.0 if is_in_metres else _FINEST_UNIT)
    return np.where(clean == 65535, clean.dtype.type(0), clean) if clean.dtype.kind == "f" else clean


def is_depth(image: Array) -> bool:
    """One channel of 16 bits or more, whose zeros are holes: nothing else comes near zero, and nothing is salt."""
    if image.dtype == np.uint8:
        return False
    try:
        sample = _with_zero_for_full_scale(check_depth(sample_of(image)))
    except InputError:
        return False
    valid = sample[(sample > 0) & np.isfinite(sample)]
    if not 0 < valid.size < sample.size:
        return image.dtype.kind == "f" and valid.size > 0 and valid.max() > 1
    highest = sample == valid.max()
    # Depth that is cut off at a far limit has many pixels at its highest too, but side by side.
    is_salted = highest.sum() > 0.2 * (sample.size - valid.size) and (_is_scattered(highest) or valid.max() in _WHITES)
    return bool(valid.min() > 0.02 * np.median(valid) and not is_salted)


def _is_scattered(marked: Array) -> bool:
    """Whether the marked pixels are strewn about as noise is, and do not form patches."""
    return bool(np.sum(marked[:, 1:] & marked[:, :-1]) < 0.6 * marked.sum())


def _with_zero_for_full_scale(sample: Array) -> Array:
    """65535 marks holes where nothing else comes near it, unless it is strewn among as many zeros: that is salt."""
    if sample.dtype != np.uint16:
        return without_marks(sample)
    full, zero = sample == 65535, sample == 0
    salt, pepper = (np.sum(each[:, 1:] & ~(full | zero)[:, :-1]) for each in (full, zero))
    is_salt = _is_scattered(full) and pepper > 0.2 * salt
    return sample if is_salt or np.mean((sample > 32768) & ~full) > 0.001 else np.where(full, np.uint16(0), sample)
