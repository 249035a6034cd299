"""DO from many starts: a cascade that spends more on fewer poses at each step. Poses are in the unit frame."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.search.batches import finish, improve, screen
from dotrack.core.tracking.verify.score import standing
from dotrack.core.tracking.workspace import Workspace, workspace_for

Kernel = Callable[[Parts, DepthImage, Floats, Floats, Floats, Workspace], None]

# Each step, the fineness of its coarse window, and the share of the starts that it passes on.
_CASCADE: tuple[tuple[Kernel, float, float], ...] = (screen, 0.55, 0.15), (improve, 0.75, 0.01), (finish, 1.0, 0.002)
_FEWEST = 16
_BATCHES, _SMALLEST_BATCH = 32, 40


class Candidate(NamedTuple):
    pose: Floats
    merit: float
    score: float


@dataclass(frozen=True, eq=False)
class Search:
    """For one object in one image. Results do not depend on `threads`."""

    parts: Parts
    image: DepthImage
    reference: Floats
    """Of equivalent poses, the one nearest this is returned."""
    threads: int

    def run(self, starts: Floats) -> list[Candidate]:
        """The best poses that (N, 4, 4) starts lead to, best first."""
        poses = starts
        for step, fineness, share in _CASCADE:
            poses, ratings = self._apply(step, poses, fineness)
            poses = _spread_out(
                poses[np.argsort(-standing(ratings[:, 0], ratings[:, 1]), kind="stable")],
                max(round(share * len(starts)), _FEWEST),
            )
        return distinct(self.settle(poses))

    def settle(self, starts: Floats) -> list[Candidate]:
        """The fine maps and the polish from each of a few (N, 4, 4) starts, in their order."""
        poses, ratings = self._apply(finish, starts)
        return [Candidate(pose, *rating) for pose, rating in zip(poses, ratings.tolist(), strict=True)]

    def _apply(self, step: Kernel, starts: Floats, fineness: float = 1.0) -> tuple[Floats, Floats]:
        coarse = self.parts.coarse
        # The feature does not depend on the grid, so the same maps serve a sparser one.
        parts = self.parts._replace(coarse=coarse._replace(grid=round(fineness * coarse.grid)))
        poses, ratings = np.array(starts, order="C"), np.zeros((len(starts), 2))

        def run_batch(batch: slice) -> None:
            step(parts, self.image, self.reference, poses[batch], ratings[batch], workspace_for(self.parts))

        # Which poses share a window depends on the batches, so those must not depend on the threads.
        size = max(-(-len(poses) // _BATCHES), _SMALLEST_BATCH)
        batches = [slice(first, first + size) for first in range(0, len(poses), size)]
        if self.threads == 1 or len(batches) < 2:
            for batch in batches:
                run_batch(batch)
        else:
            with ThreadPoolExecutor(self.threads, "dotrack-search") as pool:
                list(pool.map(run_batch, batches))
        return poses, ratings


def poses_of(candidates: Iterable[Candidate]) -> Floats:
    return np.array([candidate.pose for candidate in candidates]).reshape(-1, 4, 4)


def distinct(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Best first, and without those that repeat a better one."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: -standing(each.merit, each.score)):
        if all(np.abs(candidate.pose - other.pose).max() > 0.15 for other in kept):
            kept.append(candidate)
    return kept


def _spread_out(poses: Floats, count: int) -> Floats:
    """The first `count` poses, passing over near copies, so that one good place does not crowd out the others."""
    rounded = np.rint(np.hstack([2 * poses[:, :3, 0], 2 * poses[:, :3, 1], 3 * poses[:, :3, 3]]))
    # Roots of primes make different rows of whole numbers give different sums.
    keys = (rounded * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])).sum(axis=1)
    return poses[np.sort(np.unique(keys, return_index=True)[1])[:count]]
