"""Denoising an image, or mending a depth image."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import core_count
from dotrack.core.denoising.descent import descend, make_canvas, with_margin
from dotrack.core.denoising.model import RADIUS, DenoisingModel, Noise
from dotrack.core.denoising.starts import first_estimate, nearest_fill
from dotrack.core.denoising.survey import is_depth, sample_of, survey, unsalted
from dotrack.core.depth import check_depth
from dotrack.core.errors import InputError

_TILE = 256, 1024
_HALO = 12
"""Pixels around a tile that are worked on with it. Next to nothing reaches farther in."""
_DEPTH_GAIN = 0.25
"""Intensity for each unit of log depth: 1 spans a ratio of 55."""
_DEPTH_EDGE = 0.03
"""Neighbours whose depths differ by more than this share lie on different surfaces."""

ModelFor = Callable[[Noise], DenoisingModel]


@dataclass(frozen=True, eq=False)
class Denoised:
    image: Array
    """Of the input's shape and type."""
    noise: str
    """What was removed: "salt-pepper", "random", "mixed", "holes" from depth, or "none"."""
    share: float
    """Roughly how many of the pixels were noisy."""
    ms: float


def restore(image: Array, noise: Noise | None, mask: Array | None, depth: bool | None, model_for: ModelFor) -> Denoised:
    """With no `noise` or `depth` given, they are told from the image."""
    began = time.perf_counter()
    if image.ndim not in (2, 3) or image.size == 0 or (image.ndim == 3 and image.shape[2] > 4):
        raise InputError(f"an image must be height x width with up to 4 channels, not of shape {image.shape}")
    if image.dtype not in (np.uint8, np.uint16, np.float32, np.float64):
        raise InputError(f"an image must be of 8 or 16 bits, or of floats, not of {image.dtype}")
    if mask is not None and mask.shape != image.shape[:2]:
        raise InputError("the mask is not the size of the image")
    damaged = np.zeros(image.shape[:2], bool) if mask is None else mask != 0
    if depth or (depth is None and noise is None and is_depth(image)):
        mended, share = _mend_depth(check_depth(image), damaged, model_for("salt-pepper"))
        return Denoised(mended.reshape(image.shape), "holes", share, 1000 * (time.perf_counter() - began))
    cleaned, found, share = _clean_image(image, noise, damaged, model_for)
    return Denoised(cleaned, found, share, 1000 * (time.perf_counter() - began))


def _clean_image(image: Array, noise: Noise | None, damaged: Array, model_for: ModelFor) -> tuple[Array, str, float]:
    result = image.reshape(*image.shape[:2], -1).copy()
    colours = result[:, :, : 3 if result.shape[2] >= 3 else 1]  # a further channel is alpha
    white = white_of(colours)
    found = survey(np.vstack([sample_of(channel) for channel in np.moveaxis(colours, 2, 0)]) / np.float32(white))
    has_mask = bool(damaged.any())
    if found.noise is None and not has_mask:
        return result.reshape(image.shape), "none", 0.0
    # A mask says where the noise is, so unless more is named, only those pixels change.
    only_masked = has_mask and (noise is None or found.noise is None)
    noise = "salt-pepper" if only_masked else noise or found.noise or "mixed"
    model = model_for(noise)
    share = float(damaged.mean()) if only_masked else min(found.share(noise) + float(damaged.mean()), 1)
    level = float(model.levels[model.nearest_level(share)])
    for index in range(colours.shape[2]):
        measured = colours[:, :, index].astype(np.float32) / np.float32(white)
        known = ~damaged if only_masked or noise == "random" else unsalted(measured, found.extreme_share) & ~damaged
        start = first_estimate(measured, known, model.noise, level) if model.layout.contextual else measured
        cleaned = _descend_in_tiles(model, share, measured, known, start) * np.float32(white)
        cleaned = cleaned if image.dtype.kind == "f" else cleaned.round()
        colours[:, :, index] = np.where(known, colours[:, :, index], cleaned) if model.layout.keeps_known else cleaned
    return result.reshape(image.shape), noise, share


