"""How an object has looked and where it has been, while it was `tracking`. Poses are in the unit frame."""

import math
from collections import deque

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import separation
from dotrack.core.tracking.backdrop import Backdrop
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.crop import Crop, crop_around
from dotrack.core.tracking.lump import inspect_crop
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.verify.score import certainty

_BACKDROP_FRAMES = 15
_INSPECTION_FRAMES, _INSPECTION_CHANGE = 150, 0.15
"""The object's look is kept this often, and when the usual merit has changed by this much."""
_MOST_UNINSPECTED = 8


class Record:
    def __init__(self, model: TrackingModel, first_pose: Floats | None) -> None:
        self.trusted = first_pose
        """The last pose that was `tracking`, or else the one that was given."""
        self.frames_adrift = 0
        """Since then."""
        self.frames_held = 0
        """All those that were `tracking`."""
        self.usual_score = self.usual_merit = 0.0
        self._latest_certainty = self._best_certainty = -math.inf
        self._uninspected: deque[tuple[Crop | None, Floats]] = deque(maxlen=_MOST_UNINSPECTED)
        self.backdrop: Backdrop | None = None
        self._model = model
        self._inspected_merit = 0.0

    @property
    def latest_certainty(self) -> float:
        self._inspect()
        return self._latest_certainty

    @property
    def best_certainty(self) -> float:
        """The best of late says how well this sensor shows the object when nothing hides it."""
        self._inspect()
        return self._best_certainty

    def distance_to(self, pose: Floats) -> float:
        """From the trusted pose, in radii."""
        return math.inf if self.trusted is None else separation(pose, self.trusted)

    def is_usual(self, merit: float, score: float) -> bool:
        """Whether it fits about as well as the object lately has."""
        # Occlusion takes merit quickly, and leaves the score as it was.
        kept_merit = 0.4 if score > 0.9 else 0.7
        as_good = score >= 0.8 * self.usual_score and merit >= kept_merit * self.usual_merit
        # A rough sensor makes the score jump about. That means nothing while the merit holds.
        return (as_good or merit >= 0.9 * self.usual_merit) and self.frames_held > 0

    def note_held(self, pose: Floats, merit: float, score: float) -> bool:
        """If it returns True, it is time to `keep_look`."""
        gain = 0.2 if self.frames_held > 3 else 1 / (1 + self.frames_held)
        self.usual_score += gain * (score - self.usual_score)
        self.usual_merit += gain * (merit - self.usual_merit)
        self.trusted, self.frames_adrift = pose, 0
        self.frames_held += 1
        return self.frames_held % _BACKDROP_FRAMES == 1 or self._looks_different()

    def keep_look(self, image: DepthImage, pose: Floats) -> None:
        """Of the object and of the scene, whichever is due."""
        if self._looks_different() or self.frames_held % _INSPECTION_FRAMES == 1:
            self._uninspected.append((crop_around(image, pose), pose))
            self._inspected_merit = self.usual_merit
        if self.frames_held % _BACKDROP_FRAMES == 1:
            self.backdrop = Backdrop(image, Claim(self._model.parts, pose))

    def _looks_different(self) -> bool:
        return not -_INSPECTION_CHANGE <= self.usual_merit - self._inspected_merit <= _INSPECTION_CHANGE

    def _inspect(self) -> None:
        """Certainty is costly, and is needed only once something goes wrong. So it is worked out only then."""
        while self._uninspected:
            self._latest_certainty = certainty(inspect_crop(self._model, *self._uninspected.popleft()))
            self._best_certainty = max(self._latest_certainty, self._best_certainty - 0.03)
