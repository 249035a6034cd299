"""How trainers report progress, and how they are cancelled."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from dotrack.core.compiled import core_count

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_MAX_THREADS = 8
"""Each thread holds its own examples, so this bounds the memory."""


@dataclass(frozen=True)
class Progress:
    fraction: float
    """Of the whole training, from 0 to 1."""
    activity: str


OnProgress = Callable[[Progress], None]
"""Called on the trainer's calling thread, several times a second. To cancel, raise `CancelledError` in it."""


@dataclass(frozen=True)
class Phase:
    """A stretch of the training: from one fraction of it to another."""

    on_progress: OnProgress | None
    activity: str
    start: float
    end: float

    def report(self, done: float) -> None:
        if self.on_progress:
            self.on_progress(Progress(self.start + done * (self.end - self.start), self.activity))

    def map(self, work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> list[Outcome]:
        """Do the jobs on all cores, in order. An interruption waits only for those under way."""
        self.report(0.0)
        pool = ThreadPoolExecutor(min(core_count(), _MAX_THREADS), "dotrack-train")
        try:
            outcomes = []
            for outcome in pool.map(work, jobs):
                outcomes.append(outcome)
                self.report(len(outcomes) / len(jobs))
            return outcomes
        finally:
            pool.shutdown(cancel_futures=True)
