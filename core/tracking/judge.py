"""What to call a pose that does not simply follow from the last one. Poses are in the unit frame.

It must make its case, chiefly by `certainty`: the farther it is from the last trusted pose, the stronger that must be.
"""

import enum
import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import separation
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.lump import Lump, inspect_lump
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.record import Record
from dotrack.core.tracking.search.cascade import Candidate
from dotrack.core.tracking.search.hints import Hint
from dotrack.core.tracking.verify.score import certainty

HOLDING_SCORE = 0.35
"""No pose is `tracking` under this score..."""
FAINT_SCORE = 0.15
"""...or `uncertain` under this one."""
SMALL_STEP = 0.3
"""In radii. A pose this near the last one is the same track."""

_SURE = 0.28
"""The certainty that `tracking` needs, for an object that has not been seen yet."""
_AFTER_FAILING = 0.1
"""A search that has failed before needs this much more, as it has had more chances to be lucky..."""
_ON_AVERAGE, _FRAMES_AVERAGED = 0.03, 6
"""...and a mean over several frames this much less."""
_BENEFIT_OF_DOUBT = 0.2
"""`uncertain` needs this much less."""
_FAIR_SCORE, _GOOD_SCORE = 0.6, 0.8
_LEAST_MATCHED = 0.08
_NEARNESS_BONUS, _HINT_BONUS = 0.7, 0.2
_LEAP, _RECENT_FRAMES = 3.0, 30


class State(str, enum.Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


class Belief(NamedTuple):
    """A pose in the current image, and what it is called."""

    candidate: Candidate
    state: State
    certainty: float | None = None
    """None where it was not needed."""


class Judge:
    def __init__(self, model: TrackingModel, record: Record, vouched_for: bool) -> None:
        """`vouched_for` says that the user has pointed the object out."""
        self._model, self._record, self._vouched_for = model, record, vouched_for
        self._doubted: deque[Belief] = deque(maxlen=_FRAMES_AVERAGED - 1)

    def assess(
        self, image: DepthImage, candidate: Candidate, hint: Hint | None = None, challenger: bool = False
    ) -> Belief:
        """A `challenger` would replace a live track, and for that it is not enough to resemble it."""
        if candidate.score < FAINT_SCORE:
            return Belief(candidate, State.LOST)
        lump = inspect_lump(self._model, image, candidate.pose, hint)
        sureness = certainty(lump) + _HINT_BONUS * lump.in_hint
        beside_click = hint is not None and hint.pixel is not None and not lump.in_hint
        if lump.matched < _LEAST_MATCHED or beside_click or self._is_bystander(image, candidate.pose, sureness):
            return Belief(candidate, State.LOST)
        # An object in a hand has little certainty, so there are other ways to make the case.
        verdicts = (
            self._by_certainty(candidate, sureness),
            self._by_place(candidate),
            State.LOST if challenger else self._by_resemblance(candidate, sureness),
            _by_hint(candidate, lump),
        )
        if State.TRACKING in verdicts and candidate.score >= HOLDING_SCORE:
            return Belief(candidate, State.TRACKING, sureness)
        return Belief(candidate, State.LOST if set(verdicts) == {State.LOST} else State.UNCERTAIN, sureness)

    def is_more_than_table(self, image: DepthImage, pose: Floats) -> bool:
        """When a flat object is taken away, the table under it can pass the quick test of the score."""
        return inspect_lump(self._model, image, pose).matched >= _LEAST_MATCHED

    def certainty_of(self, image: DepthImage, belief: Belief) -> float:
        if belief.certainty is None:
            return certainty(inspect_lump(self._model, image, belief.candidate.pose))
        return belief.certainty

    def note_outcome(self, belief: Belief | None) -> None:
        """Keep the run of `uncertain` frames that one pose has had."""
        is_doubted = belief is not None and belief.state is State.UNCERTAIN
        if not (belief and is_doubted and self._continues_doubted(belief.candidate)):
            self._doubted.clear()
        if belief and is_doubted:
            self._doubted.append(belief)

    def _by_certainty(self, candidate: Candidate, sureness: float) -> State:
        record = self._record
        needed = min(max(record.best_certainty - 0.2, 0.25), 0.55) if record.frames_held else _SURE
        retry = _AFTER_FAILING if record.frames_adrift and not record.frames_held else 0.0
        nearness = min(max(1 - (record.distance_to(candidate.pose) - SMALL_STEP) / 2, 0), 1)
        case = sureness + _NEARNESS_BONUS * nearness / (1 + record.frames_adrift / 15)
        if case >= needed + retry or self._average(candidate, sureness) >= needed - _ON_AVERAGE:
            return State.TRACKING
        return State.UNCERTAIN if case >= needed - _BENEFIT_OF_DOUBT else State.LOST

    def _by_place(self, candidate: Candidate) -> State:
        """It shows again just where it was."""
        if self._record.distance_to(candidate.pose) >= SMALL_STEP:
            return State.LOST
        return State.TRACKING if candidate.score >= _FAIR_SCORE else State.UNCERTAIN

    def _by_resemblance(self, candidate: Candidate, sureness: float) -> State:
        """It has leapt a short way, and looks no worse than it did a moment ago."""
        record = self._record
        nearby = record.distance_to(candidate.pose) < _LEAP and record.frames_adrift < _RECENT_FRAMES
        alike = candidate.merit >= 0.75 * record.usual_merit and sureness >= record.latest_certainty - 0.4
        if not (record.frames_held and nearby and alike and candidate.score >= _FAIR_SCORE):
            return State.LOST
        return State.TRACKING if candidate.score >= _GOOD_SCORE and record.frames_adrift < 3 else State.UNCERTAIN

    def _average(self, candidate: Candidate, sureness: float) -> float:
        """The certainty over the frames in which this pose has been doubted, once there are enough of them."""
        if len(self._doubted) < _FRAMES_AVERAGED - 1 or not self._continues_doubted(candidate):
            return -math.inf
        return fmean([sureness, *(belief.certainty or 0.0 for belief in self._doubted)])

    def _continues_doubted(self, candidate: Candidate) -> bool:
        return not self._doubted or separation(candidate.pose, self._doubted[-1].candidate.pose) < 1.0

    def _is_bystander(self, image: DepthImage, pose: Floats, sureness: float) -> bool:
        """What the tracker chose by itself may have been the wrong thing, so a clearly better one is let through."""
        backdrop = self._record.backdrop
        if backdrop is None or (not self._vouched_for and sureness > self._record.best_certainty + 0.1):
            return False
        return backdrop.held_something_else_at(image, Claim(self._model.parts, pose))


def _by_hint(candidate: Candidate, lump: Lump) -> State:
    """It fills what the user pointed at."""
    if lump.in_hint < 0.8 or lump.matched < 0.3 or candidate.score < _FAIR_SCORE:
        return State.LOST
    return State.TRACKING if candidate.score >= _GOOD_SCORE else State.UNCERTAIN
