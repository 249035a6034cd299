"""DO from many starts: a cascade that spends more on fewer poses at each step. Poses are in the unit frame."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.follow.step import FINE, settle
from dotrack.core.tracking.hypothesis import Hypothesis, poses_of
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.search.batches import RANK, improve, screen
from dotrack.core.tracking.workspace import Workspace, workspace_for

Kernel = Callable[[Parts, DepthImage, Floats, Floats, Floats, Workspace], None]

_FEWEST = 16
_BATCHES, _SMALLEST_BATCH = 32, 40


def _finish(
    parts: Parts, image: DepthImage, reference: Floats, poses: Floats, ratings: Floats, workspace: Workspace
) -> None:
    settle(parts, image, reference, poses, ratings, workspace, FINE)


# Each step, the fineness of its coarse window, and the share of the starts that it passes on.
_CASCADE: tuple[tuple[Kernel, float, float], ...] = (screen, 0.55, 0.15), (improve, 0.75, 0.02), (_finish, 1.0, 0.002)
_FOR_COPIES = 0.25, 0.1, 0.004
"""More reach the verifier, as the quick steps rank a thin part on a floor below the floor itself."""
_OCCUPIED = 0.5
"""Radii from a copy's centre."""


@dataclass(frozen=True, eq=False)
class Search:
    """For one object in one image. Results do not depend on `threads`."""

    parts: Parts
    image: DepthImage
    reference: Floats
    """Of equivalent poses, the one nearest this is returned."""
    threads: int
    copies: Floats | None = None
    """(K, 3). In a search for every copy, the centres of those that are known. Each other place then gets its share."""

    def run(self, starts: Floats) -> list[Hypothesis]:
        """The best poses that (N, 4, 4) starts lead to, best first."""
        poses = starts
        for (step, fineness, share), wider in zip(_CASCADE, _FOR_COPIES, strict=True):
            poses, ratings = self._apply(step, poses, fineness)
            best_first = poses[np.argsort(-ratings[:, RANK], kind="stable")]
            if self.copies is not None:
                best_first, share = _place_by_place(best_first, self.copies), wider
            poses = _spread_out(best_first, max(round(share * len(starts)), _FEWEST))
        return distinct(self.settle(poses))

    def settle(self, starts: Floats) -> list[Hypothesis]:
        """The fine maps, the polish and the verifier from each of a few (N, 4, 4) starts, in their order."""
        poses, ratings = self._apply(_finish, starts)
        return [Hypothesis(pose, *rating) for pose, rating in zip(poses, ratings.tolist(), strict=True)]

    def _apply(self, step: Kernel, starts: Floats, fineness: float = 1.0) -> tuple[Floats, Floats]:
        parts = self.parts._replace(coarse=self.parts.coarse.thinned(fineness))
        poses, ratings = np.array(starts, order="C"), np.zeros((len(starts), 3))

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


def distinct(hypotheses: Iterable[Hypothesis]) -> list[Hypothesis]:
    """Best first, and without those that repeat a better one."""
    ranked = sorted(hypotheses, key=lambda each: -each.unaided)
    poses, kept = poses_of(ranked), list[int]()
    for index, pose in enumerate(poses):
        if (np.abs(poses[kept] - pose).max(axis=(1, 2)) > 0.15).all():
            kept.append(index)
    return [ranked[index] for index in kept]


def _place_by_place(best_first: Floats, occupied: Floats) -> Floats:
    """Without those at the occupied centres, and ordered by their rank among all times their rank in their place."""
    is_free = (np.linalg.norm(best_first[:, None, :3, 3] - occupied, axis=2) > _OCCUPIED).all(axis=1)
    poses = _spread_out(best_first[is_free], len(best_first))
    places = np.floor(poses[:, :3, 3]) @ (1, 1e3, 1e6)
    order, ranks = np.argsort(places, kind="stable"), np.arange(1, len(poses) + 1)
    in_place = np.empty_like(ranks)
    in_place[order] = ranks - np.searchsorted(places[order], places[order])
    return poses[np.argsort(ranks * in_place, kind="stable")]


def _spread_out(poses: Floats, count: int) -> Floats:
    """The first `count` poses, passing over near copies, so that one good place does not crowd out the others."""
    rounded = np.rint(np.hstack([2 * poses[:, :3, 0], 2 * poses[:, :3, 1], 3 * poses[:, :3, 3]]))
    # Roots of primes make different rows of whole numbers give different sums.
    keys = (rounded * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])).sum(axis=1)
    return poses[np.sort(np.unique(keys, return_index=True)[1])[:count]]
