"""Whether a colour image lines up with its depth image: by how well its edges run along the steps in depth.

An edge at the angle a is the vector (cos 2a, sin 2a) times a strength up to 1. The product of two is then positive
where they are parallel and negative where they cross, so unrelated images agree by 0 on average.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats32

_WIDTH = 160
"""Pixels, at which all is compared."""
_STEP = 0.04
"""Of the distance."""
_CONTRAST = 12.0
"""Of 255: an edge of this contrast has half of the full strength."""
_ZOOMS = 1.04 ** np.arange(-14, 15)
"""A depth camera and its colour camera differ in focal length by up to 1.7."""
_REACH, _NEAR = 20, 2
"""Pixels of shift: the most that is tried, and what a stereo camera's swelling or a late picture explains."""
_FEWEST_EDGES = 60.0
_BEYOND_CHANCE = 0.1
_LINED_UP, _PLAINLY_OFF = 0.8, 0.55
"""Of the best fit: what the fit in place is above, or below."""


class Edges(NamedTuple):
    depth: Floats32
    """(H, W, 2)."""
    colour: Floats32

    @classmethod
    def of(cls, depth: Array, colour: Bytes) -> "Edges":
        size = _WIDTH, max(round(_WIDTH * depth.shape[0] / depth.shape[1]), 1)
        return cls(_depth_edges(depth, size), _colour_edges(colour, size))

    @property
    def are_enough(self) -> bool:
        return bool(np.linalg.norm(self.depth, axis=2).sum() > _FEWEST_EDGES)

    def agreement(self, zoom: float, reach: int) -> Floats32:
        """(2 reach + 1, 2 reach + 1), from -1 to 1: for each shift of the colour, once it is shrunk by `zoom`."""
        height, width = self.depth.shape[:2]
        middle = np.array([width - 1, height - 1]) / 2
        warp = np.column_stack([np.eye(2) / zoom, middle * (1 - 1 / zoom) + reach])
        colour = cv2.warpAffine(self.colour, warp, (width + 2 * reach, height + 2 * reach))
        # Only the steps that the colour camera sees can count.
        seen = cv2.warpAffine(np.ones((height, width), np.float32), warp, colour.shape[1::-1])
        strength = np.linalg.norm(self.depth, axis=2)
        total = np.maximum(cv2.matchTemplate(seen, strength, cv2.TM_CCORR), max(strength.sum() / 3, _FEWEST_EDGES))
        return np.asarray(cv2.matchTemplate(colour, self.depth, cv2.TM_CCORR) / total, np.float32)

    def fit_in_place(self) -> float:
        return float(self.agreement(1.0, 0)[0, 0])

    def fits(self) -> Floats32:
        """For every zoom and shift, and then for each way to flip it. A mean over frames says more than one's."""
        signs = {-1: (1, 1), 0: (1, -1), 1: (1, -1)}  # a mirror turns the angle a into -a
        flipped = (cv2.flip(self.colour, way) * np.array(sign, np.float32) for way, sign in signs.items())
        others = [Edges(self.depth, np.asarray(colour, np.float32)).agreement(1.0, _REACH) for colour in flipped]
        return np.array([*(self.agreement(zoom, _REACH) for zoom in _ZOOMS), *others])


def lines_up(fits: Sequence[Floats32]) -> bool | None:
    """From some frames' `Edges.fits`. None where they do not tell: it takes a far better fit elsewhere to say no."""
    if not fits:
        return None
    mean, middle, near = np.mean(fits, axis=0), len(_ZOOMS) // 2, slice(_REACH - _NEAR, _REACH + _NEAR + 1)
    in_place, best = mean[middle - 1 : middle + 2, near, near].max(), mean.max()
    if in_place > max(_LINED_UP * best, _BEYOND_CHANCE):
        return True
    return False if in_place < min(_PLAINLY_OFF * best, best - _BEYOND_CHANCE) else None


def fits_better(edges: Edges, other: Edges) -> bool:
    """Plainly so. They are two colour images for one depth image."""
    return edges.are_enough and edges.fit_in_place() > other.fit_in_place() + _BEYOND_CHANCE / 2


def _depth_edges(depth: Array, size: tuple[int, int]) -> Floats32:
    small = cv2.resize(depth.astype(np.float32), size, interpolation=cv2.INTER_NEAREST_EXACT)
    for _ in range(4):  # a shadow beside an object belongs to what lies behind it
        small = np.where(small > 0, small, cv2.dilate(small, np.ones((3, 3), np.uint8)))
    distance = np.log(np.maximum(cv2.medianBlur(small, 3), 1e-6))
    across, down = cv2.Sobel(distance, -1, 1, 0) / 4, cv2.Sobel(distance, -1, 0, 1) / 4
    slope = np.hypot(across, down)
    step = slope - cv2.morphologyEx(slope, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))  # a slanted table is no step
    strength = np.clip(2 * step / _STEP - 1, 0, 1) * (cv2.erode(small, np.ones((5, 5), np.uint8)) > 0)
    doubled = np.dstack([across**2 - down**2, 2 * across * down])
    return np.asarray(doubled * (strength / np.maximum(slope**2, 1e-12))[..., None], np.float32)


def _colour_edges(colour: Bytes, size: tuple[int, int]) -> Floats32:
    small = cv2.resize(colour, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    across, down = cv2.Sobel(small, -1, 1, 0) / 4, cv2.Sobel(small, -1, 0, 1) / 4
    xx, yy, xy = ((first * second).mean(axis=2) for first, second in ((across, across), (down, down), (across, down)))
    doubled = np.dstack([xx - yy, 2 * xy]) / (xx + yy + _CONTRAST**2)[..., None]
    return np.asarray(cv2.GaussianBlur(doubled, (0, 0), 0.8), np.float32)
