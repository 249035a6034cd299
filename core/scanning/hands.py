"""Telling a hand from what it holds.

An arm is where the object cannot be. Its colours are then followed along the fingers, as far as they are not the
object's. So a glove or coloured light does no harm.
"""

import cv2
import numpy as np
from scipy import ndimage

from dotrack.core.arrays import Array, Bytes
from dotrack.core.scanning.picture import grown

_RED, _BLUE = (0.04, 0.8), (-0.65, 0.3)
"""The logarithms of red and of blue over green, for skin of any shade under usual lights."""
_CELLS = 40, 40, 8
_LEAST, _MOST = (-1.2, -1.2, 2.0), (1.2, 1.2, 6.0)
"""Of those two logarithms, and of green's own."""
_FEWEST, _BARE_ARM = 15, 60
"""Pixels."""
_LIKELIER, _RARE = 5.0, 2e-4
_LOG = np.log(np.arange(256, dtype=np.float32) + 8)


def may_be_skin(colour: Bytes) -> Array:
    red, blue, _ = _hues(colour)
    return np.asarray((red > _RED[0]) & (red < _RED[1]) & (blue > _BLUE[0]) & (blue < _BLUE[1]))


class Hands:
    """It remembers the colours of bare arms, for the frames in which only fingers show."""

    def __init__(self) -> None:
        self._skin = np.zeros(_CELLS, np.float32)

    def find(self, colour: Bytes | None, attached: Array, own: Array, foreign: Array, far: Array | None) -> Array:
        """All are (H, W) masks.

        They are of the object and all that touches it; of its known surface; of what cannot be it; and of what is so
        far out that it is an arm if it has the colour of skin. With no `far`, what is foreign is known to be an arm.
        """
        suspect = foreign if far is None else foreign | far
        if colour is None or not (self._skin.any() or np.count_nonzero(attached & suspect) >= _FEWEST):
            return np.zeros_like(attached)
        skin, cells = foreign if far is None else may_be_skin(colour), _cells(colour)
        arm = ~grown(~(attached & ~own & (foreign | (suspect & skin))), 2)
        in_any_light = np.broadcast_to(_counts(cells[own]).sum(axis=2, keepdims=True), _CELLS)
        rarest = _LIKELIER * _shares(in_any_light) + _RARE
        alike = _without_specks(attached & (_shares(_counts(cells[arm])) > rarest)[cells])
        regions: Array = cv2.connectedComponents(grown(alike, 1).astype(np.uint8))[1]
        hand = (np.bincount(regions[arm & alike], minlength=regions.max() + 1) >= _FEWEST)[regions]
        if np.count_nonzero(hand & arm & skin) >= _BARE_ARM:
            self._skin += _counts(cells[hand & arm & skin])
        return np.asarray(hand | _without_specks(attached & ~own & (_shares(self._skin) > rarest)[cells]))


def _hues(colour: Bytes) -> tuple[Array, Array, Array]:
    red, green, blue = cv2.split(cv2.LUT(cv2.blur(colour, (3, 3)), _LOG))
    return red - green, blue - green, green


def _cells(colour: Bytes) -> Array:
    """(H, W): each pixel's place in a flattened histogram."""
    scales = zip(_hues(colour), _LEAST, _MOST, _CELLS, strict=True)
    steps = [((values - low) * (count / (high - low))).astype(int) for values, low, high, count in scales]
    return np.asarray(np.ravel_multi_index(steps, _CELLS, mode="clip"))


def _counts(cells: Array) -> Array:
    return np.bincount(cells, minlength=int(np.prod(_CELLS))).reshape(_CELLS).astype(np.float32)


def _shares(counts: Array) -> Array:
    return np.asarray(ndimage.gaussian_filter(counts, 1.0).reshape(-1) / max(counts.sum(), 1))


def _without_specks(mask: Array) -> Array:
    return np.asarray(cv2.medianBlur(mask.astype(np.uint8), 3) > 0)
