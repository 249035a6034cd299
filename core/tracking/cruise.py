"""The belief's work for a calm step of a sure track, as one compiled call. Poses are in the unit frame.

Nine frames in ten are such steps, and in Python their bookkeeping takes longer than finding the pose. The rules are the
belief's own, and so are the results. Meanwhile the belief stands still, until `woken` brings it up to date.
"""

from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.tracking.habits import KEEPS_TURN, Habits, with_sure_view, with_turn_kept
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.odds import SURE
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.tracks import NO_VACANCY, Track, doubt_from, is_sure, weigh_step, with_view

Past = tuple[Any, ...]
"""A `Motion`'s usual step, the numbers of a `Track`, and `Habits`: as plain tuples, which are the cheapest to pass."""
Verdict = tuple[float, float, float, float, float]
"""Of a `Hypothesis`: detection, tracking, support, colour_against and texture."""
_NO_POSE = np.eye(4)


class Cruise:
    """In each frame while it `is_on`: offer it a pose followed from `expected`, and `commit` if it `takes` that."""

    def __init__(self, belief: Belief) -> None:
        self._belief, self.is_on = belief, False
        self.hypothesis, self.log_odds = Hypothesis(_NO_POSE, 0.0, 0.0, 0.0), 0.0
        """The last that it took."""
        self._last = self.expected = _NO_POSE
        self._past = _past_of(Track(Motion(_NO_POSE, _NO_POSE)), Habits())
        self._next: tuple[Floats, Past] | None = None
        self._step = entry_point(_calm_step, self._past, (0.0,) * 5, *[_NO_POSE] * 4)

    def start(self) -> None:
        """After the belief's `commit`. It stays off unless the track is sure and calm."""
        belief, held = self._belief, self._belief.held
        if belief.is_sure and belief.best and held and held.motion.is_calm:
            self.is_on, self.hypothesis, self.log_odds = True, belief.best.hypothesis, belief.best.log_odds
            self._last, self.expected, self._past = *held.motion[:2], _past_of(held, belief.habits)

    @property
    def turn_lead(self) -> float:
        return float(min(self._past[2][-1], KEEPS_TURN))

    def takes(self, hypothesis: Hypothesis) -> bool:
        pose, _, detection, tracking, _, support, colour_against, _, texture, _, _ = hypothesis
        verdict, onward = (detection, tracking, support, colour_against, texture), np.empty((4, 4))
        is_taken, is_moving, log_odds, past = self._step(self._past, verdict, pose, self._last, self.expected, onward)
        if is_taken:
            self.hypothesis, self.log_odds, self._next = hypothesis, log_odds, (onward if is_moving else pose, past)
        return is_taken

    def commit(self) -> None:
        if self._next:
            (self.expected, self._past), self._last, self._next = self._next, self.hypothesis.pose, None

    def carry(self, new_from_old: Floats) -> None:
        """For a camera that has moved by a (4, 4) motion."""
        self._last, self.expected = Motion(self._last, self.expected).carried(new_from_old)[:2]

    def woken(self) -> Belief:
        """Ends the cruise. The belief is then as if it had done all the work, up to weighing this frame's pose."""
        belief = self._belief
        if self.is_on and belief.best:
            usual, numbers, habits = self._past
            belief.held, belief.habits = Track(Motion(self._last, self.expected, usual), *numbers), Habits(*habits)
            belief.best = belief.best._replace(hypothesis=self.hypothesis, log_odds=self.log_odds)
            if self._next:
                belief.begin()
                belief.take(belief.weigh(self.hypothesis))
        self.is_on, self._next = False, None
        return belief


def _past_of(track: Track, habits: Habits) -> Past:
    return track.motion.usual, track[1:], habits[:]


@kernel
def _calm_step(
    past: Past, verdict: Verdict, pose: Floats, last: Floats, expected: Floats, onward: Floats
) -> tuple[bool, bool, float, Past]:
    """`Belief.weigh` and `commit`. First: whether the step is calm and sure, and whether `onward` was filled."""
    track, habits = Track(Motion(last, expected, past[0], 0), *past[1]), Habits(*past[2])
    detection, tracking, support, colour_against, texture = verdict
    hypothesis = Hypothesis(pose, 0.0, detection, tracking, None, support, colour_against, 0.0, texture, None, 0.0)

    measures, _, inherited, log_odds = weigh_step(track, hypothesis, track.prior, NO_VACANCY, habits.allowance, onward)
    is_calm, usual, is_moving = measures[4:]
    is_taken = is_calm and is_sure(log_odds, doubt_from(hypothesis, max(inherited, log_odds) + habits.allowance))

    track = with_view(track, track.motion, detection, track.prior, log_odds, inherited)
    habits = with_turn_kept(habits, min(habits.turn_lead, KEEPS_TURN), texture)
    habits = with_sure_view(habits, detection) if log_odds >= SURE else habits
    return is_taken, is_moving, log_odds, (usual, track[1:], habits[:])
