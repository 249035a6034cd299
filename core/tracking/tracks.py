"""A chain of poses, and how a new pose carries it on. `belief.py` gives the sum, and chooses among tracks.

What is `jitted` here serves both the belief and `cruise.py`.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, jitted, kernel
from dotrack.core.tracking.hypothesis import MESH_ERROR, SAME_PLACE, Hypothesis
from dotrack.core.tracking.motion import FROM_NOWHERE, Measures, Motion, Step, measure_step, step_likelihood
from dotrack.core.tracking.odds import SURE_CHANCE, TRACKING, UNCERTAIN, chance
from dotrack.core.tracking.score.colour import MOST_SUPPORT

FOLLOWED_RIGHT = 0.98
"""The chance that a pose followed from a right one is right, before the image is seen."""
_VIEWS_AVERAGED = 6
"""Proof is the mean over this many frames..."""
_LUCK = 1.5
"""...less what one lucky frame may add, which shrinks with the root of their number."""
_CREDIT = 2.5
"""The most that a track's proof from before a break adds to its views since."""
_SLIPPED = 1.5
"""How much a fit that has dropped after a long step counts toward more work."""


class Track(NamedTuple):
    """A chain of poses, up to the last frame."""

    motion: Motion
    log_odds: float = math.inf
    proof: float = math.inf
    """The log-odds that it was ever on the object. The defaults are for a pose that the user gave."""
    prior: float = 0.0
    """That of the last search that found it."""
    mean_detection: float = 0.0
    views: int = 0
    """How many frames that mean is over."""
    credit: float = -math.inf
    """What is left of its proof from before a break."""

    def broken_off(self) -> "Track":
        """What is found in its place next may be the hand that hid it, which then looks the same in every frame."""
        return self._replace(proof=-math.inf, credit=max(self.credit, min(self.proof, _CREDIT)))


class Estimate(NamedTuple):
    """A hypothesis, weighed against the past."""

    hypothesis: Hypothesis
    log_odds: float
    rank: float
    """What hypotheses are compared by: the image, and the step from the held track."""
    inherited: float = -math.inf
    """Before its track's proof caps it."""
    parent: Track | None = None
    """The track that it carries on."""
    step: Step = FROM_NOWHERE


class Vacancy(NamedTuple):
    """What this frame has shown of a track's old place. Both are from 0 to 1."""

    missing: float = 0.0
    """How far following has failed to find the object there."""
    seen_through: float = 0.0
    """How plainly the place is empty."""


NO_VACANCY = Vacancy()
Weighed = tuple[Measures, float, float, float]
"""A step, its log-likelihood, the inherited log-odds, and the log-odds if the step is continuous."""


@jitted
def vacated(free_space: Vacancy, shift: float) -> float:
    """The object may only be hidden in its old place, unless that is empty or a pose `shift` radii away takes it up."""
    return free_space.missing * max(free_space.seen_through, 1 / (1 + shift**4))


def carrying_on(
    track: Track, hypothesis: Hypothesis, free_space: Vacancy = NO_VACANCY, allowance: float = 0.0
) -> Estimate:
    """`allowance` is for an object that is unlike its mesh. All poses must be contiguous."""
    pose, _, detection, tracking, given_prior, support, _, _, _, _, tipped = hypothesis
    prior, onward = track.prior if given_prior is None else given_prior, np.empty((4, 4))
    measures, of_step, inherited, log_odds = _compiled_weighing()(
        track, pose, (detection, tracking, prior, support, tipped), free_space, allowance, onward
    )
    step, rank = Step.of(measures, onward), hypothesis.fit + of_step - tipped
    if not step.is_continuous:
        return _after_leap(track.broken_off(), hypothesis, step, inherited + allowance, rank, allowance)
    if given_prior is None and prior:
        hypothesis = hypothesis._replace(prior=prior)
    return Estimate(hypothesis, log_odds, rank, inherited, track, step)


@functools.cache
def _compiled_weighing() -> Callable[..., Weighed]:
    pose = np.eye(4)
    return entry_point(_weigh_step, Track(Motion(pose, pose)), pose, (0.0,) * 5, NO_VACANCY, 0.0, pose)


@kernel
def _weigh_step(
    track: Track, pose: Floats, odds: tuple[float, ...], free_space: Vacancy, allowance: float, onward: Floats
) -> Weighed:
    """A kernel cannot take a `Hypothesis`, as its optional fields change its type."""
    detection, tracking, prior, support, tipped = odds
    hypothesis = Hypothesis(pose, 0.0, detection, tracking, None, support, 0.0, 0.0, 0.0, None, tipped)
    return weigh_step(track, hypothesis, prior, free_space, allowance, onward)


@jitted
def weigh_step(
    track: Track, hypothesis: Hypothesis, prior: float, free_space: Vacancy, allowance: float, onward: Floats
) -> Weighed:
    """`onward` is as in `measure_step`."""
    last, expected, usual, unseen = track.motion
    measures = measure_step(hypothesis.pose, last, expected, usual, unseen, onward)
    shift, surprise = measures[1:3]
    inherited = _inherited_odds(track, hypothesis, step_likelihood(surprise, unseen, vacated(free_space, shift)))
    log_odds = _continued_odds(track, hypothesis, prior, shift, inherited, allowance)
    return measures, step_likelihood(surprise, unseen, 0.0), inherited, log_odds


