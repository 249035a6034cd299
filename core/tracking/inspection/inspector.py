"""Which of a frame's candidates are inspected. That costs ten times as much as refining one."""

import math
from collections.abc import Sequence

from dotrack.core.tracking.inspection.verdict import MOST_GAIN, inspect
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import HOPELESS, TRACKING, UNLIKELY
from dotrack.core.tracking.tracks import SAME_PLACE, Candidate

_IF_TRACKED = 4.0
"""By about so much a pose's tracking score lies above its detection score."""
_BETTER = 1.0
"""Log-odds."""


class Inspector:
    """Unless it `is_thorough`, a pose shares the verdict on one in its place that depth likes about as well."""

    def __init__(self, model: TrackingModel, images: Sequence[PosedImage], is_thorough: bool) -> None:
        self._model, self._images, self._is_thorough = model, images, is_thorough
        self._seen: list[tuple[Candidate, float, float]] = []

    def rescored(self, candidate: Candidate, is_from_colour: bool) -> Candidate:
        """For an object whose colours are unknown."""
        is_beyond_help = candidate.fresh_odds + MOST_GAIN < UNLIKELY
        if is_beyond_help if is_from_colour else candidate.detection < HOPELESS:
            return candidate
        detection = self._scores(candidate, may_share=not is_from_colour)[1]
        detection -= max(candidate.by_depth - candidate.tracking, 0.0)  # what other cameras hold against it
        return candidate._replace(detection=detection, tracking=max(candidate.tracking, detection + _IF_TRACKED))

    def doubted(self, jump: Candidate) -> Candidate:
        """Known colours say more than an inspection can. So that only takes from the prior what it takes from depth."""
        if jump.prior or jump.is_by_colour or jump.detection < HOPELESS or jump.tracking < UNLIKELY:
            return jump
        by_depth, detection = self._scores(jump, may_share=False)
        return jump._replace(prior=min(detection - min(by_depth, TRACKING), 0.0))

    def _scores(self, candidate: Candidate, may_share: bool) -> tuple[float, float]:
        for other, by_depth, detection in reversed(self._seen) if may_share and not self._is_thorough else ():
            gain = candidate.detection - other.detection
            if gain < _BETTER and math.dist(candidate.pose[:3, 3], other.pose[:3, 3]) < SAME_PLACE * self._model.radius:
                return by_depth + gain, detection + gain
        scores = inspect(candidate, self._model, self._images[candidate.view])
        self._seen += [(candidate, *scores)] * may_share
        return scores
