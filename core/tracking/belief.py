"""What is believed about one object. All is decided here, on one number: the log-odds that a pose is right.

A pose has two ways to be right. Either the image proves it, or it follows from a pose that was right:

    fresh     = verifier, unaided + the search's prior + log P(the held track is over)
    inherited = verifier, followed + log P(this step) + log P(the last pose was right)
    log-odds  = max(fresh, min(inherited, the best proof that the track ever had))

Frames are not independent, so seeing the same thing again adds nothing: a track is never surer than its best views.
"""

import enum
import math
from typing import NamedTuple

from dotrack.core.arrays import Floats
from dotrack.core.tracking.follow.motion import Motion, Step
from dotrack.core.tracking.hypothesis import Hypothesis

TRACKING, UNCERTAIN = math.log(0.8 / 0.2), 0.0
"""The log-odds from which a pose has each state."""
SURE = math.log(0.99 / 0.01)
"""From here on, no other pose is even tried."""
_SURE_DOUBT = 1 / (1 + math.exp(SURE))
_STUBBORN = 10.0
"""How many times a doubt about the last pose counts against the next: a pose that has slipped tends to stay slipped."""
_LASTS = 0.95
"""The chance that a track lasts through one more frame without the object turning up somewhere else."""
_VIEWS_AVERAGED = 6
"""Proof is the mean over this many frames..."""
_LUCK = 1.5
"""...less what one lucky frame may add, which shrinks with the root of their number."""
_TYPICAL, _FAMILIAR = 4.0, 60
"""The unaided log-odds of a right pose in simulation, and over how many frames an object's own are averaged."""


