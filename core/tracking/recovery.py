"""When one object is searched for, and which result is believed. Poses are in the unit frame."""

from collections.abc import Callable, Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.judge import Belief, State
from dotrack.core.tracking.rivalry import Rivalry
from dotrack.core.tracking.search.background import Background, Outcome
from dotrack.core.tracking.search.cascade import Candidate, Search, poses_of
from dotrack.core.tracking.search.finder import ONGOING_SEARCH, WHOLE_SEARCH, WIDE_SEARCH, Finder
from dotrack.core.tracking.search.hints import Hint
from dotrack.core.tracking.track import Track
from dotrack.core.tracking.verify.score import standing

_CLEAR_WIN = 0.06
"""The lead that a result needs over a live track, on top of what its distance costs it."""
_POOR_SCORE = 0.55
_FLAWLESS_SCORE = 1 - _CLEAR_WIN / 2
"""No other pose could beat this by enough, so none is looked for."""
_LOOK_ALIKE_INTERVAL, _LOOK_ALIKES_AT_ONCE = 3, 3
_NEAR_SEARCH_FRAMES = 10
_SECOND_LOOKS, _LOOK_INTERVAL = (2, 6, 16, 40), 128
"""Frames after an upset, and from then on. A pose that was chosen in a poor view may show as wrong in a later one."""


