"""What is believed about one object, and how following it into the next image changes that. In the unit frame."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point
from dotrack.core.geometry.depth import NO_IMAGE, DepthImage, completed
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.follow.step import Rating, follow
from dotrack.core.tracking.judge import HOLDING_SCORE, SMALL_STEP, Belief, Judge, State
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.record import Record
from dotrack.core.tracking.search.cascade import Candidate
from dotrack.core.tracking.workspace import workspace_for

_MAPS_INTERVAL = 8
"""The maps run at least this often, so that the polish cannot slide off little by little."""
_FIRM_MERIT = 0.35
"""With less, too little of the object shows for the polish to hold it alone."""
_LARGE_STEP = 1.0
"""In radii. A move up to this is believed if the fit is as good as usual."""

Proposal = tuple[tuple[Floats, Floats], tuple[Rating, Rating]]
"""A close pose and a far one, and their ratings. It is made of plain tuples, as classes are slow to build."""


class Track:
    def __init__(self, model: TrackingModel, first_pose: Floats | None, vouched_for: bool) -> None:
        self.model, self._parts = model, model.parts
        self.record = Record(model, first_pose)
        self.judge = Judge(model, self.record, vouched_for)
        self.belief: Belief | None = None
        """For the current image. None where there is no pose to go by."""
        self._last = self._before = first_pose
        self._far, self._workspace = np.eye(4), workspace_for(model.parts)
        pair = self._far, self._far
        self._follow = entry_point(follow, model.parts, NO_IMAGE, pair, 0.0, False, pair, self._workspace)

    @property
    def claim(self) -> Claim | None:
        return Claim(self.model.parts, self.belief.candidate.pose) if self.belief and self.state != State.LOST else None

    @property
    def state(self) -> State:
        return self.belief.state if self.belief else State.LOST

    def propose(self, image: DepthImage) -> Proposal | None:
        """Follow the last pose into the image, if there is one. Nothing is believed yet."""
        if self._last is None or self._before is None:
            return None
        record, past, found = self.record, (self._before, self._last), (np.empty((4, 4)), self._far)
        usual_merit = record.usual_merit if record.frames_held else math.inf
        may_coast = record.frames_adrift == 0 and record.frames_held % _MAPS_INTERVAL != 0 and usual_merit > _FIRM_MERIT
        return found, self._follow(self._parts, image, past, usual_merit, may_coast, found, self._workspace)

    def is_routine(self, proposal: Proposal) -> bool:
        """Whether it is just what the last image led one to expect, so that `hold` can stand for all the rest."""
        (close, far), record = proposal[1], self.record
        merit, score, surprise = close
        follows = close == far and surprise < _LARGE_STEP and record.frames_adrift == 0
        return follows and score >= HOLDING_SCORE and record.is_usual(merit, score)

    def hold(self, image: DepthImage, proposal: Proposal) -> None:
        """`weigh` and `commit` for a routine proposal."""
        (pose, _), ((merit, score, _), _) = proposal
        self._before, self._last = self._last, pose
        if self.record.note_held(pose, merit, score):
            self.record.keep_look(completed(image), pose)

    def weigh(self, image: DepthImage, proposal: Proposal | None) -> None:
        """Set `belief`."""
        self.belief = None
        if proposal:
            (close_pose, far_pose), (close, far) = proposal
            self.belief = self._weigh(image, close_pose, *close)
            if far != close:
                leap = self._weigh(image, far_pose.copy(), *far)
                if leap.state is State.TRACKING or self.state is State.LOST:
                    self.belief = leap

    def follow(self, image: DepthImage) -> None:
        self.weigh(image, self.propose(image))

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
        if belief and self.state is State.TRACKING:
            if record.note_held(*belief.candidate):
                record.keep_look(image, belief.candidate.pose)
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
        usual = self.record.is_usual(merit, score)
        follows = surprise < (_LARGE_STEP if usual else SMALL_STEP) and self.record.frames_adrift == 0
        if follows and score >= HOLDING_SCORE and (usual or self.judge.is_more_than_table(image, pose)):
            return Belief(candidate, State.TRACKING)
        return self.judge.assess(image, candidate, challenger=self.state is State.TRACKING)
