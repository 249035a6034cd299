"""What to call a pose that does not simply follow from the last one. Poses are in the unit frame.

It must make its case by `certainty`, and the farther it is from the last trusted pose, the stronger that must be.
"""

import enum
import math
from collections import deque
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.depth import DepthImage
from dotrack.core.tracking.backdrop import Backdrop
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.hints import Hint
from dotrack.core.tracking.lump import Lump, inspect_lump
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.score import certainty
from dotrack.core.tracking.search import Candidate
from dotrack.core.tracking.sensor import depth_tolerance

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
_IN_PLACE_SCORE, _HINTED_SCORE = 0.6, 0.8
"""Enough, with no certainty, for an object that is just where it was, or where a hint says."""
_LEAST_MATCHED = 0.08
_NEARNESS_BONUS, _HINT_BONUS = 0.7, 0.2
_RECALIBRATION_FRAMES, _BACKDROP_FRAMES = 150, 15


class State(enum.StrEnum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"


@dataclass(frozen=True, eq=False)
class Belief:
    """A pose in the current image, and what it is called."""

    candidate: Candidate
    state: State
    certainty: float | None = None
    """None where it was not needed."""


class Judge:
    """Remembers what the object's past says about a new pose."""

    def __init__(self, model: TrackingModel, first_pose: Floats | None, vouched_for: bool) -> None:
        self.trusted = first_pose
        """The last pose that was `tracking`, or else the one that was given."""
        self.frames_adrift = 0
        """Since then."""
        self.frames_held = 0
        """All those that were `tracking`."""
        self._model = model
        self._vouched_for = vouched_for
        self._usual_certainty: float | None = None
        self._backdrop: Backdrop | None = None
        self._doubted: deque[Belief] = deque(maxlen=_FRAMES_AVERAGED - 1)

    def assess(self, image: DepthImage, candidate: Candidate, hint: Hint | None = None) -> Belief:
        if candidate.score < FAINT_SCORE:
            return Belief(candidate, State.LOST)
        lump = self._inspect(image, candidate.pose, hint)
        sureness, distance = certainty(lump) + _HINT_BONUS * lump.in_hint, self.distance_to(candidate.pose)
        if lump.matched < _LEAST_MATCHED or (hint and hint.pixel and not lump.in_hint):
            return Belief(candidate, State.LOST)
        if self._is_bystander(image, candidate.pose, sureness):
            return Belief(candidate, State.LOST)
        in_place = distance < SMALL_STEP
        nearness = np.clip(1 - (distance - SMALL_STEP) / 2, 0, 1) / (1 + self.frames_adrift / 15)
        case, needed = sureness + _NEARNESS_BONUS * nearness, self._needed()
        retry = _AFTER_FAILING if self.frames_adrift and not self.frames_held else 0.0
        # An object in a hand has little certainty, so its place must speak for it.
        pointed_out = lump.in_hint > 0.8 and lump.matched > 0.3
        placed = (in_place and candidate.score >= _IN_PLACE_SCORE) or (pointed_out and candidate.score >= _HINTED_SCORE)
        convincing = placed or case >= needed + retry or self._has_kept_up(candidate, sureness)
        if convincing and candidate.score >= HOLDING_SCORE:
            return Belief(candidate, State.TRACKING, sureness)
        plausible = (
            in_place or (pointed_out and candidate.score >= _IN_PLACE_SCORE) or case >= needed - _BENEFIT_OF_DOUBT
        )
        return Belief(candidate, State.UNCERTAIN if plausible else State.LOST, sureness)

    def is_more_than_table(self, image: DepthImage, pose: Floats) -> bool:
        """When a flat object is taken away, the table under it can pass the quick test of the score."""
        return self._inspect(image, pose).matched >= _LEAST_MATCHED

    def certainty_of(self, image: DepthImage, belief: Belief) -> float:
        return certainty(self._inspect(image, belief.candidate.pose)) if belief.certainty is None else belief.certainty

    def distance_to(self, pose: Floats) -> float:
        """From the trusted pose, in radii."""
        return math.inf if self.trusted is None else _separation(pose, self.trusted)

    def record(self, image: DepthImage, belief: Belief | None) -> None:
        """Take note of how the frame ended."""
        if belief is None or belief.state is not State.UNCERTAIN or not self._continues_doubted(belief.candidate):
            self._doubted.clear()
        if belief is None or belief.state is not State.TRACKING:
            self.frames_adrift += 1
            if belief is not None and belief.state is State.UNCERTAIN:
                self._doubted.append(belief)
            return
        pose = belief.candidate.pose
        if self.frames_held % _RECALIBRATION_FRAMES == 0:
            # The best of late, as occlusion only ever lowers it.
            self._usual_certainty = max(certainty(self._inspect(image, pose)), (self._usual_certainty or -1.0) - 0.05)
        if self.frames_held % _BACKDROP_FRAMES == 0:
            self._backdrop = Backdrop(image, Claim(self._model.parts, pose))
        self.trusted, self.frames_adrift = pose, 0
        self.frames_held += 1

    def _needed(self) -> float:
        if self._usual_certainty is None:
            return _SURE
        # It is known by now how well this sensor shows this object.
        return float(np.clip(self._usual_certainty - 0.2, 0.25, 0.55))

    def _has_kept_up(self, candidate: Candidate, sureness: float) -> bool:
        if len(self._doubted) < _FRAMES_AVERAGED - 1 or not self._continues_doubted(candidate):
            return False
        average = fmean([sureness, *(belief.certainty or 0.0 for belief in self._doubted)])
        return average >= self._needed() - _ON_AVERAGE

    def _continues_doubted(self, candidate: Candidate) -> bool:
        return not self._doubted or _separation(candidate.pose, self._doubted[-1].candidate.pose) < 1.0

    def _is_bystander(self, image: DepthImage, pose: Floats, sureness: float) -> bool:
        """What the tracker chose by itself may have been the wrong thing, so a clearly better one is let through."""
        if self._backdrop is None or (not self._vouched_for and sureness > (self._usual_certainty or 0.0) + 0.1):
            return False
        return self._backdrop.held_something_else_at(image, Claim(self._model.parts, pose))

    def _inspect(self, image: DepthImage, pose: Floats, hint: Hint | None = None) -> Lump:
        tolerance = depth_tolerance(pose[2, 3], self._model.radius)
        return inspect_lump(self._model.unit_mesh, image, pose, tolerance, hint)


def _separation(pose: Floats, other: Floats) -> float:
    """`rigid.separation` for (4, 4) arrays."""
    gaps = (pose - other)[:3] ** 2
    return math.sqrt(gaps[:, 3].sum() + gaps[:, :3].sum() / 6)
