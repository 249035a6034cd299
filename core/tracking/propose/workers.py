"""The threads that all live searches share, and how they keep out of a frame's way."""

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from dotrack.core.compiled import core_count

_PAUSE, _BETWEEN_PAUSES = 0.003, 0.007
"""Seconds: about the longest live frame, and how long searches then run on, however fast the frames come."""

Result = TypeVar("Result")


class Workers:
    """The threads are kept, as starting one costs a frame more than its tracking."""

    def __init__(self) -> None:
        self._pause_ends = 0.0
        self.start_anew()

    def start_anew(self) -> None:
        self._lock, self._pool = threading.Lock(), self._new_pool()

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        with self._lock:
            return self._pool.submit(work)

    def finish(self) -> None:
        with self._lock:
            busy, self._pool = self._pool, self._new_pool()
        busy.shutdown()

    def make_way(self) -> None:
        """For a frame that begins. Each of its kernels releases the GIL, and would have to win it back from them."""
        if (now := time.perf_counter()) > self._pause_ends + _BETWEEN_PAUSES:
            self._pause_ends = now + _PAUSE

    def _sit_out_pause(self, *_: object) -> None:
        """Python calls it around every call on these threads, as it would a profiler. That costs a search a tenth."""
        if (left := self._pause_ends - time.perf_counter()) > 0:
            time.sleep(left)

    def _new_pool(self) -> ThreadPoolExecutor:
        """One core is left to the picture and the objects that are not lost."""
        threads = max(core_count() - 1, 1)
        return ThreadPoolExecutor(threads, "dotrack-background", lambda: sys.setprofile(self._sit_out_pause))


WORKERS = Workers()
if sys.platform != "win32":  # a fork inherits none of the threads, so a search that was under way would never end there
    os.register_at_fork(before=WORKERS.finish, after_in_child=WORKERS.start_anew)
