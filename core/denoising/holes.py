"""Mending a depth image: its small holes and its flying pixels."""

import itertools

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.denoising.model import DenoisingModel
from dotrack.core.denoising.starts import nearest_fill
from dotrack.core.denoising.survey import without_marks
from dotrack.core.denoising.tiles import descend_in_tiles
from dotrack.core.errors import InputError

_DEPTH_GAIN = 0.25
"""Intensity for each unit of log depth: 1 spans a ratio of 55."""
_DEPTH_EDGE = 0.03
"""Neighbours whose depths differ by more than this share lie on different surfaces."""
DEFAULT_MAX_HOLE = 20.0
"""Pixels across. What lies in a wider hole cannot be told from its rim."""


def mend_depth(depth: Array, damaged: Array, max_hole: float, model: DenoisingModel) -> tuple[Array, float]:
    """The image, and the share of it that was filled: from the nearest surface, and smoothed only within that.

    Holes that are over `max_hole` pixels across stay 0. What is marked as `damaged` is filled at any size.
    """
    depth = without_marks(depth)
    known = (depth > 0) & ~damaged
    if not known.any():
        raise InputError("the depth image has no measured pixel")
    logs = np.log(np.where(known, depth, 1).astype(np.float32))
    known &= ~_flying(logs, known)
    middle = np.median(logs[known][:: 1 + known.size // 100_000])
    levels = nearest_fill(0.5 + _DEPTH_GAIN * (logs - middle), known)
    start, share = levels.clip(0, 1), 1 - float(known.mean())
    change = descend_in_tiles(model, share, start, known, start, _DEPTH_GAIN * _DEPTH_EDGE) - start
    limit = _DEPTH_GAIN * _DEPTH_EDGE / 2
    filled = np.exp((levels + change.clip(-limit, limit) - 0.5) / _DEPTH_GAIN + middle)
    if depth.dtype.kind != "f":
        filled = filled.round().clip(1, np.iinfo(depth.dtype).max)
    kept = known | (_wide_holes(depth == 0, max_hole) & ~damaged)
    return np.where(kept, depth, filled).astype(depth.dtype), 1 - float(kept.mean())


def _wide_holes(holes: Array, max_hole: float) -> Array:
    """The whole of each hole that has room for a disc over `max_hole` pixels across."""
    to_rim = cv2.distanceTransform(holes.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    count, labels = cv2.connectedComponents(holes.astype(np.uint8), connectivity=4)
    is_wide = np.zeros(count, bool)
    is_wide[np.asarray(labels, np.int32)[2 * to_rim - 1 > max_hole]] = True
    return np.asarray(is_wide[np.asarray(labels, np.int32)])


def _flying(logs: Floats32, known: Array) -> Array:
    """Pixels with most of their neighbours measured, and none of them on the same surface."""
    padded, (height, width) = np.pad(np.where(known, logs, np.inf), 1, constant_values=np.inf), logs.shape
    supported = np.zeros_like(known)
    for row, column in set(itertools.product(range(3), repeat=2)) - {(1, 1)}:
        supported |= np.abs(padded[row : row + height, column : column + width] - logs) < 2 * _DEPTH_EDGE
    flying = known & ~supported & (cv2.boxFilter(known.astype(np.uint8), -1, (3, 3), normalize=False) > 5)
    return np.asarray(flying if flying.sum() < known.sum() / 2 else np.zeros_like(known))
