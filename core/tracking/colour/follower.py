"""Following with colour. Poses are in the unit frame."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.adapt.colours import Lessons
from dotrack.core.tracking.colour.kernels import ColourKernels
from dotrack.core.tracking.colour_image import NO_COLOUR, ColourImage
from dotrack.core.tracking.colour_model import Memory
from dotrack.core.tracking.evaluate import CALM, SOLVE, VERIFY, Follower
from dotrack.core.tracking.habits import SETTLING
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import separation_of
from dotrack.core.tracking.score.colour import MOST_SUPPORT, Evidence
from dotrack.core.tracking.terms.texture import Effort

_SAME_START, _RECALLED = 0.03, 8
"""A start within so many radii of one of the last few gets the same result."""
_DRAGGED = 0.06
"""Colour may move a pose by more radii only if depth does not object."""
_TRIED, _CLOSE = 4, 2.0
"""So many look-alikes get more than a glance, if that puts them within these log-odds of the pose."""
_SAME_TURN = 1 + 2 * math.cos(math.radians(8))

_Recent = deque[tuple[Floats, Hypothesis]]
"""This frame's last few rough poses, and what became of each."""


class ColourFollower:
    """As `Follower`, with the colour image that it was last shown."""

    def __init__(self, model: TrackingModel) -> None:
        parts, appearance, self._turns = model.parts, model.first_appearance, model.symmetric_motions
        self._kernels = ColourKernels(parts, Memory.of(appearance, parts.symmetry.spins))
        self._by_depth, self._evidence = Follower(parts), Evidence()
        self.lessons = Lessons(self._kernels, self._evidence, appearance)
        self.show(NO_COLOUR)

    def show(self, colour: ColourImage) -> None:
        self._colour = colour
        self._moved: dict[tuple[bytes, int], Floats] = {}
        self._around: tuple[Floats, DepthImage] | None = None
        self._polished: _Recent = deque(maxlen=_RECALLED)
        self._judged: _Recent = deque(maxlen=_RECALLED)

    @property
    def can_mask(self) -> bool:
        """Whether the object's colours set it apart."""
        return self._evidence.trust[1] > 0.5

    def masker(self, for_later: bool) -> Callable[[DepthImage], DepthImage]:
        """What gives this frame's depth of only the object's colours, once it is called. `for_later` it copies."""
        colour = self._colour._replace(pixels=self._colour.pixels.copy()) if for_later else self._colour
        made: list[DepthImage] = []

        def masked(image: DepthImage) -> DepthImage:
            made[:] = made or [self._kernels.masked(image, colour)]
            return made[0]

        return masked

    def follow(self, image: DepthImage, start: Floats, entry: int, like: Floats | None = None) -> Hypothesis:
        """Depth moves the pose, and colour then polishes it."""
        rough = self._by_depth.move(image, start, entry, like)
        self._moved[start.tobytes(), entry] = rough
        return self.polish(image, rough, is_calm=entry == CALM)

    def follow_masked(self, image: DepthImage, start: Floats, entry: int, like: Floats | None = None) -> Hypothesis:
        """DO's feature counts only points in the object's colours. What colour so proposes, it must also confirm."""
        if self._around is None or self._around[0] is not start:
            self._around = start, self._kernels.masked_around(image, self._colour, start)
        found = self.polish(image, self._by_depth.move(self._around[1], start, entry, like))
        return found._replace(tracking=found.tracking - max(MOST_SUPPORT - found.support, 0.0))

    def follow_depth(self, image: DepthImage, start: Floats, entry: int, like: Floats | None = None) -> Hypothesis:
        """Colour only judges, so that it cannot lead every attempt astray."""
        if (rough := self._moved.get((start.tobytes(), entry))) is None:
            rough = self._by_depth.move(image, start, entry, like)
        if (result := _recalled(self._judged, rough)) is None:
            result = self.judge(image, self._by_depth.follow(image, rough, VERIFY, like))
            self._judged.append((rough, result))
        return result

    def judge(self, image: DepthImage, hypothesis: Hypothesis) -> Hypothesis:
        return self._evidence.added_to(hypothesis, self._kernels.align(image, self._colour, hypothesis.pose))

    def polish(self, image: DepthImage, rough: Floats, is_calm: bool = False) -> Hypothesis:
        if result := _recalled(self._polished, rough):
            return result
        pose = rough.copy()
        cues = self._kernels.align(image, self._colour, pose, Effort(*self._evidence.trust, int(is_calm)))
        # With no texture to go by, a turn that depth cannot see is held still.
        result = self._evidence.added_to(
            self._by_depth.follow(image, pose, VERIFY, pose if cues.texture_contrast else rough), cues
        )
        if separation_of(pose, rough) > _DRAGGED:  # as late colour does
            unmoved = self._by_depth.follow(image, rough, VERIFY)
            if self._evidence.depth_objects(unmoved.detection, result.detection):
                result = self.judge(image, unmoved)._replace(colour_against=0.0)
        self._polished.append((rough, result))
        return result

    def learn(self, image: DepthImage, tracked: Hypothesis, log_odds: float) -> None:
        cues = tracked.colour_cues or self._kernels.align(image, self._colour, tracked.pose)
        judged = tracked if tracked.colour_cues else self._evidence.added_to(tracked, cues)
        self.lessons.learn(image, self._colour, judged, cues, log_odds)

    def best_look_alike(self, image: DepthImage, best: Hypothesis, is_settled: bool = False) -> Hypothesis | None:
        """The one that the texture speaks for most. None unless it may do about as well as `best`.

        Against a turn that `is_settled`, only the likeliest is tried, and only if it gains more than that turn does.
        """
        if not (self.lessons.may_have_texture and len(self._turns)):
            return None
        matches = self._kernels.glance(image, self._colour, best.pose, self._turns)
        odds = self._evidence.texture_odds(matches)
        least = SETTLING if is_settled else -math.inf
        to_beat = max(best.texture - _CLOSE, least)
        if max(odds) <= to_beat or not (best.texture or any(odds)):
            return None
        ranked = sorted(range(len(odds)), key=odds.__getitem__)[::-1][: 1 if is_settled else _TRIED]
        likely = [index for index in ranked if odds[index] > to_beat]
        tried = [self.follow(image, best.pose @ self._turns[index], SOLVE) for index in likely]
        others = [each for each in tried if np.vdot(each.pose[:3, :3], best.pose[:3, :3]) < _SAME_TURN]
        return max((each for each in others if each.texture > least), key=lambda each: each.texture, default=None)


def _recalled(recent: _Recent, rough: Floats) -> Hypothesis | None:
    """Most attempts lead to one pose."""
    for earlier, result in recent:
        if separation_of(rough, earlier) < _SAME_START:
            return result
    return None
