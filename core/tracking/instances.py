"""Tracking every copy of an object: taking up those that come into view, and retiring those that leave."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from dotrack.core.arrays import Array
from dotrack.core.compiled import core_count
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.associate import Member
from dotrack.core.tracking.colour_image import ColourImage
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.propose.executor import Background
from dotrack.core.tracking.propose.search.copies import CopyFinder
from dotrack.core.tracking.pursuit import Pursuit
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.score.filter import State
from dotrack.core.tracking.step import track_frame
from dotrack.core.tracking.tracker import DEFAULT_SMOOTHING, Tracker, pursuits_of

_LOST_FRAMES, _UNSURE_FRAMES = 5, 30
"""A copy is retired after so many in a row."""
_EVERY = 3
"""Frames from one search for new copies to the next."""


class InstanceTracker:
    """Finds and follows up to `most` copies of one object, or all of them. The other arguments are as for `Tracker`."""

    def __init__(
        self,
        model: TrackingModel,
        most: int | None = None,
        *,
        smoothing: float = DEFAULT_SMOOTHING,
        live: bool = False,
        with_covariance: bool = False,
    ) -> None:
        if not (most is None or (isinstance(most, int) and most >= 1)):
            raise InputError(f"the count of instances must be a whole number from 1 on, or None for all, not {most!r}")
        self.model, self.most, self.live = model, most, live
        self._smoothing, self._with_covariance = smoothing, with_covariance
        self.trackers: list[Tracker] = []
        """One for each place in the results. It takes another copy once its own is retired."""
        self.enlist(self._new_tracker())
        self._finder, self._background = CopyFinder(model.parts), Background()
        self._frames = self._last_number = 0
        self._numbers: dict[Tracker, tuple[int, int]] = {}
        """Its own track number, and that among all copies."""
        self._unsure: dict[Tracker, int] = {}

    @property
    def pursuits(self) -> list[Pursuit]:
        return pursuits_of(self.trackers)

    def enlist(self, tracker: Tracker) -> None:
        """It then leaves searches of the whole image to this."""
        tracker._pursuit.recovery.stays_near = True
        self.trackers.append(tracker)

    def look_afresh(self) -> None:
        """The next image gets a thorough search, as the first does."""
        self._frames = 0
        self._background.abandon()

    def dismiss(self, tracker: Tracker) -> None:
        self.trackers.remove(tracker)
        self._numbers.pop(tracker, None)
        self._unsure.pop(tracker, None)

    def track(
        self,
        depth: Array,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        camera_pose: ArrayLike | None = None,
    ) -> list[TrackResult]:
        """As `Tracker.track`. The list grows to the most copies that were ever in view, and a free place is `lost`.

        A copy keeps its place and its `track` number, which no other copy ever gets.
        """
        results = track_frame(self.pursuits, depth, intrinsics, depth_scale, colour, camera_pose, [self])
        return [results[each] for each in self.pursuits]

    def take_up(self, image: DepthImage, colour: ColourImage | None, members: list[Member]) -> Iterator[Pursuit]:
        """Search for copies that none of the `members` holds. Yields each pursuit that it makes, once that has one."""
        is_first, self._frames = self._frames == 0, self._frames + 1
        free = [each for each in self.pursuits if each.is_idle]
        wanted = len(free) + (math.inf if self.most is None else max(self.most - len(self.trackers), 0))
        taken = [claim for member in members if (claim := member.claim)]
        spare = None
        for found in self._search(image, taken, wanted, is_first) if wanted else ():
            if not free and len(self.trackers) < (self.most or math.inf):
                spare = spare or self._new_tracker()
                spare._pursuit.show(image, colour)
                if spare._pursuit.adopt(image, found, members, is_late=not is_first):
                    self.enlist(spare)
                    yield spare._pursuit
                    spare = None
            elif free and free[0].adopt(image, found, members, is_late=not is_first):
                free.pop(0)

    def note(self, results: dict[Pursuit, TrackResult]) -> None:
        """Give the results their numbers among all copies, in place, and retire those that are gone."""
        for tracker, pursuit in zip(self.trackers, self.pursuits, strict=True):
            tracker.live, result = self.live, results[pursuit]
            own, number = self._numbers.get(tracker, (0, 0))
            if result.track != own:
                self._last_number = number = self._last_number + 1
                self._numbers[tracker] = result.track, number
            results[pursuit] = replace(result, track=number)
            self._unsure[tracker] = unsure = 0 if result.state is State.TRACKING else self._unsure.get(tracker, 0) + 1
            if unsure >= (_LOST_FRAMES if result.state is State.LOST else _UNSURE_FRAMES) and not pursuit.is_idle:
                pursuit.let_go()

    def _search(self, image: DepthImage, taken: Sequence[Claim], wanted: float, is_first: bool) -> list[Hypothesis]:
        is_due = (self._frames - 1) % _EVERY == 0
        if is_first or not self.live:
            return self._finder.search(image, taken, wanted, core_count(), is_first) if is_due else []
        found = self._background.results()
        if is_due and not found and self._background.is_idle:
            self._background.start(
                [lambda kept, threads: self._finder.search(kept, taken, wanted, threads, False)], image
            )
        return found

    def _new_tracker(self) -> Tracker:
        return Tracker(self.model, smoothing=self._smoothing, live=self.live, with_covariance=self._with_covariance)
