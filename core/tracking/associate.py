"""Data association: which object a surface belongs to, where several are tracked. No two may hold the same one."""

import functools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.render import views_around
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.inspection.comparison import lead
from dotrack.core.tracking.inspection.portrait import Portrait, portrait_of
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import SURE
from dotrack.core.tracking.scene.claims import clash
from dotrack.core.tracking.tracks import Estimate

_TO_EVICT = math.log(10)
"""A search takes a surface from a track of another shape only at ten times its odds."""
_DETAIL, _FEW = 0.04, 0.001
"""Twins differ by more than so many radii in no more than this share of the pixels of their views."""


class _Holder(NamedTuple):
    estimation: Estimation
    best: Estimate

    @property
    def right(self) -> float:
        """To its surface, in log-odds."""
        return self.best.candidate.detection + _TO_EVICT * self.estimation.posterior.continues_held


def are_twins(one: TrackingModel, other: TrackingModel) -> bool:
    """Whether they are of one shape, whatever their models' names and seeds."""
    return math.isclose(one.radius, other.radius, rel_tol=1e-3) and _look_alike(one.unit_mesh, other.unit_mesh)


@functools.lru_cache(maxsize=1024)
def _look_alike(one: Mesh, other: Mesh) -> bool:
    return one is other or bool(np.mean(np.abs(_looks(one) - _looks(other)) > _DETAIL) < _FEW)


def _looks(mesh: Mesh) -> Floats32:
    return np.nan_to_num([each.depth for each in views_around(mesh, 12, 64)], posinf=0.0)


def assign_surfaces(estimations: Collection[Estimation], changed: Estimation | None = None) -> list[Estimation]:
    """Wherever two objects' best poses are on one surface, one gives it up. Only the `changed` one may be new.

    Returns those that have.
    """
    losers = list[Estimation]()
    while pair := _find_clash(estimations, changed):
        margin = _margin(*pair)
        winner, (loser, _) = pair if margin >= 0 else pair[::-1]
        loser.give_up(winner.estimation.claims_of_best())
        if not are_twins(winner.estimation.model, loser.model):
            _share_confidence(winner, abs(margin))
        changed, losers = changed if loser is changed else None, [*losers, loser]
    return losers


def reserve_for_twins(estimation: Estimation, estimations: Collection[Estimation]) -> None:
    """Before a search. Identical objects fit alike, so none takes what another holds, or spends its search there."""
    twins = (each for each in estimations if each is not estimation and are_twins(estimation.model, each.model))
    estimation.taken += filter(None, map(Estimation.claims_of_best, twins))


def _find_clash(estimations: Collection[Estimation], changed: Estimation | None) -> tuple[_Holder, _Holder] | None:
    if len(estimations) < 2 or (changed and not changed.posterior.best):
        return None
    holders = [_Holder(each, best) for each in estimations if (best := each.posterior.best)]
    centres = np.array([each.images[0].camera_from_world @ best.candidate.pose[:, 3] for each, best in holders])
    radii = np.array([each.body.radius for each, _ in holders])
    are_near = np.linalg.norm(centres.reshape(-1, 1, 4) - centres.reshape(-1, 4), axis=2) < radii[:, None] + radii
    for first, second in np.argwhere(np.triu(are_near, 1)).tolist():
        (one, _), (other, _) = holders[first], holders[second]
        if changed in (None, one, other) and clash(one.claims_of_best(), other.claims_of_best()):
            return holders[first], holders[second]
    return None


def _margin(first: _Holder, second: _Holder) -> float:
    """For the first. Twins fit alike, so the one that has moved less keeps a surface. Other shapes are compared."""
    (one, ours), (other, theirs), radius = first, second, first.estimation.model.radius
    if are_twins(one.model, other.model):
        return (theirs.step.rotation + theirs.step.shift) - (ours.step.rotation + ours.step.shift)
    if (radius, ours.candidate.detection) < (other.model.radius, theirs.candidate.detection):
        return -_margin(second, first)  # the larger one's backdrop has room for both
    image, mesh = one.images[ours.candidate.view], other.model.unit_mesh.rescaled(other.model.radius / radius)
    own = portrait_of(one.model, image, ours.candidate.pose)
    rival = Portrait(own.backdrop, mesh, image.to_unit_frame(theirs.candidate.pose, radius))
    return lead(own, rival) + first.right - second.right


def _share_confidence(winner: _Holder, margin: float) -> None:
    """A pose that is new is no likelier than its lead over the other shape. The doubt stays with its track."""
    estimation, best = winner
    if margin < SURE and not estimation.posterior.continues_held:
        doubt, ranked = min(margin - best.candidate.detection - best.prior, 0.0), estimation.posterior.ranked
        estimation.revise({id(each.candidate): each.candidate._replace(prior=each.prior + doubt) for each in ranked})
