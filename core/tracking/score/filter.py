"""What is believed about one object. All is decided here, on one number: the log-odds that a pose is right.

A pose has two ways to be right. Either the image proves it, or it follows from a pose that was right:

    fresh     = verifier, detection + the search's prior + log P(the held track is over)
    inherited = verifier, tracking + log P(this step) + log P(the last pose was right)
    log-odds  = max(fresh, min(inherited, the track's proof))

Frames are not independent, so seeing the same thing again adds nothing: a track is never surer than its best views.
Those count only since it last broke off, by a leap or by a frame that was not `tracking`.

Colour adds its terms to the verifier's: see `Hypothesis`. The log-odds are also never above a pose's lead over a
look-alike that its texture can tell from it.
"""

import enum
import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.habits import (
    KEEPS_TURN,
    KEEPS_TURN_IF_FAST,
    KEEPS_TURN_IN_LEAP,
    SETTLING,
    Habits,
    with_sure_view,
    with_turn_kept,
)
from dotrack.core.tracking.hypothesis import MESH_ERROR, Hypothesis
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.odds import SURE, TRACKING, UNCERTAIN, chance
from dotrack.core.tracking.tracks import (
    NO_VACANCY,
    Estimate,
    Track,
    Vacancy,
    carrying_on,
    doubt_of,
    extended,
    is_sure,
    vacated,
    with_colour_against,
)

_LASTS = 0.95
"""The chance that a track lasts through one more frame without the object turning up somewhere else."""
TURNS_UP = math.log(1 / 3)
"""The log-odds that an object is in view after it was looked for in vain. The verifier assumes even odds."""


