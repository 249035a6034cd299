"""DO from many starts: a cascade that spends more on fewer poses at each step. Poses are in the unit frame."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import entry_point, inlined, kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.evaluate import FINE, settle
from dotrack.core.tracking.hypothesis import Hypothesis, poses_of
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.propose.search.feature_table import FeatureTable
from dotrack.core.tracking.propose.search.screening import RANK, Screening, screen
from dotrack.core.tracking.propose.search.shortlist import shortlist
from dotrack.core.tracking.workspace import Workspace, workspace_for


class _Step(NamedTuple):
    rough_maps: int
    """How many of the coarse maps it runs. With none, it runs the fine maps, the polish and the verifier."""
    fineness: float
    """Of the window."""
    share: float
    """Of the starts, that it passes on..."""
    share_for_copies: float
    """...which is more in a search for every copy, as rough steps rank a thin part below the floor that it is on."""


_CASCADE = _Step(2, 0.42, 0.25, 0.4), _Step(5, 0.6, 0.04, 0.2), _Step(0, 0.6, 0.003, 0.01)
_FINAL = _Step(0, 1.0, 1.0, 1.0)
FEWEST = 16
_BATCHES, _SMALLEST_BATCH = 8, 40
_REPEAT = 0.15
"""Radii and radians between two results that count as one."""


@dataclass(frozen=True, eq=False)
class Search:
    """For one object in one image. Results do not depend on `threads`."""

    parts: Parts
    image: DepthImage
    reference: Floats
    """Of equivalent poses, the one nearest this is returned."""
    threads: int
    copies: Floats | None = None
    """(K, 3). In a search for every copy, the centres of those that are known."""
    fewest: int = FEWEST
    """Each step passes on at least so many."""

    def run(self, starts: Floats) -> list[Hypothesis]:
        """The best poses that (N, 4, 4) starts lead to, best first."""
        return self.run_and_rate(starts)[0]

    def run_and_rate(self, starts: Floats) -> tuple[list[Hypothesis], Floats]:
        """Also how well each start did in the first step."""
        poses, rated = starts, []
        for step in _CASCADE:
            poses, ratings = self._apply(step, poses)
            share = step.share if self.copies is None else step.share_for_copies
            by_place = bool(step.rough_maps) or self.copies is not None
            order = shortlist(poses, ratings[:, RANK], by_place, self.copies)
            poses = poses[order[: max(round(share * len(starts)), self.fewest)]]
            rated.append(ratings[:, RANK])
        return distinct(self.settle(poses)), rated[0]

    def settle(self, starts: Floats) -> list[Hypothesis]:
        """The fine maps, the polish and the verifier from each of a few (N, 4, 4) starts, in their order."""
        poses, ratings = self._apply(_FINAL, starts)
        return [Hypothesis(pose, *rating) for pose, rating in zip(poses, ratings.tolist(), strict=True)]

    @cached_property
    def _workspaces(self) -> list[Workspace]:
        return [workspace_for(self.parts) for _ in range(min(self.threads, _BATCHES))]

    def _apply(self, step: _Step, starts: Floats) -> tuple[Floats, Floats]:
        coarse, fine = self.parts.coarse.thinned(step.fineness), self.parts.fine.thinned(step.fineness)
        parts = self.parts._replace(coarse=coarse, fine=fine)
        work: Callable[..., None] = screen if step.rough_maps else settle
        poses, ratings, reference = np.array(starts, order="C"), np.zeros((len(starts), 3)), self.reference.copy()
        # Which poses share a window depends on the batches, so those must not depend on the threads.
        size = max(-(-len(poses) // _BATCHES), _SMALLEST_BATCH)
        batches = [slice(first, first + size) for first in range(0, len(poses), size)]
        threads = min(len(self._workspaces), len(batches))

        def run_share(thread: int) -> None:
            workspace = self._workspaces[thread]
            how = Screening(step.rough_maps, FeatureTable.of(coarse, workspace)) if step.rough_maps else FINE
            for batch in batches[thread::threads]:
                arguments = parts, self.image, reference, poses[batch], ratings[batch], workspace, how
                entry_point(work, *arguments)(*arguments)

        if threads > 1:
            with ThreadPoolExecutor(threads, "dotrack-search") as pool:
                list(pool.map(run_share, range(threads)))
        elif threads:
            run_share(0)
        return poses, ratings


def distinct(
    hypotheses: Iterable[Hypothesis], rank: Callable[[Hypothesis], float] = attrgetter("detection")
) -> list[Hypothesis]:
    """Best first, and without those that repeat a better one."""
    ranked = sorted(hypotheses, key=rank, reverse=True)
    are_new = np.ones(len(ranked), bool)
    _mark_repeats(poses_of(ranked), are_new)
    return list(itertools.compress(ranked, are_new.tolist()))


@kernel
def _mark_repeats(poses: Floats, are_new: Array) -> None:
    for index in range(len(poses)):
        for earlier in range(index):
            if are_new[earlier] and _widest_gap(poses[index], poses[earlier]) <= _REPEAT:
                are_new[index] = False
                break


@inlined
def _widest_gap(pose: Floats, other: Floats) -> float:
    gap = 0.0
    for row in range(3):
        for column in range(4):
            gap = max(gap, abs(pose[row, column] - other[row, column]))
    return gap
