"""A chain of poses, and how a new pose carries it on. `belief.py` gives the sum, and chooses among tracks."""

import math
from typing import NamedTuple

from dotrack.core.tracking.colour.evidence import MOST_SUPPORT
from dotrack.core.tracking.follow.motion import FROM_NOWHERE, Motion, Step
from dotrack.core.tracking.hypothesis import MESH_ERROR, SAME_PLACE, Hypothesis
from dotrack.core.tracking.odds import TRACKING, UNCERTAIN, chance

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
    mean_unaided: float = 0.0
    views: int = 0
    """How many frames that mean is over."""
    credit: float = -math.inf
    """What is left of its proof from before a break."""

    def broken_off(self) -> "Track":
        """What is found in its place next may be the hand that hid it, which then looks the same in every frame."""
        return self._replace(proof=-math.inf, credit=max(self.credit, min(self.proof, _CREDIT)))

    def mean_with(self, unaided: float) -> float:
        return self.mean_unaided + (unaided - self.mean_unaided) / min(self.views + 1, _VIEWS_AVERAGED)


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


def carrying_on(
    track: Track, hypothesis: Hypothesis, step: Step, vacated: float = 0.0, allowance: float = 0.0
) -> Estimate:
    """`vacated` is as in `Motion.log_likelihood`, and `allowance` is for an object that is unlike its mesh."""
    motion, is_continuous = track.motion, step.is_continuous
    # By Bayes' rule, where a pose that has slipped stays slipped.
    was_right = -math.log1p(math.exp(-track.log_odds) / (1 - FOLLOWED_RIGHT))
    of_step = motion.log_likelihood(step, 0.0) - hypothesis.tipped
    if_vacated = motion.log_likelihood(step, vacated) - hypothesis.tipped if vacated else of_step
    inherited = hypothesis.followed + if_vacated + was_right
    fresh, mean, proof = -math.inf, hypothesis.unaided, -math.inf
    if is_continuous:
        if hypothesis.prior is None and track.prior:
            hypothesis = hypothesis._replace(prior=track.prior)
        mean = track.mean_with(hypothesis.unaided)
        # One good frame does not undo the doubts.
        fresh = min(hypothesis.unaided, mean) + hypothesis.support + (hypothesis.prior or 0.0)
        proof = track.proof
        if track.log_odds >= TRACKING and track.views > 1 and mean + track.prior >= UNCERTAIN:
            proof = max(proof, TRACKING)  # or a fit that hovers at the threshold would flicker
    else:
        track, inherited = track.broken_off(), inherited + allowance
    log_odds = max(fresh, min(inherited, max(proof, mean + allowance + track.credit)))
    if step.shift > SAME_PLACE:  # however fast it moves, what is that far from its place must look like it
        credit = allowance + _CREDIT - math.log(step.shift)
        log_odds = min(log_odds, max(fresh, hypothesis.unaided + hypothesis.support + credit))
    rank = hypothesis.fit + of_step
    if not is_continuous:  # it may be on another thing, or on another face
        log_odds, rank = log_odds - hypothesis.veto, rank + max(hypothesis.of_print - MESH_ERROR, 0.0)
        if step.shift > SAME_PLACE:
            log_odds = with_misgiving(log_odds, hypothesis)
        elif step.is_wide_turn:  # a look-alike, which may owe its good fit to the mesh's errors
            rank -= min(max(hypothesis.unaided, 0.0), MESH_ERROR)
    return Estimate(hypothesis, log_odds, rank, inherited, track, step)


def with_misgiving(log_odds: float, hypothesis: Hypothesis) -> float:
    """For what may be another thing. The object's colours can keep that `uncertain`, but lose none."""
    return max(log_odds - max(hypothesis.misgiving, min(-hypothesis.of_print, MOST_SUPPORT)), min(log_odds, 0.0))


def doubt_of(best: Estimate, allowance: float) -> float:
    """From 0 to 1: what buys more work on this frame.

    Unlike the confidence, it goes by what this object can do. A pose that has slid along a face can still seem
    likely, but less so than its track did, and no search will help an object that is unlike its mesh.
    """
    drop = 0.0
    if best.parent and best.parent.views and best.step.is_continuous and not best.step.is_calm:
        drop = _SLIPPED * max(best.parent.mean_unaided - best.hypothesis.unaided, 0.0)
    drop += 2 * max(best.hypothesis.misgiving - best.hypothesis.support - _LUCK, 0.0)
    return chance(drop - allowance - max(best.inherited, best.log_odds))


def extended(estimate: Estimate, is_held: bool) -> Track:
    """A guess has never convinced, and has no proof but its present views."""
    hypothesis, log_odds, _, inherited, parent, step = estimate
    pose, prior, unaided = hypothesis.pose, hypothesis.prior or 0.0, hypothesis.unaided
    if parent is None:
        parent = Track(Motion(pose, pose), proof=-math.inf)
        motion = parent.motion
    else:
        motion = Motion(pose, pose if step.onward is None else step.onward, step.usual)
    mean, views = unaided, 1
    if step.is_continuous:
        mean, views = parent.mean_with(unaided), min(parent.views + 1, _VIEWS_AVERAGED)
    proof = max(parent.proof if is_held else -math.inf, mean + prior - _LUCK / math.sqrt(views))
    if min(log_odds, mean + prior) >= TRACKING and views == _VIEWS_AVERAGED:  # too many for luck
        proof = max(proof, TRACKING)
    carried = max(log_odds, inherited) if log_odds >= TRACKING else log_odds
    return Track(motion, carried, proof, prior, mean, views, parent.credit)