class Recovery:
    def __init__(self, track: Track, hint: Hint | None, live: bool) -> None:
        self.live = live
        self._track, self._judge, self._record, self._hint = track, track.judge, track.record, hint
        self._finder, self._background = Finder(track.model.parts), Background()
        self._first_image, self._has_look_alikes = True, len(track.model.parts.symmetry.near) > 0
        self._since_upset = max(_SECOND_LOOKS)

    def is_needed(self) -> bool:
        """Call it once for each image, after following. If so, `run` must come next."""
        held = self._held()
        if held and self._is_well() and self.lets_pass(held.candidate.score):
            return False
        self._since_upset = self._since_upset + 1 if self._is_well() else 0
        return True

    def lets_pass(self, score: float) -> bool:
        """For an image in which all is well: whether nothing is due either. If so, that image is done with."""
        since_upset = self._since_upset + 1
        is_due = _is_second_look(since_upset) or (self._has_look_alikes and since_upset % _LOOK_ALIKE_INTERVAL == 1)
        if (is_due and score < _FLAWLESS_SCORE) or since_upset == 1 or self._first_image or self._hint:
            return False
        self._since_upset = since_upset
        return True

    def run(self, image: DepthImage, rivalry: Rivalry) -> None:
        """Improve the track's belief where that is called for: near the last pose first, then everywhere."""
        if self._hint:
            self._follow_hint(image, self._hint, rivalry)
        held = self._held()
        can_be_bettered = held is None or held.candidate.score < _FLAWLESS_SCORE
        if can_be_bettered and self._wants_near_search() and len(poses := self._track.likely_poses()):
            self._consider(image, self._finder.near(image, poses, self._reference())[:3], rivalry)
        elif self._since_upset % _LOOK_ALIKE_INTERVAL == 1:
            self._try_next_look_alikes(image, rivalry)
        if not self._is_missing():
            self._background.abandon()
        elif not self._hint:
            self._search_everywhere(image, rivalry)
        self._first_image = False

    def _held(self) -> Belief | None:
        return self._track.belief if self._track.state is State.TRACKING else None

    def _is_well(self) -> bool:
        held, record = self._held(), self._record
        return held is not None and (
            record.is_usual(held.candidate.merit, held.candidate.score) or not record.frames_held
        )

    def _wants_near_search(self) -> bool:
        if self._since_upset == 0:
            return self._record.frames_adrift < _NEAR_SEARCH_FRAMES
        return _is_second_look(self._since_upset)

    def _is_missing(self) -> bool:
        """Also where it is held, but far worse than before: something else may have come into its place."""
        held = self._held()
        return held is None or (held.candidate.score < _POOR_SCORE and not self._is_well())

    def _reference(self) -> Floats:
        return np.eye(4) if self._record.trusted is None else self._record.trusted

    def _follow_hint(self, image: DepthImage, hint: Hint, rivalry: Rivalry) -> None:
        """A mask gets one search. A click holds until the object is found, so that no other is taken for it."""
        is_click = hint.pixel is not None
        hint.check(image)
        if self._held() is None:
            budget = WHOLE_SEARCH if self._first_image else ONGOING_SEARCH
            outcome = self._search_widely(image, lambda seen, threads: self._finder.within(seen, hint, budget, threads))
            if outcome is None:
                return
            searched, found = outcome
            # A hint holds for the image that was searched. From there the object is followed to this one.
            self._consider(searched, found, rivalry, hint)
            if searched is not image and self._track.state is not State.LOST:
                self._track.commit(searched)
                self._track.follow(image)
                self._since_upset = 0
                self._hint = None
        if not is_click or self._held():
            self._hint = None

    def _try_next_look_alikes(self, image: DepthImage, rivalry: Rivalry) -> None:
        """A mug can turn unseen while its handle is hidden. Its near symmetries are tried in turn, a few at a time."""
        held, near = self._held(), self._track.model.parts.symmetry.near
        if held and len(near) and held.candidate.score < _FLAWLESS_SCORE:
            turn = self._since_upset // _LOOK_ALIKE_INTERVAL
            chosen = np.unique((turn * _LOOK_ALIKES_AT_ONCE + np.arange(_LOOK_ALIKES_AT_ONCE)) % len(near))
            self._consider(image, self._search(image).settle(held.candidate.pose @ near[chosen]), rivalry)

    def _search_everywhere(self, image: DepthImage, rivalry: Rivalry) -> None:
        last, twins = self._record.trusted, rivalry.twins_of(self._track)
        just_missed = self._record.frames_adrift < 2 and last is not None
        budget = WHOLE_SEARCH if self._first_image else WIDE_SEARCH if just_missed else ONGOING_SEARCH
        outcome = self._search_widely(
            image, lambda seen, cores: self._finder.anywhere(seen, budget, last, twins, cores)
        )
        searched, found = outcome or (image, [])
        if searched is not image and found:  # the object has moved on since
            found = self._search(image).run(poses_of(found))[: ONGOING_SEARCH.results]
        self._consider(image, found, rivalry)

    def _search_widely(self, image: DepthImage, search: Callable[[DepthImage, int], list[Candidate]]) -> Outcome | None:
        """On all cores now, or for a live source on one in the background. None while that has no result."""
        if self.live:
            return self._background.poll(lambda kept: search(kept, 1), image)
        return image, search(image, core_count())

    def _consider(
        self, image: DepthImage, candidates: Sequence[Candidate], rivalry: Rivalry, hint: Hint | None = None
    ) -> None:
        """Take the most appealing of the candidates, if it beats what the track has."""
        track, held = self._track, self._held()

        def acceptable(candidates: Sequence[Candidate]) -> list[Belief]:
            beliefs = (self._judge.assess(image, candidate, hint, challenger=bool(held)) for candidate in candidates)
            wanted = (State.TRACKING,) if held else (State.TRACKING, State.UNCERTAIN)
            return [belief for belief in beliefs if belief.state in wanted and rivalry.may_take(track, belief)]

        def appeal(belief: Belief) -> float:
            fit = standing(belief.candidate.merit, belief.candidate.score) + 0.5 * self._judge.certainty_of(
                image, belief
            )
            return fit - self._remoteness(belief.candidate)

        beliefs = acceptable([each for each in candidates if held is None or _outfits(each, held.candidate)])
        if not beliefs:
            return
        best = max(beliefs, key=appeal)
        best = max([best, *acceptable(self._look_alikes(image, best.candidate))], key=appeal)
        present = track.belief if track.state is not State.LOST else None
        if present is None or appeal(best) > appeal(present) + (_CLEAR_WIN if best.state is present.state else 0):
            rivalry.take(track, best)

    def _look_alikes(self, image: DepthImage, candidate: Candidate) -> list[Candidate]:
        """The best two of its near symmetries and of the last orientation put in its place."""
        as_before = self._reference().copy()
        as_before[:3, 3] = candidate.pose[:3, 3]
        starts = np.concatenate([candidate.pose @ self._track.model.parts.symmetry.near, as_before[None]])
        close = [each for each in self._search(image).settle(starts) if each.merit > candidate.merit - 0.1]
        return sorted(close, key=lambda each: self._remoteness(each) - each.merit)[:2]

    def _remoteness(self, candidate: Candidate) -> float:
        """A cost in merit. Among poses that fit equally, the one nearest the last is right."""
        if self._record.trusted is None:
            return 0.0
        gap = candidate.pose - self._record.trusted
        return float(0.035 * np.linalg.norm(gap[:3, :3]) + 0.05 * min(float(np.linalg.norm(gap[:3, 3])), 4.0))

    def _search(self, image: DepthImage) -> Search:
        return Search(self._track.model.parts, image, self._reference(), threads=1)


def _is_second_look(since_upset: int) -> bool:
    return since_upset in _SECOND_LOOKS or since_upset % _LOOK_INTERVAL == 0


def _outfits(candidate: Candidate, held: Candidate) -> bool:
    """More merit alone may only mean that less of it is hidden, so it must agree with the image better too."""
    return candidate.merit > held.merit + _CLEAR_WIN and candidate.score > held.score + _CLEAR_WIN / 2
