"""What is believed about one object, and how following it into the next image changes that. In the unit frame."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.depth import DepthImage
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.judge import HOLDING_SCORE, SMALL_STEP, Belief, Judge, State
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.record import Record
from dotrack.core.tracking.search import Candidate
from dotrack.core.tracking.step import follow
from dotrack.core.tracking.workspace import workspace_for

_LARGE_STEP = 1.0
"""In radii. A move up to this is believed if the fit is as good as usual."""


class Track:
    def __init__(self, model: TrackingModel, first_pose: Floats | None, vouched_for: bool) -> None:
        self.model = model
        self.record = Record(model, first_pose)
        self.judge = Judge(model, self.record, vouched_for)
        self.belief: Belief | None = None
        """For the current image. None where there is no pose to go by."""
        self._last = self._before = first_pose
        self._workspace = workspace_for(model.parts)

    @property
    def state(self) -> State:
        return self.belief.state if self.belief else State.LOST

    @property
    def claim(self) -> Claim | None:
        return Claim(self.model.parts, self.belief.candidate.pose) if self.belief and self.state != State.LOST else None

    def follow(self, image: DepthImage) -> None:
        """Set `belief` by DO from the last pose."""
        self.belief = None
        if self._last is None or self._before is None:
            return
        poses = np.empty((2, 4, 4))
        good_merit = 0.85 * self.record.usual_merit if self.record.frames_held else math.inf
        close, far = follow(self.model.parts, image, self._before, self._last, good_merit, poses, self._workspace)
        self.belief = self._weigh(image, poses[0], *close)
        if far != close:
            leap = self._weigh(image, poses[1], *far)
            if leap.state is State.TRACKING or self.state is State.LOST:
                self.belief = leap

    def let_go(self) -> None:
        self.belief = None

    def likely_poses(self) -> Floats:
        """(M, 4, 4): the last pose, and where its motion leads."""
        if self._last is None or self._before is None:
            return np.zeros((0, 4, 4))
        if self._last is self._before:
            return self._last[None]
        return np.array([self._last, self._last @ np.linalg.solve(self._before, self._last)])

    def commit(self, image: DepthImage) -> None:
        """Make `belief` the past."""
        belief, record = self.belief, self.record
        unbroken = record.frames_adrift == 0 and record.frames_held > 0
        self.judge.note_outcome(belief)
        if belief and belief.state is State.TRACKING:
            record.note_held(image, belief.candidate)
        else:
            record.frames_adrift += 1
        if belief is None or belief.state is State.LOST:
            self._last = self._before = record.trusted
            return
        # Only a pose that followed from the last says anything about speed.
        self._before = self._last if unbroken and belief.certainty is None else belief.candidate.pose
        self._last = belief.candidate.pose

    def _weigh(self, image: DepthImage, pose: Floats, merit: float, score: float, surprise: float) -> Belief:
        """A pose that follows from a trusted one needs only a fair score."""
        candidate = Candidate(pose, merit, score)
        usual = self.record.is_usual(candidate)
        follows = surprise < (_LARGE_STEP if usual else SMALL_STEP) and self.record.frames_adrift == 0
        if follows and score >= HOLDING_SCORE and (usual or self.judge.is_more_than_table(image, pose)):
            return Belief(candidate, State.TRACKING)
        return self.judge.assess(image, candidate, challenger=self.state is State.TRACKING)
