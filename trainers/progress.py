"""How trainers report progress, and how they are cancelled."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import core_count
from dotrack.core.engine import LearnedMap

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_MAX_THREADS = 8
"""Each thread holds its own examples, so this bounds the memory."""


@dataclass(frozen=True)
class Progress:
    fraction: float
    """Of the whole training, from 0 to 1."""
    activity: str
    errors: tuple[float, ...] = ()
    """The root mean square error that the examples are left with after each of the maps so far."""


OnProgress = Callable[[Progress], None]
"""Called on the trainer's calling thread, several times a second. To cancel, raise `CancelledError` in it."""


@dataclass(frozen=True)
class Phase:
    """A stretch of the training: from one fraction of it to another."""

    on_progress: OnProgress | None
    activity: str
    start: float
    end: float

    def report(self, done: float, errors: Iterable[float] = ()) -> None:
        if self.on_progress:
            self.on_progress(Progress(self.start + done * (self.end - self.start), self.activity, tuple(errors)))

    def part(self, start: float, end: float) -> "Phase":
        """From one fraction of this phase to another."""
        length = self.end - self.start
        return Phase(self.on_progress, self.activity, self.start + start * length, self.start + end * length)

    def learn(self, learned: Iterable[LearnedMap], count: int) -> Floats32:
        """Collect the `count` maps of `learn_maps`, reporting each."""
        self.report(0.0)
        maps: list[LearnedMap] = []
        for each in learned:
            maps.append(each)
            self.report(len(maps) / count, (done.error for done in maps))
        return np.array([each.matrix for each in maps], np.float32)

    def map(
        self,
        work: Callable[[Job], Outcome],
        jobs: Sequence[Job],
        errors_of: Callable[[list[Outcome]], Iterable[float]] = lambda _: (),
    ) -> list[Outcome]:
        """Do the jobs on all cores, in order. An interruption waits only for those under way."""
        self.report(0.0)
        pool = ThreadPoolExecutor(min(core_count(), _MAX_THREADS), "dotrack-train")
        try:
            outcomes = []
            for outcome in pool.map(work, jobs):
                outcomes.append(outcome)
                self.report(len(outcomes) / len(jobs), errors_of(outcomes))
            return outcomes
        finally:
            pool.shutdown(cancel_futures=True)


def in_shares(work: Callable[..., None], *rows: Array) -> None:
    """Call a kernel on all cores, each with its share of the rows of every array."""
    count = min(core_count(), _MAX_THREADS)
    with ThreadPoolExecutor(count, "dotrack-train") as pool:
        list(pool.map(work, *(np.array_split(array, count) for array in rows)))
