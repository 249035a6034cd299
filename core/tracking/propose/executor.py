"""Running a search beside the tracking, for live sources."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.odds import SURE
from dotrack.core.tracking.propose.workers import WORKERS

Slice = Callable[[DepthImage, int], list[Hypothesis]]
"""A search of bounded size, in an image and on so many threads."""
Choose = Callable[[DepthImage, list[Hypothesis]], list[Hypothesis]]
"""From the results, best first, to those that are worth following."""


def wait_for_searches() -> None:
    """Until those that are under way have ended, and their threads too."""
    WORKERS.finish()


class Background:
    """At most one search at a time, for one object."""

    def __init__(self) -> None:
        self._pending: Future[list[Hypothesis]] | None = None
        self._wanted = False
        self._now_from_then = np.eye(4)

    @property
    def is_idle(self) -> bool:
        return self._pending is None

    def start(self, slices: Sequence[Slice], image: DepthImage, choose: Choose | None = None) -> None:
        """Run the slices in turn, until one has a result that is sure."""
        if not slices:
            return
        kept = image.with_pixels(image.stored.copy())  # the caller may reuse its buffer

        def work() -> list[Hypothesis]:
            found: list[Hypothesis] = []
            for each in slices:
                if self._wanted and not any(result.fresh >= SURE for result in found):
                    found += each(kept, 1)
            found.sort(key=lambda result: -result.fresh)
            return choose(kept, found) if choose and self._wanted else found

        self._wanted, self._now_from_then = True, np.eye(4)
        self._pending = WORKERS.submit(work)

    def results(self) -> list[Hypothesis]:
        """Returns at once: with what the last search found in its own, earlier image, best first, or with nothing."""
        if self._pending is None or not self._pending.done():
            return []
        finished, self._pending = self._pending, None
        found = finished.result() if self._wanted else []
        return [each._replace(pose=self._now_from_then @ each.pose) for each in found]

    def carry(self, new_from_old: Floats) -> None:
        """For a camera that has moved by a (4, 4) motion."""
        self._now_from_then = new_from_old @ self._now_from_then

    def abandon(self) -> None:
        """What a search that is under way finds will be too old to use."""
        self._wanted = False