class State(str, enum.Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


class Belief:
    """In each frame: `begin`, `take` what `weigh` gives as often as need be, and `commit`."""

    def __init__(self, first_pose: Floats | None) -> None:
        self.held = None if first_pose is None else Track(Motion(first_pose, first_pose))
        """The track that was last `tracking`."""
        self.guess: Track | None = None
        """Another, which was `uncertain` in the last frame."""
        self.best: Estimate | None = None
        """In this frame. None is `lost`. Only `take` sets it, and the next three with it."""
        self.state, self.doubt, self.is_sure = State.LOST, 1.0, False
        self.number = 0
        """Counts the times that the object was taken up afresh."""
        self.habits = Habits()
        self._free_space = NO_VACANCY
        self.in_view, self._has_looked = 0.0, False
        self._from_held: list[Estimate] = []
        self._is_contested = False

    @property
    def tracks(self) -> list[Track]:
        return [track for track in (self.held, self.guess) if track]

    @property
    def hypothesis(self) -> Hypothesis | None:
        return self.best and self.best.hypothesis

    @property
    def confidence(self) -> float:
        return chance(self.best.log_odds) if self.best else 0.0

    @property
    def is_convinced(self) -> bool:
        """Whether the best is `tracking`, and has not clearly slipped.

        Unless it is calm, it must be so even if colour's colour_againsts counted. One poor picture buys no wide search.
        """
        if (best := self.best) is None:
            return False
        return (
            best.log_odds - (0.0 if best.step.is_calm else best.hypothesis.colour_against) >= TRACKING
            and self.doubt < 0.5
        )

    @property
    def continues_held(self) -> bool:
        return self.best is not None and self.best.parent is self.held and self.best.step.is_continuous

    def carry(self, new_from_old: Floats) -> None:
        """For a camera that has moved by a (4, 4) motion."""
        self.held, self.guess = (
            track and track._replace(motion=track.motion.carried(new_from_old)) for track in (self.held, self.guess)
        )

    def forget(self) -> None:
        """Whatever it takes up next is another object."""
        self.held = self.guess = None
        self.in_view, self._has_looked = 0.0, False
        self.take(None)

    def begin(self) -> None:
        self._free_space, self._from_held, self._is_contested = NO_VACANCY, [], False
        self.take(None)

    def take(self, best: Estimate | None) -> None:
        self.best = best
        if best is None:
            self.state, self.doubt, self.is_sure = State.LOST, 1.0, False
            return
        self.state = State.TRACKING if best.log_odds >= TRACKING else State.UNCERTAIN
        self.doubt = doubt_of(best, self.habits.allowance)
        # A leap is never sure: a search may find a smaller one.
        self.is_sure = best.step.is_continuous and is_sure(best.log_odds, self.doubt)

    def note_free_space(self, seen_through: float) -> None:
        """After following the held track. `seen_through` is how plainly, from 0 to 1, its place is empty."""
        if self.best and self.state is State.UNCERTAIN and seen_through > 0.5 + self.best.step.shift:
            self.take(None)  # it has stayed behind in thin air
        # A pose whose fit has collapsed does not show that the object is still there, however likely it seems.
        missing = max(1 - self.confidence, self.doubt) if self.best and self.best.step.is_continuous else 1.0
        self._free_space = Vacancy(missing, seen_through)

    def as_held(self, hypothesis: Hypothesis) -> Estimate | None:
        """As the held track's next pose, if there is such a track. Unlike `weigh`, it changes nothing."""
        return self.held and carrying_on(self.held, hypothesis, self._free_space, self.habits.allowance)

    def weigh(self, hypothesis: Hypothesis, as_held: Estimate | None = None) -> Estimate | None:
        """None unless it is better than the best so far. Give its `as_held` if that is at hand."""
        estimate, lasts, self._has_looked = as_held or self.as_held(hypothesis), 0.0, True
        if estimate and (held := self.held):
            if not estimate.step.is_continuous and held.views:
                lasts = (1 - vacated(self._free_space, estimate.step.shift)) * _LASTS ** (1 + held.motion.unseen)
            self._from_held.append(estimate)
        if not (estimate and estimate.step.is_continuous):
            afresh = self._afresh(hypothesis, estimate, lasts)
            estimate = estimate if estimate and estimate.log_odds >= min(afresh.log_odds, TRACKING) else afresh
        is_better = self.best is None or estimate.rank > self.best.rank
        return estimate if is_better and estimate.log_odds >= UNCERTAIN else None

    def contest(self, look_alike: Hypothesis, is_print_real: bool) -> None:
        """Add up what the texture says between the best and a look-alike of it, and go over where that wins.

        A texture that is not known to be real, as a mesh's, chooses the turn and casts no doubt on it.
        """
        if (best := self.best) is None:
            return
        ours, theirs = best.hypothesis.texture, look_alike.texture
        if self.held:  # a poor match may be the colour's fault, so only a good one can turn a track
            ours, theirs = max(ours, 0.0), max(theirs, 0.0)
        by_depth = max(best.hypothesis.detection - look_alike.detection - MESH_ERROR, 0.0)
        lead = self.turn_lead + ours - theirs + by_depth + look_alike.tipped - best.hypothesis.tipped
        if lead < 0:
            best, lead = self._turned(best, look_alike), -lead
        self.habits, self._is_contested = self.habits._replace(turn_lead=lead + SETTLING), True
        self.take(best._replace(log_odds=min(best.log_odds, max(lead, 0.0 if is_print_real else SURE))))

    @property
    def turn_lead(self) -> float:
        """The log-odds, from earlier frames, that the best is not a look-alike of the true pose."""
        if self.best and self.best.step.is_continuous:
            return min(self.habits.turn_lead, KEEPS_TURN if self.best.step.is_calm else KEEPS_TURN_IF_FAST)
        return KEEPS_TURN_IN_LEAP if self.held else 0.0

    def _turned(self, best: Estimate, look_alike: Hypothesis) -> Estimate:
        """The same track, as if it had been turned that way all along. It gets a new number."""
        parent, step = best.parent, best.step
        if parent:
            turn = np.asarray(np.linalg.solve(best.hypothesis.pose, look_alike.pose), float)
            parent = parent._replace(motion=parent.motion.turned(turn))
            step = step._replace(onward=None if step.onward is None else step.onward @ turn)
            self.held = parent if best.parent is self.held else self.held
        self.number += bool(best.step.is_continuous and self.number)
        self._from_held = []
        return best._replace(hypothesis=look_alike._replace(prior=best.hypothesis.prior), parent=parent, step=step)

    def commit(self) -> None:
        """Make `best` the past."""
        for other in self._from_held:
            if other is not self.best:
                self._share_with(other)
        best, held = self.best, self.held
        if best and not self._is_contested:
            self.habits = with_turn_kept(self.habits, self.turn_lead, best.hypothesis.texture)
        if self._has_looked and self.state is not State.UNCERTAIN:
            self.in_view = 0.0 if best else TURNS_UP
        self.number += bool(best and not (best.step.is_continuous and self.number))
        if best and best.log_odds >= SURE:
            self.habits = with_sure_view(self.habits, best.hypothesis.detection)
        if best and (best.log_odds >= TRACKING or self.continues_held):
            self.held, self.guess = extended(best, is_held=True), None
        else:
            self.held = held and held._replace(motion=held.motion.missed(), log_odds=min(held.log_odds, TRACKING))
            self.guess = best and extended(best, is_held=False)
        if self.held and self.state is not State.TRACKING:
            self.held = self.held.broken_off()

    def _afresh(self, hypothesis: Hypothesis, as_held: Estimate | None, held_lasts: float) -> Estimate:
        """As a track of its own, which may have begun in an earlier frame."""
        guess = self.guess
        estimate = guess and carrying_on(guess, hypothesis)
        if not (estimate and estimate.step.is_continuous):
            estimate = Estimate(hypothesis, hypothesis.fresh + self.in_view, 0.0)
        rank = (as_held.rank if as_held else hypothesis.fit) + (estimate.hypothesis.prior or 0.0)
        log_odds = estimate.log_odds + math.log1p(-held_lasts)
        return estimate._replace(
            log_odds=with_colour_against(log_odds, hypothesis) if self.held else log_odds, rank=rank
        )

    def _share_with(self, other: Estimate) -> None:
        """A pose is only as sure as its lead over any other in its place that the held track could as well lead to.

        That is one with no wide turn, or one that keeps the underside where the best does not.
        """
        if (best := self.best) is None or (
            other.step.is_wide_turn and other.hypothesis.tipped >= best.hypothesis.tipped
        ):
            return
        if other.hypothesis.is_rival_of(best.hypothesis):
            lead = max(best.rank - other.rank, UNCERTAIN)
            self.take(best._replace(log_odds=min(lead, best.log_odds)))
