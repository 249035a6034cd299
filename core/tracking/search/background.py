"""Running a search beside the tracking, for live sources."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from dotrack.core.compiled import core_count
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.search.cascade import Candidate

Outcome = tuple[DepthImage, list[Candidate]]

# One core is left to the picture and the objects that are not lost.
_SLOTS = threading.Semaphore(max(core_count() - 1, 1))


class Background:
    """At most one search at a time, for one object."""

    def __init__(self) -> None:
        self._pending: Future[Outcome] | None = None
        self._wanted = False

    def poll(self, search: Callable[[DepthImage], list[Candidate]], image: DepthImage) -> Outcome | None:
        """Returns at once: with the last search's own, earlier image and what it found there, or None for not yet.

        When none is under way, it starts `search` on this image.
        """
        if self._pending is not None:
            if not self._pending.done():
                return None
            finished, self._pending = self._pending, None
            if self._wanted:
                return finished.result()
        # The caller may reuse its buffer.
        kept = image.with_pixels(image.stored.copy())

        def work() -> Outcome:
            with _SLOTS:
                return kept, search(kept)

        worker = ThreadPoolExecutor(1, "dotrack-background")
        self._pending, self._wanted = worker.submit(work), True
        worker.shutdown(wait=False)
        return None

    def abandon(self) -> None:
        """What a search that is under way finds will be too old to use."""
        self._wanted = False
