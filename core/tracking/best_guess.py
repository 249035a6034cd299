"""The best that a whole search of one image comes up with, whether or not it would be reported."""

from typing import NamedTuple

from dotrack.core.arrays import Floats
from dotrack.core.tracking.inspection.cues import Figures, figures_of
from dotrack.core.tracking.inspection.portrait import portrait_of
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import View, ViewChecker
from dotrack.core.tracking.tracked import TrackedObject
from dotrack.core.tracking.tracks import Belief


class Guess(NamedTuple):
    pose: Floats
    """In the unit frame."""
    log_odds: float
    lead: float
    """Over another pose in its place."""
    figures: Figures


def best_guess(model: TrackingModel, view: View) -> Guess | None:
    tracked = TrackedObject(model, Belief())
    tracked.searcher.search(estimation := tracked.begin(ViewChecker().observe([view], None, is_tracking=False)))
    if not estimation.posterior.ranked:
        return None
    best = estimation.posterior.ranked[0]
    portrait = portrait_of(model, estimation.images[0], best.candidate.pose)
    return Guess(portrait.pose, best.log_odds, best.lead, figures_of(portrait))
