"""First estimates, which the maps then improve."""

import math

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.denoising.model import Noise

_SIGMA = 0.8
_FAINT = 1e-4
_TONES, _TONE_WIDTH = 17, 0.13


def first_estimate(image: Floats32, known: Array, noise: Noise, level: float) -> Floats32:
    """For the maps of this noise and level."""
    return smooth_fill(image, known) if noise == "salt-pepper" else _local_mode(image, known, level)


def _local_mode(image: Floats32, known: Array, level: float) -> Floats32:
    """Random values spread evenly, so even where they are most pixels, the true ones still make the local peak."""
    sigma = max(0.5 * math.sqrt(level) / (1 - level), 1.0)  # wide enough for that peak to stand out
    total, weight = np.zeros_like(image), np.zeros_like(image)
    for tone in np.linspace(0, 1, _TONES, dtype=np.float32):
        near = np.maximum(1 - np.abs(image - tone) * np.float32(1 / _TONE_WIDTH), 0) * known
        peak = np.square(np.square(np.square(cv2.GaussianBlur(near, (0, 0), sigma)))) + np.float32(1e-25)
        total += tone * peak
        weight += peak
    return np.asarray(total / weight, np.float32).clip(0, 1)


def smooth_fill(image: Floats32, known: Array) -> Floats32:
    """Masked pixels take a Gaussian mean of the known ones around them. Wide holes take it from coarser images."""
    if known.all():
        return image.copy()
    weight = known.astype(np.float32)
    return np.where(known, image, _spread(image * weight, weight)).clip(0, 1)


def _spread(total: Array, weight: Array) -> Floats32:
    blurred_total, blurred_weight = (cv2.GaussianBlur(layer, (5, 5), _SIGMA) for layer in (total, weight))
    if blurred_weight.min() > _FAINT or max(total.shape) <= 2:
        return np.asarray(blurred_total / np.maximum(blurred_weight, 1e-20), np.float32)
    coarse = cv2.resize(_spread(cv2.pyrDown(total), cv2.pyrDown(weight)), total.shape[::-1])
    return np.asarray((blurred_total + _FAINT * coarse) / (blurred_weight + _FAINT), np.float32)


def nearest_fill(image: Floats32, known: Array) -> Floats32:
    """Masked pixels take the value of the nearest known one, so that none falls between two surfaces."""
    holes = (~known).astype(np.uint8)
    labels = cv2.distanceTransformWithLabels(holes, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)[1]
    return np.asarray(image[known].take(np.asarray(labels, np.int32) - 1), np.float32)
