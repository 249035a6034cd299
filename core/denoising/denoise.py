"""Denoising an image, or mending a depth image."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.denoising.holes import mend_depth
from dotrack.core.denoising.model import DenoisingModel, Noise
from dotrack.core.denoising.starts import first_estimate
from dotrack.core.denoising.survey import is_depth, sample_of, survey, unsalted
from dotrack.core.denoising.tiles import descend_in_tiles
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import check_depth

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
    unfilled: float = 0.0
    """The share of a depth image's pixels that are still 0, as their holes are too wide."""


def restore(
    image: Array, noise: Noise | None, mask: Array | None, depth: bool | None, max_hole: float, model_for: ModelFor
) -> Denoised:
    """With no `noise` or `depth` given, they are told from the image."""
    began = time.perf_counter()
    if image.ndim not in (2, 3) or image.size == 0 or (image.ndim == 3 and image.shape[2] > 4):
        raise InputError(f"an image must be height x width with up to 4 channels, not of shape {image.shape}")
    if image.dtype not in (np.uint8, np.uint16, np.float32, np.float64):
        raise InputError(f"an image must be of 8 or 16 bits, or of floats, not of {image.dtype}")
    if mask is not None and mask.shape != image.shape[:2]:
        raise InputError("the mask is not the size of the image")
    if not (isinstance(max_hole, int | float | np.number) and max_hole >= 0):
        raise InputError(f"the widest hole to fill must be 0 or more pixels, not {max_hole}")
    damaged = np.zeros(image.shape[:2], bool) if mask is None else mask != 0
    if depth or (depth is None and noise is None and is_depth(image)):
        mended, share = mend_depth(check_depth(image), damaged, max_hole, model_for("salt-pepper"))
        in_shape = mended if image.ndim == 2 else np.dstack([*[mended] * min(image.shape[2], 3), image[:, :, 3:]])
        return Denoised(in_shape, "holes", share, 1000 * (time.perf_counter() - began), float(np.mean(mended == 0)))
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
    if found.noise and not has_mask and found.share(noise) < 0.5 * found.share(found.noise):
        message = "The noise looks like %s, and is treated as %s. Name no kind and no model to let dotrack choose."
        logging.getLogger(__name__).warning(message, found.noise, noise)
    model = model_for(noise)
    share = float(damaged.mean()) if only_masked else min(found.share(noise) + float(damaged.mean()), 1)
    level = float(model.levels[model.nearest_level(share)])
    for index in range(colours.shape[2]):
        measured = colours[:, :, index].astype(np.float32) / np.float32(white)
        known = ~damaged if only_masked or noise == "random" else unsalted(measured, found.extreme_share) & ~damaged
        start = first_estimate(measured, known, model.noise, level) if model.layout.contextual else measured
        cleaned = descend_in_tiles(model, share, measured, known, start) * np.float32(white)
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
