"""Where a search runs. This is the only place that knows whether the source is live.

In a replay, a search runs within its frame, on all cores. With a live source it runs on a copy of the frame, in the
background, and its best results are followed into whichever frame comes after it has ended. They are in the world's
frame, so it does not matter how the camera has moved by then.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from dotrack.core.compiled import core_count
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.propose.snapping import snaps
from dotrack.core.tracking.refine.refinement import COARSE, FINE
from dotrack.core.tracking.tracks import Candidate

Job = Callable[[Estimation, int], Iterator[Proposal]]
"""A search in an estimation's images, on so many threads. Each proposal is considered before the next is asked for."""

_PAUSE = 0.001
"""Seconds between a background search's proposals. Python would else keep a frame waiting for its lock for 5 ms."""


class Executor:
    """For one object, which has one search at a time."""

    def __init__(self, live: bool) -> None:
        self.live, self._is_wanted = live, False
        self._pending: Future[Estimation] | None = None

    def run(
        self,
        estimation: Estimation,
        plan: Callable[[], Job | None],
        best: Callable[[Estimation], list[Candidate]],
        may_wait: bool = False,
    ) -> None:
        """`plan` is asked only when a search can start. `best` picks the results to follow from an earlier frame."""
        if may_wait or not self.live:
            if self._pending:  # two searches must not share their state
                self.abandon()
                wait([self._pending])
                self._pending = None
            for proposal in job(estimation, core_count()) if (job := plan()) else ():
                estimation.consider(proposal)
        elif self._pending is None or self._pending.done():
            finished, self._pending = self._pending, None
            if finished and self._is_wanted and (found := best(finished.result())):
                estimation.consider(Proposal.of(found, FINE))  # the next search waits, so that no frame pays for both
                if not estimation.posterior.is_convinced:  # it may have moved on since, or depth may not show it
                    for proposal in Proposal.of(found[:1], COARSE), *snaps(estimation, found[0].pose, found[0].prior):
                        estimation.consider(proposal)
            elif job := plan():
                kept, self._is_wanted = estimation.with_images([each.copy() for each in estimation.images]), True
                self._pending = _POOL.submit(self._in_background, job, kept)

    def abandon(self) -> None:
        """What a search that is under way finds will be too old to use."""
        self._is_wanted = False

    def _in_background(self, job: Job, kept: Estimation) -> Estimation:
        time.sleep(_PAUSE)
        for proposal in job(estimation := kept.with_images(kept.images), 1):
            if not self._is_wanted:
                break
            estimation.consider(proposal)
            time.sleep(_PAUSE)
        return estimation


class _Pool:
    """The threads that all searches share. They are kept, as starting one costs a frame more than its tracking."""

    def __init__(self) -> None:
        self.start_anew()

    def start_anew(self) -> None:
        self._lock, self._threads = threading.Lock(), _new_threads()

    def submit(self, work: Callable[..., Estimation], *arguments: object) -> Future[Estimation]:
        with self._lock:
            return self._threads.submit(work, *arguments)

    def finish(self) -> None:
        with self._lock:
            busy, self._threads = self._threads, _new_threads()
        busy.shutdown()


def _new_threads() -> ThreadPoolExecutor:
    """One core is left to the picture and the objects that are not lost."""
    return ThreadPoolExecutor(max(core_count() - 1, 1), "dotrack-background")


_POOL = _Pool()
if sys.platform != "win32":  # a fork inherits none of the threads, so a search that was under way would never end there
    os.register_at_fork(before=_POOL.finish, after_in_child=_POOL.start_anew)


def wait_for_searches() -> None:
    """Until those that are under way have ended, and their threads too."""
    _POOL.finish()
