"""What is believed about one object, and how following it into the next image changes that. In the unit frame."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.depth import DepthImage
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.judge import HOLDING_SCORE, SMALL_STEP, Belief, Judge, State
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.search import Candidate
from dotrack.core.tracking.step import follow
from dotrack.core.tracking.workspace import workspace_for

_LARGE_STEP = 1.0
"""In radii. A move up to this is believed if the fit is as good as usual."""


class Track:
    def __init__(self, model: TrackingModel, first_pose: Floats | None, vouched_for: bool) -> None:
        """`vouched_for` says that the user has pointed the object out."""
        self.model = model
        self.judge = Judge(model, first_pose, vouched_for)
        self.belief: Belief | None = None
        """For the current image. None where there is no pose to go by."""
        self._last = self._before = first_pose
        self._usual_score = self._usual_merit = 0.0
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
        good_merit = 0.85 * self._usual_merit if self.judge.frames_held else math.inf
        close, far = follow(self.model.parts, image, self._before, self._last, good_merit, poses, self._workspace)
        self.belief = self._weigh(image, poses[0], *close)
        if far != close:
            leap = self._weigh(image, poses[1], *far)
            if leap.state is State.TRACKING or self.belief.state is State.LOST:
                self.belief = leap

    def let_go(self) -> None:
        self.belief = None

    def is_usual(self, candidate: Candidate) -> bool:
        """Whether it fits about as well as the object lately has."""
        # Occlusion takes merit quickly, and leaves the score as it was.
        kept_merit = 0.4 if candidate.score > 0.9 else 0.7
        as_good = candidate.score >= 0.8 * self._usual_score and candidate.merit >= kept_merit * self._usual_merit
        # A rough sensor makes the score jump about. That means nothing while the merit holds.
        return (as_good or candidate.merit >= 0.9 * self._usual_merit) and self.judge.frames_held > 0

    def likely_poses(self) -> Floats:
        """(M, 4, 4): the last pose, and where its motion leads."""
        if self._last is None or self._before is None:
            return np.zeros((0, 4, 4))
        if self._last is self._before:
            return self._last[None]
        return np.array([self._last, self._last @ np.linalg.solve(self._before, self._last)])

    def commit(self, image: DepthImage) -> None:
        """Make `belief` the past."""
        belief, unbroken = self.belief, self.judge.frames_adrift == 0 and self.judge.frames_held > 0
        self.judge.record(image, belief)
        if belief is None or belief.state is State.LOST:
            self._last = self._before = self.judge.trusted
            return
        # Only a pose that followed from the last says anything about speed.
        self._before = self._last if unbroken and belief.certainty is None else belief.candidate.pose
        self._last = belief.candidate.pose
        if belief.state is State.TRACKING:
            gain = max(0.2, 1 / self.judge.frames_held)
            self._usual_score += gain * (belief.candidate.score - self._usual_score)
            self._usual_merit += gain * (belief.candidate.merit - self._usual_merit)

    def _weigh(self, image: DepthImage, pose: Floats, merit: float, score: float, surprise: float) -> Belief:
        """A pose that follows from a trusted one needs only a fair score."""
        candidate = Candidate(pose, merit, score)
        usual = self.is_usual(candidate)
        follows = surprise < (_LARGE_STEP if usual else SMALL_STEP) and self.judge.frames_adrift == 0
        if follows and score >= HOLDING_SCORE and (usual or self.judge.is_more_than_table(image, pose)):
            return Belief(candidate, State.TRACKING)
        return self.judge.assess(image, candidate)
