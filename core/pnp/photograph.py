"""Making 2D-3D matches between a photograph and an RGB-D frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.geometry.camera import Intrinsics

_LONGEST_SIDE = 1600
_MOST_FEATURES = 4000
_RATIO = 0.85
"""Looser than is usual, as the solver copes with wrong matches and is helped by more right ones."""
_DEPTH_EDGE = 0.05


def match_features(colour: Bytes, metres: Floats, intrinsics: Intrinsics, photograph: Bytes) -> tuple[Floats, Floats]:
    """(N, 2) pixels of the photograph, and (N, 3) points in the frame of the camera that took `colour` and `metres`."""
    window = np.ones((3, 3), np.uint8)
    # A feature on a depth edge could belong to either surface.
    steady = (metres > 0) & (cv2.dilate(metres, window) - cv2.erode(metres, window) < _DEPTH_EDGE * metres)
    known_pixels, known = _features(colour)
    columns, rows = known_pixels.round().astype(int).clip(0, np.array(metres.shape[::-1]) - 1).T
    usable = steady[rows, columns]
    points = intrinsics.back_project(known_pixels[:, 0], known_pixels[:, 1], metres[rows, columns])[usable]
    pixels, seen = _features(photograph)
    candidates: Sequence[Sequence[cv2.DMatch]] = (
        cv2.BFMatcher().knnMatch(seen, known[usable], 2) if len(seen) and usable.sum() > 1 else ()
    )
    pairs = [(best.queryIdx, best.trainIdx) for best, second in candidates if best.distance < _RATIO * second.distance]
    in_photograph, in_frame = np.array(pairs, int).reshape(-1, 2).T
    return pixels[in_photograph], points[in_frame]


def _features(image: Array) -> tuple[Floats, Array]:
    """SIFT: (N, 2) pixels and (N, 128) descriptors."""
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image
    zoom = min(_LONGEST_SIDE / max(grey.shape), 1)
    small = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    keypoints, descriptors = cv2.SIFT.create(_MOST_FEATURES, contrastThreshold=0.02).detectAndCompute(small, None)
    if not keypoints:
        return np.zeros((0, 2)), np.zeros((0, 128), np.float32)
    return (np.array([keypoint.pt for keypoint in keypoints]) + 0.5) / zoom - 0.5, descriptors
