"""DO from many starts: a cascade that spends more on fewer poses at each step. Poses are in the unit frame."""

import itertools
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import entry_point, inlined, kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import DETECTION, SCORE, evaluate_in_radii
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.propose.search.feature_table import FeatureTable
from dotrack.core.tracking.propose.search.screening import RANK, Screening, screen
from dotrack.core.tracking.propose.search.shortlist import shortlist
from dotrack.core.tracking.refine.maps import Maps
from dotrack.core.tracking.refine.refinement import Refinement
from dotrack.core.tracking.terms.workspace import workspace_for


class Detection(NamedTuple):
    pose: Floats
    score: float
    log_odds: float
    """The verifier's detection score."""
    prior: float = 0.0
    """What a click or a mask adds to that."""


def poses_of(detections: Iterable[Detection]) -> Floats:
    return np.array([each.pose for each in detections]).reshape(-1, 4, 4)


class _Step(NamedTuple):
    rough_maps: int
    """How many of the coarse maps it runs. With none, it runs the fine maps, the solver and the verifier."""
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
class Cascade:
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

    def run(self, starts: Floats) -> list[Detection]:
        """The best poses that (N, 4, 4) starts lead to, best first."""
        return self.run_and_rate(starts)[0]

    def run_and_rate(self, starts: Floats) -> tuple[list[Detection], Floats]:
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

    def settle(self, starts: Floats) -> list[Detection]:
        """The fine maps, the solver and the verifier from each of a few (N, 4, 4) starts, in their order."""
        poses, ratings = self._apply(_FINAL, starts)
        return [Detection(pose, *rating) for pose, rating in zip(poses, ratings.tolist(), strict=True)]

    @cached_property
    def _body(self) -> Body:
        return Body.rigid(self.parts)

    def _apply(self, step: _Step, starts: Floats) -> tuple[Floats, Floats]:
        """The poses, and (N, 2) ratings: a score, and what they are ranked by."""
        poses, ratings = np.array(starts, order="C"), np.zeros((len(starts), 2))
        # Which poses share a window depends on the batches, so those must not depend on the threads.
        size = max(-(-len(poses) // _BATCHES), _SMALLEST_BATCH)
        batches = [slice(first, first + size) for first in range(0, len(poses), size)]
        work = self._screen if step.rough_maps else self._verify

        def run(batch: slice) -> None:
            work(step, poses[batch], ratings[batch])

        if (threads := min(self.threads, len(batches))) > 1:
            with ThreadPoolExecutor(threads, "dotrack-search") as pool:
                list(pool.map(run, batches))
        else:
            list(map(run, batches))
        return poses, ratings

    def _screen(self, step: _Step, poses: Floats, ratings: Floats) -> None:
        parts = self.parts._replace(coarse=self.parts.coarse.thinned(step.fineness))
        workspace = workspace_for(self.parts.sizes())
        how = Screening(step.rough_maps, FeatureTable.of(parts.coarse, workspace))
        arguments = parts, self.image, self.reference.copy(), poses, ratings, workspace, how
        entry_point(screen, *arguments)(*arguments)

    def _verify(self, step: _Step, poses: Floats, ratings: Floats) -> None:
        how = Refinement(Maps(fine=True, fineness=step.fineness))
        poses[:], verdicts, _ = evaluate_in_radii(self._body, self.image, poses, how, self.reference)
        ratings[:] = verdicts[:, (SCORE, DETECTION)]


def distinct(detections: Iterable[Detection]) -> list[Detection]:
    """Best first, and without those that repeat a better one."""
    ranked = sorted(detections, key=lambda each: -each.log_odds)
    return list(itertools.compress(ranked, are_new(poses_of(ranked)).tolist()))


def are_new(poses: Floats) -> Array:
    """For each of (N, 4, 4) poses, whether it differs from all before it."""
    _mark_repeats(poses, marks := np.ones(len(poses), bool))
    return marks


@kernel
def _mark_repeats(poses: Floats, marks: Array) -> None:
    for index in range(len(poses)):
        for earlier in range(index):
            if marks[earlier] and _widest_gap(poses[index], poses[earlier]) <= _REPEAT:
                marks[index] = False
                break


@inlined
def _widest_gap(pose: Floats, other: Floats) -> float:
    gap = 0.0
    for row in range(3):
        for column in range(4):
            gap = max(gap, abs(pose[row, column] - other[row, column]))
    return gap
