"""A pose that the object may have in one image, with what the verifier says of it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.tracking.terms.contour import Cues

SAME_PLACE = 1.0
"""Radii between two centres. Farther apart, there may be two of the object, and both poses right."""
MESH_ERROR = math.log(20)
"""A mesh's own errors can make one look-alike fit better than another by up to these log-odds."""
_COLOURS_SAY = 0.6
"""Against depth's, between two poses. Colour can be late, and depth is what the pose is of."""
_APART = 0.2
"""Radii and radians: about the error up to which a pose is right."""


class Hypothesis(NamedTuple):
    pose: Floats
    """(4, 4), in the unit frame."""
    score: float
    detection: float
    """The log-odds that it is right, if a search came up with it. For that, the image must prove it."""
    tracking: float
    """The log-odds that it is right, if it was followed from a pose that was. Then the image need only allow it."""
    prior: float | None = None
    """What a search adds to `detection`: less for rivals, more for a click or a mask. None if it was followed."""
    support: float = 0.0
    """Log-odds that colour adds to `detection`. They prove nothing for later, as its colours may be learned from it."""
    colour_against: float = 0.0
    """Log-odds that colour has against it. Colour may be at fault, so they lower its rank, and cannot end a track."""
    veto: float = 0.0
    """Log-odds that it is another thing, in another colour. They count unless it carries a track on."""
    texture: float = 0.0
    """The log-odds that the texture is turned the right way."""
    colour_cues: Cues | None = None
    tipped: float = 0.0
    """Log-odds against the step to it, if it stands on another side than the object did."""

    @property
    def fresh(self) -> float:
        """The log-odds that it is right, with no past to go by."""
        return self.detection + self.support - self.veto + (self.prior or 0.0)

    @property
    def fit(self) -> float:
        """All that the image says, for comparing it with another."""
        return self.detection + _COLOURS_SAY * (self.support - self.colour_against) - self.veto

    def is_rival_of(self, other: "Hypothesis") -> bool:
        """Whether the two are in one place and yet differ, so that only one can be right. Poses must be contiguous."""
        if self.pose is other.pose:
            return False
        return entry_point(_are_rivals, self.pose, other.pose)(self.pose, other.pose)


@kernel
def _are_rivals(pose: Floats, other: Floats) -> bool:
    widest = squared_shift = 0.0
    for row in range(3):
        squared_shift += (pose[row, 3] - other[row, 3]) ** 2
        for column in range(4):
            widest = max(widest, abs(pose[row, column] - other[row, column]))
    return widest > _APART and squared_shift < SAME_PLACE**2


def poses_of(hypotheses: Iterable[Hypothesis]) -> Floats:
    return np.array([each.pose for each in hypotheses]).reshape(-1, 4, 4)
