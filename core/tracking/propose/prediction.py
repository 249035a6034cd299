"""Starts from an object's own tracks, cheapest first. Most frames need only the first."""

from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.motion import CALM_STEP, Motion, distance_between
from dotrack.core.tracking.refine.refinement import CALM, COARSE, FINE, SOLVE

_AWAY = 3.5
"""After so many frames with no sign of the object, its old place gets only a glance, and the rest is the search's."""


def from_tracks(estimation: Estimation) -> Iterator[Proposal]:
    """The caller must consider each before it asks for the next, as they end once the filter is sure.

    A long step may have slipped and still look right, so then they go on to DO's coarse maps.
    """
    for track in estimation.belief.tracks:
        motion, predicted = track.motion, track.motion.predict(estimation.now)
        yield Proposal(predicted[None], CALM if (is_calm := motion.is_calm) else FINE)
        if _is_done(estimation, is_calm):
            return
        for proposal in _further_attempts(estimation, motion, predicted):
            yield proposal
            if _is_done(estimation, proposal.refinement is COARSE):
                return


def _is_done(estimation: Estimation, is_enough: bool) -> bool:
    posterior = estimation.posterior
    return posterior.is_sure and (is_enough or (posterior.best is not None and posterior.best.step.is_calm))


def _further_attempts(estimation: Estimation, motion: Motion, predicted: Floats) -> Iterator[Proposal]:
    now, last = estimation.now, motion.pose
    if motion.is_missed and abs(now.time - motion.time) > _AWAY * now.interval:
        if not (estimation.belief.tentative or estimation.posterior.best):
            yield Proposal(last[None], COARSE)
        return
    if not estimation.posterior.is_sure:  # something beside the object may have misled the maps
        yield Proposal(np.array(motion.starts(now)), SOLVE)
    # The coarse maps reach so far that two starts which are close lead to one pose.
    for start in (last, predicted)[: 1 + (distance_between(last, predicted, motion.radius) >= CALM_STEP)]:
        yield Proposal(start[None], COARSE, predicted)