class State(str, enum.Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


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
    step: Step = Step(math.pi, math.inf)
    is_continuous: bool = False

    @property
    def is_calm(self) -> bool:
        return self.parent is not None and self.is_continuous and self.parent.motion.is_calm(self.step)


class Belief:
    """In each frame, set `best` from `weigh` as often as need be, and then `commit`."""

    def __init__(self, first_pose: Floats | None) -> None:
        self.held = None if first_pose is None else Track(Motion(first_pose, first_pose))
        """The track that was last `tracking`."""
        self.guess: Track | None = None
        """Another, which was `uncertain` in the last frame."""
        self.best: Estimate | None = None
        """In this frame. None is `lost`."""
        self._missing = self._seen_through = 0.0
        self._usual, self._frames_held = _TYPICAL, 0
        self.number = 0
        """Counts the times that the object was taken up afresh."""

    @property
    def tracks(self) -> list[Track]:
        return [track for track in (self.held, self.guess) if track]

    @property
    def state(self) -> State:
        return State.LOST if not self.best else State.TRACKING if self.best.log_odds >= TRACKING else State.UNCERTAIN

    @property
    def confidence(self) -> float:
        return 1 / (1 + math.exp(-self.best.log_odds)) if self.best else 0.0

    @property
    def doubt(self) -> float:
        """From 0 to 1: what buys more work on this frame.

        Unlike the confidence, it goes by what this object can do. A pose that has slid along a face can still seem
        likely, but less so than its track did, and no search will help an object that is unlike its mesh.
        """
        if self.best is None:
            return 1.0
        hypothesis, log_odds, _, inherited, parent, _, is_continuous = self.best
        may_have_slid = parent and parent.views and is_continuous and not self.best.is_calm
        drop = max(parent.mean_unaided - hypothesis.unaided, 0.0) if parent and may_have_slid else 0.0
        return 1 / (1 + math.exp(max(inherited, log_odds) - drop + self._allowance))

    @property
    def is_sure(self) -> bool:
        """A leap is never sure until a search has had the chance to find a smaller one."""
        best = self.best
        return best is not None and best.is_continuous and best.log_odds >= TRACKING and self.doubt < _SURE_DOUBT

    @property
    def _allowance(self) -> float:
        """An object that has always fitted well must do so again, and one that is unlike its mesh cannot."""
        return min(max((_TYPICAL - self._usual) / 2, -2.0), 2.0)

    def begin(self) -> None:
        self.best, self._missing = None, 0.0

    def note_vacancy(self, seen_through: float) -> None:
        """After following the held track. `seen_through` is how plainly, from 0 to 1, its place is empty."""
        self._missing = 1 - self.confidence if self.best and self.best.is_continuous else 1.0
        self._seen_through = seen_through

    def _vacated(self, step: Step) -> float:
        """The chance that the object has left its place. If it is hidden there, what hides it is not a pose of it."""
        return self._missing * max(self._seen_through, 1 / (1 + (step.shift / 2) ** 4))

    def weigh(self, hypothesis: Hypothesis) -> Estimate | None:
        """None unless it is better than the best so far."""
        estimate = self.held and _carrying_on(self.held, hypothesis, self._vacated, self._allowance)
        if not (estimate and estimate.is_continuous):
            afresh = self._afresh(hypothesis, estimate)
            estimate = estimate if estimate and estimate.log_odds >= min(afresh.log_odds, TRACKING) else afresh
        is_better = self.best is None or estimate.rank > self.best.rank
        return estimate if is_better and estimate.log_odds >= UNCERTAIN else None

    def commit(self) -> None:
        """Make `best` the past."""
        best, held = self.best, self.held
        self.number += bool(best and not (best.is_continuous and self.number))
        if best and best.log_odds >= TRACKING:
            self._frames_held += 1
            self._usual += (best.hypothesis.unaided - self._usual) / min(self._frames_held, _FAMILIAR)
        if best and (best.log_odds >= TRACKING or (best.parent is held and best.is_continuous)):
            self.held, self.guess = _extended(best), None
        else:
            self.held = held and held._replace(motion=held.motion.missed(), log_odds=UNCERTAIN)
            self.guess = best and _extended(best)

    def _afresh(self, hypothesis: Hypothesis, as_held: Estimate | None) -> Estimate:
        """As a track of its own, which may have begun in an earlier frame."""
        estimate = self.guess and _carrying_on(self.guess, hypothesis)
        if not (estimate and estimate.is_continuous):
            estimate = Estimate(hypothesis, hypothesis.fresh, 0.0)
        if not (self.held and as_held):
            return estimate._replace(rank=estimate.hypothesis.fresh)
        lasts = (1 - self._vacated(as_held.step)) * _LASTS ** (1 + self.held.motion.unseen) if self.held.views else 0.0
        rank = as_held.rank + (estimate.hypothesis.prior or 0.0)
        return estimate._replace(log_odds=estimate.log_odds + math.log1p(-lasts), rank=rank)


def _carrying_on(track: Track, hypothesis: Hypothesis, vacated=lambda _: 0.0, allowance: float = 0.0) -> Estimate:
    """The sum at the top of this file."""
    motion = track.motion
    step = motion.step_to(hypothesis.pose)
    moved, is_continuous = motion.log_likelihood(step, vacated(step)), motion.is_continuous(step)
    inherited = hypothesis.followed + moved - math.log1p(_STUBBORN * math.exp(-track.log_odds))
    fresh = -math.inf
    if is_continuous:
        prior = track.prior if hypothesis.prior is None else hypothesis.prior
        # One good frame does not undo the doubts.
        fresh = min(hypothesis.unaided, track.mean_with(hypothesis.unaided)) + prior
        hypothesis = hypothesis._replace(prior=prior)
    else:
        inherited += allowance
    log_odds, rank = max(fresh, min(inherited, track.proof)), hypothesis.unaided + motion.log_likelihood(step, 0.0)
    return Estimate(hypothesis, log_odds, rank, inherited, track, step, is_continuous)


def _extended(estimate: Estimate) -> Track:
    hypothesis, log_odds, _, inherited, parent, step, is_continuous = estimate
    pose, prior, unaided = hypothesis.pose, hypothesis.prior or 0.0, hypothesis.unaided
    motion = parent.motion.moved_to(pose, step, is_continuous) if parent else Motion(pose, pose)
    if parent and is_continuous:
        proof, mean, views = parent.proof, parent.mean_with(unaided), min(parent.views + 1, _VIEWS_AVERAGED)
    else:
        proof, mean, views = log_odds if parent else -math.inf, unaided, 1
    proof = max(proof, mean + prior - _LUCK / math.sqrt(views))
    return Track(motion, max(log_odds, inherited) if log_odds >= TRACKING else log_odds, proof, prior, mean, views)
