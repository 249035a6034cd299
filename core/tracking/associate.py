"""Data association: which object a surface belongs to, where several are tracked. No two may hold the same one."""

import functools
import math
from collections.abc import Collection

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.render import views_around
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.inspection.comparison import lead
from dotrack.core.tracking.inspection.portrait import Backdrop, Portrait
from dotrack.core.tracking.odds import SURE
from dotrack.core.tracking.scene.claims import clash
from dotrack.core.tracking.tracks import Estimate

_TO_EVICT = math.log(10)
"""A search takes a surface from a track of another shape only at ten times its odds."""
_DETAIL, _FEW = 0.04, 0.001
"""Twins differ by more than so many radii in no more than this share of the pixels of their views."""


def are_twins(one: Body, other: Body) -> bool:
    """Whether they are of one shape, whatever their models' names and seeds."""
    return math.isclose(one.radius, other.radius, rel_tol=1e-3) and _look_alike(one.mesh, other.mesh)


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
        winner, loser = pair if margin >= 0 else pair[::-1]
        loser.give_up(winner.claims_of_best())
        if not are_twins(winner.body, loser.body):
            _share_confidence(winner, abs(margin))
        changed, losers = changed if loser is changed else None, [*losers, loser]
    return losers


def reserve_for_twins(estimation: Estimation, estimations: Collection[Estimation]) -> None:
    """Before a search. Identical objects fit alike, so none takes what another holds, or spends its search there."""
    twins = (each for each in estimations if each is not estimation and are_twins(estimation.body, each.body))
    estimation.taken += filter(None, map(Estimation.claims_of_best, twins))


def _find_clash(
    estimations: Collection[Estimation], changed: Estimation | None
) -> tuple[Estimation, Estimation] | None:
    if len(estimations) < 2 or (changed and not changed.posterior.best):
        return None
    holders = [(each, best) for each in estimations if (best := each.posterior.best)]
    centres = np.array([each.images[0].camera_from_world @ best.candidate.pose[:, 3] for each, best in holders])
    radii = np.array([each.body.radius for each, _ in holders])
    are_near = np.linalg.norm(centres.reshape(-1, 1, 4) - centres.reshape(-1, 4), axis=2) < radii[:, None] + radii
    for first, second in np.argwhere(np.triu(are_near, 1)).tolist():
        (one, _), (other, _) = holders[first], holders[second]
        if changed in (None, one, other) and clash(one.claims_of_best(), other.claims_of_best()):
            return one, other
    return None


def _margin(one: Estimation, other: Estimation) -> float:
    """For the first. Twins fit alike, so the one that has moved less keeps a surface. Other shapes are compared."""
    ours, theirs = (
        each.posterior.ranked[0] if each.posterior.best is None else each.posterior.best for each in (one, other)
    )
    if are_twins(one.body, other.body):
        return (theirs.step.rotation + theirs.step.shift) - (ours.step.rotation + ours.step.shift)
    if (one.body.radius, ours.candidate.detection) < (other.body.radius, theirs.candidate.detection):
        return -_margin(other, one)  # the larger one's backdrop has room for both
    image, radius = one.images[ours.candidate.view], one.body.radius
    poses = [image.to_unit_frame(each.candidate.pose, radius) for each in (ours, theirs)]
    backdrop = Backdrop(image, radius, one.body.mesh, poses[0])
    meshes = one.body.mesh, other.body.mesh.rescaled(other.body.radius / radius)
    return (
        lead(*(Portrait(backdrop, *each) for each in zip(meshes, poses, strict=True)))
        + _right_of(one, ours)
        - _right_of(other, theirs)
    )


def _right_of(estimation: Estimation, best: Estimate) -> float:
    return best.candidate.detection + _TO_EVICT * estimation.posterior.continues_held


def _share_confidence(winner: Estimation, margin: float) -> None:
    """A pose that is new is no likelier than its lead over the other shape. The doubt stays with its track."""
    if (best := winner.posterior.best) and margin < SURE and not winner.posterior.continues_held:
        doubt = min(margin - best.candidate.detection - best.prior, 0.0)
        shared = {
            id(each.candidate): each.candidate._replace(prior=each.prior + doubt) for each in winner.posterior.ranked
        }
        winner.revise(shared)