@jitted
def _inherited_odds(track: Track, hypothesis: Hypothesis, of_step: float) -> float:
    """By Bayes' rule, where a pose that has slipped stays slipped."""
    was_right = -math.log1p(math.exp(-track.log_odds) / (1 - FOLLOWED_RIGHT))
    return hypothesis.tracking + of_step - hypothesis.tipped + was_right


@jitted
def _continued_odds(
    track: Track, hypothesis: Hypothesis, prior: float, shift: float, inherited: float, allowance: float
) -> float:
    mean, proof = _mean_with(track, hypothesis.detection), track.proof
    fresh = min(hypothesis.detection, mean) + hypothesis.support + prior  # one good frame does not undo the doubts
    if track.log_odds >= TRACKING and track.views > 1 and mean + track.prior >= UNCERTAIN:
        proof = max(proof, TRACKING)  # or a fit that hovers at the threshold would flicker
    proof = max(proof, mean + allowance + track.credit)
    return max(fresh, min(inherited, proof, _most_if_far(hypothesis, shift, allowance)))


def _after_leap(
    track: Track, hypothesis: Hypothesis, step: Step, inherited: float, rank: float, allowance: float
) -> Estimate:
    """It may be on another thing, or on another face."""
    proof = hypothesis.detection + allowance + track.credit
    log_odds = min(inherited, proof, _most_if_far(hypothesis, step.shift, allowance)) - hypothesis.veto
    rank += max(hypothesis.texture - MESH_ERROR, 0.0)
    if step.shift > SAME_PLACE:
        log_odds = with_colour_against(log_odds, hypothesis)
    elif step.is_wide_turn:  # a look-alike, which may owe its good fit to the mesh's errors
        rank -= min(max(hypothesis.detection, 0.0), MESH_ERROR)
    return Estimate(hypothesis, log_odds, rank, inherited, track, step)


@jitted
def _most_if_far(hypothesis: Hypothesis, shift: float, allowance: float) -> float:
    """However fast it moves, what is far from its place must look like it."""
    if shift <= SAME_PLACE:
        return math.inf
    return hypothesis.detection + hypothesis.support + allowance + _CREDIT - math.log(shift)


@jitted
def _mean_with(track: Track, detection: float) -> float:
    return track.mean_detection + (detection - track.mean_detection) / min(track.views + 1, _VIEWS_AVERAGED)


def with_colour_against(log_odds: float, hypothesis: Hypothesis) -> float:
    """For what may be another thing. The object's colours can keep that `uncertain`, but lose none."""
    return max(log_odds - max(hypothesis.colour_against, min(-hypothesis.texture, MOST_SUPPORT)), min(log_odds, 0.0))


def doubt_of(best: Estimate, allowance: float) -> float:
    """From 0 to 1: what buys more work on this frame.

    Unlike the confidence, it goes by what this object can do. A pose that has slid along a face can still seem
    likely, but less so than its track did, and no search will help an object that is unlike its mesh.
    """
    drop = 0.0
    if best.parent and best.parent.views and best.step.is_continuous and not best.step.is_calm:
        drop = _SLIPPED * max(best.parent.mean_detection - best.hypothesis.detection, 0.0)
    return doubt_from(best.hypothesis, max(best.inherited, best.log_odds) + allowance - drop)


@jitted
def doubt_from(hypothesis: Hypothesis, log_odds: float) -> float:
    return chance(2 * max(hypothesis.colour_against - hypothesis.support - _LUCK, 0.0) - log_odds)


@jitted
def is_sure(log_odds: float, doubt: float) -> bool:
    return log_odds >= TRACKING and doubt < 1 - SURE_CHANCE


def extended(estimate: Estimate, is_held: bool) -> Track:
    """A guess has never convinced, and has no proof but its present views."""
    hypothesis, log_odds, _, inherited, parent, step = estimate
    pose = hypothesis.pose
    motion = Motion(pose, pose if step.onward is None else step.onward, step.usual) if parent else Motion(pose, pose)
    if not (parent and is_held):
        parent = (parent or Track(motion))._replace(proof=-math.inf)
    if not step.is_continuous:
        parent = parent._replace(views=0)
    return with_view(parent, motion, hypothesis.detection, hypothesis.prior or 0.0, log_odds, inherited)


@jitted
def with_view(track: Track, motion: Motion, detection: float, prior: float, log_odds: float, inherited: float) -> Track:
    mean, views = _mean_with(track, detection), min(track.views + 1, _VIEWS_AVERAGED)
    proof = max(track.proof, mean + prior - _LUCK / math.sqrt(views))
    if min(log_odds, mean + prior) >= TRACKING and views == _VIEWS_AVERAGED:  # too many for luck
        proof = max(proof, TRACKING)
    carried = max(log_odds, inherited) if log_odds >= TRACKING else log_odds
    return Track(motion, carried, proof, prior, mean, views, track.credit)