def white_of(image: Array) -> float:
    """A 16-bit file often holds 10, 12 or 14 bits, or 8 that were scaled up, so that white is where pixels pile up."""
    if image.dtype == np.uint16 and (highest := image.max()) > 255 and np.mean(image == highest) > 1e-3:
        return float(highest)
    if image.dtype.kind != "f":
        return float(next(2**bits - 1 for bits in (8, 10, 12, 14, 16) if image.max() < 2**bits))
    if not (image.min() >= 0 and image.max() <= 1):
        raise InputError("an image of floats must run from 0 to 1, with no NaN, unless it is depth")
    return 1.0


def _mend_depth(depth: Array, damaged: Array, model: DenoisingModel) -> tuple[Array, float]:
    """Holes and lone flying pixels are filled from the nearest surface, and smoothed only within it."""
    known = np.isfinite(depth) & (depth > 0) & ~damaged
    if not known.any():
        raise InputError("the depth image has no measured pixel")
    logs = np.log(np.where(known, depth, 1).astype(np.float32))
    known &= ~_flying(logs, known)
    middle = np.median(logs[known][:: 1 + known.size // 100_000])
    levels = nearest_fill(0.5 + _DEPTH_GAIN * (logs - middle), known)
    start, share = levels.clip(0, 1), 1 - float(known.mean())
    change = _descend_in_tiles(model, share, start, known, start, _DEPTH_GAIN * _DEPTH_EDGE) - start
    limit = _DEPTH_GAIN * _DEPTH_EDGE / 2
    filled = np.exp((levels + change.clip(-limit, limit) - 0.5) / _DEPTH_GAIN + middle)
    if depth.dtype.kind != "f":
        filled = filled.round().clip(1, np.iinfo(depth.dtype).max)
    return np.where(known, depth, filled).astype(depth.dtype), share


def _flying(logs: Floats32, known: Array) -> Array:
    """Pixels with most of their neighbours measured, and none of them on the same surface."""
    padded, (height, width) = np.pad(np.where(known, logs, np.inf), 1, constant_values=np.inf), logs.shape
    supported = np.zeros_like(known)
    for row, column in set(itertools.product(range(3), repeat=2)) - {(1, 1)}:
        supported |= np.abs(padded[row : row + height, column : column + width] - logs) < 2 * _DEPTH_EDGE
    flying = known & ~supported & (cv2.boxFilter(known.astype(np.uint8), -1, (3, 3), normalize=False) > 5)
    return np.asarray(flying if flying.sum() < known.sum() / 2 else np.zeros_like(known))


def _descend_in_tiles(
    model: DenoisingModel, share: float, measured: Floats32, known: Array, start: Floats32, gate: float = 2.0
) -> Floats32:
    """Tiles stay in the processor's cache and share out among its cores, so the time is linear in the pixels."""
    maps, result = model.maps[model.nearest_level(share)], np.empty_like(start)

    def work(corner: tuple[int, int]) -> None:
        wide = tuple(slice(max(at - _HALO, 0), at + side + _HALO) for at, side in zip(corner, _TILE, strict=True))
        pixels, inside = with_margin(start[wide]), np.pad(np.ones(start[wide].shape, bool), RADIUS)
        canvas = make_canvas(model.layout, with_margin(measured[wide]), with_margin(known[wide]), inside, gate)
        descend(canvas, pixels.reshape(-1), maps, model.max_steps)
        target = result[corner[0] : corner[0] + _TILE[0], corner[1] : corner[1] + _TILE[1]]
        top, left = (RADIUS + min(at, _HALO) for at in corner)
        target[:] = pixels[top : top + target.shape[0], left : left + target.shape[1]]

    with ThreadPoolExecutor(core_count(), "dotrack-denoise") as pool:
        list(pool.map(work, itertools.product(range(0, start.shape[0], _TILE[0]), range(0, start.shape[1], _TILE[1]))))
    return result
