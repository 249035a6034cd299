"""When an object's colours are learned. Poses are in the unit frame."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.colour.kernels import ColourKernels
from dotrack.core.tracking.colour_image import ColourImage
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.motion import separation_of
from dotrack.core.tracking.score.colour import Evidence
from dotrack.core.tracking.terms.contour import Cues

_CONFIDENT = math.log(0.97 / 0.03)
_IN_SIGHT = -2.0
"""Log-odds from the image alone. Below them a pose rests on its past, and may be on the table or a hand."""
_EVERY, _NEW_VIEW = 12, 0.2
"""A lesson is due after so many frames, or radii of motion."""
_HISTOGRAM_LESSONS = 6


class Lessons:
    def __init__(self, kernels: ColourKernels, evidence: Evidence, appearance: Appearance) -> None:
        self._kernels, self._evidence = kernels, evidence
        self._count, self._frames_since, self._last = 0, _EVERY, np.eye(4)
        self.may_have_texture, self.was_seen_before = appearance.known_share > 0, appearance.seen_share > 0
        self.knows_any = self.may_have_texture

    @property
    def appearance(self) -> Appearance:
        return self._kernels.memory.appearance()

    def is_due(self, pose: Floats) -> bool:
        """Another frame of the same view teaches little."""
        return self._frames_since >= _EVERY or separation_of(pose, self._last) > _NEW_VIEW

    def start_from(self, image: DepthImage, colour: ColourImage, pose: Floats) -> None:
        """A pose that the user gave may be rough. That only blurs histograms, but would misplace a texture."""
        self._kernels.learn(image, colour, pose, 1.0, with_patches=False)
        self.knows_any = True
        self._evidence.note(self._outline_cues(image, colour, pose))

    def learn(self, image: DepthImage, colour: ColourImage, tracked: Hypothesis, cues: Cues, log_odds: float) -> None:
        """From a pose that is `tracking`, with these log-odds."""
        pose = tracked.pose
        if tracked.detection + tracked.support < _IN_SIGHT:
            return
        self._frames_since += 1
        if log_odds - tracked.colour_against >= _CONFIDENT and self.is_due(pose):
            self._count, self._frames_since, self._last = self._count + 1, 0, pose
            self._kernels.learn(image, colour, pose, 1 / min(self._count, _HISTOGRAM_LESSONS), with_patches=True)
            cues = cues if self._count > 1 else self._outline_cues(image, colour, pose)
        if self._count:
            self.knows_any = True
            self._evidence.note(cues)
            self.may_have_texture |= cues.texture_contrast > 0

    def _outline_cues(self, image: DepthImage, colour: ColourImage, pose: Floats) -> Cues:
        """A texture matches the frame that it was learned from, and that says nothing."""
        return self._kernels.align(image, colour, pose)._replace(known=0.0)
