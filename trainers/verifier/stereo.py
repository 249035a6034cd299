"""Depth by a real stereo matcher, OpenCV's, from a simulated pair of images. Its faults are a stereo camera's own."""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats32
from dotrack.trainers.verifier.scenes import SHAPE, Scene
from dotrack.trainers.verifier.shapes import Rng

_SIZE = SHAPE[1] // 2, SHAPE[0] // 2
_DISPARITIES, _SUBPIXELS = 64, 16
_ROWS, _COLUMNS = np.indices(_SIZE[::-1], np.float32)


def measure_by_stereo(scene: Scene, colour: Bytes, rng: Rng) -> Array:
    """(H, W) uint16 millimetres, with 0 for holes. Half of the cameras project a speckle pattern."""
    depth = cv2.resize(np.minimum(scene.depth, np.float32(8)), _SIZE, interpolation=cv2.INTER_NEAREST_EXACT)
    at_one_metre = float(min(scene.camera.fx / 2 * rng.uniform(0.018, 0.1), 0.8 * _DISPARITIES * np.median(depth) / 2))
    dots = cv2.GaussianBlur((rng.random(_SIZE[::-1]) < rng.uniform(0.02, 0.2)).astype(np.float32), (0, 0), 0.6)
    grey = cv2.resize(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), _SIZE, interpolation=cv2.INTER_AREA)
    left = grey * (0.6 + dots * np.float32(rng.uniform(0.3, 2) * (rng.random() < 0.5)))
    noise, window = rng.uniform(0.5, 3), int(rng.choice([3, 5, 7, 9]))
    pair = (each + rng.normal(0, noise, depth.shape) for each in (left, _from_the_right(left, at_one_metre / depth)))
    matcher = cv2.StereoSGBM.create(
        numDisparities=_DISPARITIES,
        blockSize=window,
        P1=8 * window**2,
        P2=int(rng.uniform(24, 96)) * window**2,
        uniquenessRatio=int(rng.integers(0, 15)),
        speckleWindowSize=50,
        speckleRange=2,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    first, second = (np.pad(each.clip(0, 255).astype(np.uint8), ((0, 0), (_DISPARITIES, 0))) for each in pair)
    disparity = matcher.compute(first, second)[:, _DISPARITIES:] / _SUBPIXELS
    measured = np.where(disparity > at_one_metre / 6, 1000 * at_one_metre / np.maximum(disparity, 1e-3), 0)
    return np.asarray(cv2.resize(measured.astype(np.uint16), SHAPE[::-1], interpolation=cv2.INTER_NEAREST))


def _from_the_right(left: Array, disparity: Array) -> Floats32:
    """What is nearest wins a pixel."""
    seen = np.zeros_like(disparity)
    np.maximum.at(seen, (_ROWS.astype(int), np.rint(_COLUMNS - disparity).astype(int).clip(0)), disparity)
    closed = cv2.morphologyEx(seen, cv2.MORPH_CLOSE, np.ones((1, 3), np.uint8))
    return np.asarray(cv2.remap(left, _COLUMNS + closed, _ROWS, cv2.INTER_LINEAR), np.float32)
