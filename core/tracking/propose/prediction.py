"""Starts from an object's own tracks, cheapest first. Most frames need only the first."""

from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.motion import CALM_STEP, Motion, distance_between
from dotrack.core.tracking.propose.snapping import snaps
from dotrack.core.tracking.refine.refinement import (
    CALM,
    COARSE,
    COARSE_BY_COLOUR,
    FINE,
    FINE_BY_COLOUR,
    SOLVE,
    SOLVE_BY_COLOUR,
)
from dotrack.core.tracking.terms.term import has_colour

_AWAY = 3.5
"""After so many frames with no sign of the object, its old place gets only a glance, and the rest is the search's."""


def from_tracks(estimation: Estimation) -> Iterator[Proposal]:
    """The caller must consider each before it asks for the next, as they end once the filter is sure.

    The term that held a track's last pose leads first. Colour may be late, so it never has the only try.
    """
    for track in estimation.belief.tracks:
        motion, predicted = track.motion, track.motion.predict(estimation.now)
        for attempts in (_by_colour, _by_depth) if track.is_by_colour else (_by_depth, _by_colour):
            yield from attempts(estimation, motion, predicted)
            if estimation.posterior.is_sure and _is_held_by_depth(estimation):
                return
        if estimation.posterior.is_sure:
            return


def _by_depth(estimation: Estimation, motion: Motion, predicted: Floats) -> Iterator[Proposal]:
    """A long step may have slipped and still look right, so then it goes on to DO's coarse maps."""
    if not any(image.has_depth for image in estimation.images):
        return
    yield Proposal(predicted[None], CALM if motion.is_calm else FINE)
    best = estimation.posterior.best
    if _is_done(estimation, motion.is_calm) and not (best and motion.is_sudden(best.step)):
        return
    if _is_long_away(estimation, motion):
        if not (estimation.belief.tentative or estimation.posterior.best):
            yield Proposal(motion.pose[None], COARSE)
        return
    yield Proposal(np.array(motion.starts(estimation.now)), SOLVE)  # something beside it may have misled the maps
    # The coarse maps reach so far that two starts which are close lead to one pose.
    for start in (motion.pose, predicted)[: 1 + (distance_between(motion.pose, predicted, motion.radius) >= CALM_STEP)]:
        if not _is_done(estimation, start is not motion.pose):
            yield Proposal(start[None], COARSE, predicted)


def _by_colour(estimation: Estimation, motion: Motion, predicted: Floats) -> Iterator[Proposal]:
    """The solver comes first, as the maps also stir the axes that an outline hardly fixes."""
    yield from snaps(estimation, predicted)
    if not any(map(has_colour, estimation.sights)):
        return
    yield Proposal(predicted[None], SOLVE_BY_COLOUR)
    if _is_done(estimation, motion.is_calm):
        return
    starts = np.array(motion.starts(estimation.now))
    yield Proposal(starts, FINE_BY_COLOUR, predicted)
    if not (estimation.posterior.is_sure or _is_long_away(estimation, motion)):
        yield Proposal(starts, COARSE_BY_COLOUR, predicted)


def _is_done(estimation: Estimation, is_enough: bool) -> bool:
    posterior = estimation.posterior
    return posterior.is_sure and (is_enough or (posterior.best is not None and posterior.best.step.is_calm))


def _is_held_by_depth(estimation: Estimation) -> bool:
    return (best := estimation.posterior.best) is not None and not best.candidate.is_by_colour


def _is_long_away(estimation: Estimation, motion: Motion) -> bool:
    return motion.is_missed and abs(estimation.now.time - motion.time) > _AWAY * estimation.now.interval
