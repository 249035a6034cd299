"""Where to search for one object, and how much. Budgets count starts and never seconds, so that a replay repeats."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.propose.hints import Hint, surroundings
from dotrack.core.tracking.propose.search.cascade import FEWEST, Cascade, Detection, distinct, poses_of
from dotrack.core.tracking.propose.search.feature_table import tabulate
from dotrack.core.tracking.propose.search.seeds import Seeds, find_seeds
from dotrack.core.tracking.propose.search.starts import Starts, shifted, tilted
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.tracks import SAME_PLACE


class Budget(NamedTuple):
    seeds: int
    """Each is `starts.ORIENTATIONS` starts."""
    new_seeds: int
    """It grows up to this where that many places have changed since the last search."""
    revisits: int
    """How many of the best places get a second look: a wrong pose in the right place often fits fairly well."""
    results: int
    finalists: int = FEWEST
    """At least so many reach the verifier."""
    rounds: int = 1
    """Unless it has plainly found the object, it starts over with other orientations: few lead to a hard one."""
    refines_best: bool = False
    """Whether it ends by settling the best from every side. Its odds then hardly depend on the starts that found it."""


WHOLE_SEARCH = Budget(seeds=500, new_seeds=500, revisits=5, results=20, finalists=40, rounds=2, refines_best=True)
"""On the first image."""
ONGOING_SEARCH = Budget(seeds=24, new_seeds=100, revisits=1, results=8)
"""For any later one. It goes to what has changed first, and then to what has waited longest."""
LONG_LOST_SEARCH = Budget(seeds=8, new_seeds=50, revisits=1, results=4, finalists=8)
"""For an object that has long been away. What has not changed has been searched by then."""

_ENOUGH_SEEDS = 200
"""Fewer are tried again, with other orientations."""
_TRIED_AGAIN = 70
"""A further round takes the seeds that did best."""
_PLAINLY_FOUND = 3.0
"""Log-odds."""
_FORGETTING = 0.95
_PROMISING = 0.5


class Finder:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._starts = parts, Starts(parts)
        self._rng = np.random.default_rng(0)
        self._visits: dict[int, float] = {}
        tabulate(parts.coarse)

    def near(self, image: DepthImage, poses: Floats, reference: Floats) -> list[Detection]:
        """Around each of (M, 4, 4) poses."""
        return Cascade(self._parts, image, reference, threads=1).run(self._starts.near(poses, self._rng))

    def around(self, image: DepthImage, pose: Floats) -> list[Detection]:
        """Farther around a (4, 4) pose, with its orientation."""
        return Cascade(self._parts, image, pose, threads=1).run(shifted(pose))

    def within(self, image: DepthImage, hint: Hint, budget: Budget, threads: int) -> list[Detection]:
        """Where a hint points."""
        regions = hint.regions(image)
        # A mask also says what is not the object, so DO need not contend with the fingers on it.
        seen = image if hint.pixel else image.with_pixels(np.where(regions != 0, image.stored, 0))
        seeds = find_seeds(seen, self._parts.radius, self._rng, surroundings(regions, image))
        search = Cascade(self._parts, seen, np.eye(4), threads, fewest=budget.finalists)
        found = self._from_seeds(search, seeds, np.argsort(-seeds.promise), budget, None, repeats=16)
        settled = distinct(Cascade(self._parts, image, np.eye(4), 1).settle(poses_of(found)))
        priors = hint.priors(poses_of(settled), self._parts, image)
        return [each._replace(prior=prior) for each, prior in zip(settled, priors, strict=True) if prior]

    def everywhere(
        self,
        image: DepthImage,
        budget: Budget,
        last: Floats | None,
        taken: list[Claim],
        threads: int,
        for_copies: bool = False,
    ) -> list[Detection]:
        """In the whole image, but for the surfaces that are `taken`."""
        seeds = find_seeds(image, self._parts.radius, self._rng)
        # A place that empties is forgotten, so whatever comes there next is new.
        visits = _FORGETTING * np.array([self._visits.get(cell, 0.0) for cell in seeds.cells.tolist()])
        priority = 0.1 + seeds.promise
        if last is not None:
            priority += 0.5 / (1 + np.sum((seeds.points - last[:3, 3]) ** 2, axis=1) / 16)
        priority /= (1 + visits) ** 2
        for claim in taken:
            priority[claim.covers(seeds.points * self._parts.radius)] = 0
        new = int(np.count_nonzero((visits == 0) & (seeds.promise > _PROMISING)))
        budget = budget._replace(seeds=max(budget.seeds, min(new, budget.new_seeds)))
        order = np.argsort(-priority, kind="stable")[: min(budget.seeds, int(np.count_nonzero(priority)))]
        visits[order] += 1
        self._visits = dict(zip(seeds.cells.tolist(), visits.tolist(), strict=True))
        copies = np.reshape([each.pose[:3, 3] * each.parts.radius for each in taken], (-1, 3)) / self._parts.radius
        reference = np.eye(4) if last is None else last
        search = Cascade(self._parts, image, reference, threads, copies if for_copies else None, budget.finalists)
        return self._from_seeds(search, seeds, order, budget, last, repeats=4)

    def _from_seeds(
        self, search: Cascade, seeds: Seeds, order: Array, budget: Budget, last: Floats | None, repeats: int
    ) -> list[Detection]:
        """`order` picks seeds, best first. Where the budget allows, they are tried again with other orientations."""
        if len(order) == 0:
            return []
        order = np.resize(order, min(budget.seeds, max(min(repeats * len(order), _ENOUGH_SEEDS), len(order))))
        found: list[Detection] = []
        for _ in range(budget.rounds):
            new, ratings = search.run_and_rate(self._starts.at(seeds.points[order], seeds.ups[order], last, self._rng))
            if len(places := _best_places(new, budget.revisits)):
                found = distinct(found + new + search.run(self._starts.near(places, self._rng)))
            if found and found[0].log_odds >= _PLAINLY_FOUND:
                break
            order = order[np.argsort(-ratings.reshape(len(order), -1).max(axis=1), kind="stable")[:_TRIED_AGAIN]]
        if found and budget.refines_best:
            found = distinct(found + search.settle(tilted(found[0].pose)))
        return found[: budget.results]


def _best_places(found: list[Detection], count: int) -> Floats:
    """(N, 4, 4) of the best results, with at most two in one place."""
    poses = poses_of(found)
    are_near = np.linalg.norm(poses[:, None, :3, 3] - poses[:, :3, 3], axis=2) < SAME_PLACE
    return poses.compress(np.tril(are_near).sum(axis=1) <= 2, axis=0)[:count]
