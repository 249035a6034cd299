"""A pose that the object may have in one image, with what the verifier says of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats


class Hypothesis(NamedTuple):
    pose: Floats
    """(4, 4), in the unit frame."""
    score: float
    unaided: float
    """The log-odds that it is right, if a search came up with it. For that, the image must prove it."""
    followed: float
    """The log-odds that it is right, if it was followed from a pose that was. Then the image need only allow it."""
    prior: float | None = None
    """What a search adds to `unaided`: less for rivals, more for a click or a mask. None if it was followed."""

    @property
    def fresh(self) -> float:
        """The log-odds that it is right, with no past to go by."""
        return self.unaided + (self.prior or 0.0)


def poses_of(hypotheses: Iterable[Hypothesis]) -> Floats:
    return np.array([each.pose for each in hypotheses]).reshape(-1, 4, 4)
