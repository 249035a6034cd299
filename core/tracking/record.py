"""How an object has looked and where it has been, while it was `tracking`. Poses are in the unit frame."""

import math

from dotrack.core.arrays import Floats
from dotrack.core.depth import DepthImage
from dotrack.core.poses import separation
from dotrack.core.tracking.backdrop import Backdrop
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.lump import inspect_lump
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.score import certainty
from dotrack.core.tracking.search import Candidate

_BACKDROP_FRAMES = 15
_INSPECTION_FRAMES, _INSPECTION_CHANGE = 150, 0.15
"""Certainty is costly, so it is measured only this often, or when the usual merit has changed by this much."""


class Record:
    def __init__(self, model: TrackingModel, first_pose: Floats | None) -> None:
        self.trusted = first_pose
        """The last pose that was `tracking`, or else the one that was given."""
        self.frames_adrift = 0
        """Since then."""
        self.frames_held = 0
        """All those that were `tracking`."""
        self.usual_score = self.usual_merit = 0.0
        self.latest_certainty = self.best_certainty = -math.inf
        """The best of late says how well this sensor shows the object when nothing hides it."""
        self.backdrop: Backdrop | None = None
        self._model = model
        self._inspected_merit = 0.0

    def distance_to(self, pose: Floats) -> float:
        """From the trusted pose, in radii."""
        return math.inf if self.trusted is None else separation(pose, self.trusted)

    def is_usual(self, candidate: Candidate) -> bool:
        """Whether it fits about as well as the object lately has."""
        # Occlusion takes merit quickly, and leaves the score as it was.
        kept_merit = 0.4 if candidate.score > 0.9 else 0.7
        as_good = candidate.score >= 0.8 * self.usual_score and candidate.merit >= kept_merit * self.usual_merit
        # A rough sensor makes the score jump about. That means nothing while the merit holds.
        return (as_good or candidate.merit >= 0.9 * self.usual_merit) and self.frames_held > 0

    def note_held(self, image: DepthImage, candidate: Candidate) -> None:
        gain = max(0.2, 1 / (1 + self.frames_held))
        self.usual_score += gain * (candidate.score - self.usual_score)
        self.usual_merit += gain * (candidate.merit - self.usual_merit)
        changed = abs(self.usual_merit - self._inspected_merit) > _INSPECTION_CHANGE
        if changed or self.frames_held % _INSPECTION_FRAMES == 0:
            self.latest_certainty = certainty(inspect_lump(self._model, image, candidate.pose))
            self.best_certainty = max(self.latest_certainty, self.best_certainty - 0.03)
            self._inspected_merit = self.usual_merit
        if self.frames_held % _BACKDROP_FRAMES == 0:
            self.backdrop = Backdrop(image, Claim(self._model.parts, candidate.pose))
        self.trusted, self.frames_adrift = candidate.pose, 0
        self.frames_held += 1
