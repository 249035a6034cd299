"""The learned maps of denoising. Intensities run from 0 to 1."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32

Noise = Literal["salt-pepper", "random", "mixed"]

RESOLUTION = 512
"""Differences are looked up in steps of one over this."""
RADIUS = 2
# Half of the 5 x 5 neighbourhood, from near to far: each has its opposite. Offsets of one length share their weights.
OFFSETS = (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (2, 1), (1, -2), (2, -1), (2, 2), (2, -2)
RINGS = 0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4


class Layout(NamedTuple):
    """Which weight a pixel's neighbour reads."""

    bin_of: Array
    """(2 RESOLUTION + 1,) int32: the bin of each difference from -1 to 1."""
    bins: int
    pairs: int
    """How many of OFFSETS are used."""
    contextual: bool
    """If so, the weight also goes by the opposite neighbour's difference and by which pixels are trusted, and it
    multiplies the difference. If not, it is the paper's: one number for each bin."""
    keeps_known: bool
    """Whether pixels outside the mask are taken to be exact, and left alone."""

    @property
    def feature_length(self) -> int:
        """The data term's weights, then the neighbours'."""
        return self.bins + (
            (RINGS[self.pairs - 1] + 1) * 8 * (self.bins // 2 + 1) * self.bins if self.contextual else self.bins
        )


def make_layout(edges: Floats, pairs: int, contextual: bool, keeps_known: bool) -> Layout:
    """`edges` part the bins. They ascend, and a contextual layout's are symmetric about a middle bin."""
    differences = (np.arange(2 * RESOLUTION + 1) + 0.5) / RESOLUTION - 1
    return Layout(np.searchsorted(edges, differences).astype(np.int32), len(edges) + 1, pairs, contextual, keeps_known)


@dataclass(frozen=True, eq=False)
class DenoisingModel:
    noise: Noise
    layout: Layout
    levels: Floats
    """(L,): the share of noisy pixels that each sequence of maps is for."""
    maps: Floats32
    """(L, T, 1, F)."""
    max_steps: int
    settings: dict[str, object]
    """How it was trained, for the record."""

    def nearest_level(self, share: float) -> int:
        return int(np.abs(self.levels - share).argmin())
