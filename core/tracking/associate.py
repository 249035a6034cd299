"""Data association: which object a surface belongs to, where several are tracked. No two may hold the same one."""

import math
from collections.abc import Collection

import numpy as np

from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.scene.claims import clash
from dotrack.core.tracking.tracks import Estimate

_TO_EVICT = math.log(10)
"""A search takes a surface from an object of another shape only at ten times its odds."""


def are_twins(one: Parts, other: Parts) -> bool:
    """Models of one mesh have its radius, whatever their names and seeds."""
    return math.isclose(one.radius, other.radius, rel_tol=1e-4)


def assign_surfaces(estimations: Collection[Estimation], changed: Estimation | None = None) -> None:
    """Wherever two objects' best poses are on one surface, one gives it up. Only the `changed` one may be new."""
    while pair := _find_clash(estimations, changed):
        winner, loser = pair
        loser.give_up(winner.claims_of_best())
        changed = changed if loser is changed else None


def reserve_for_twins(estimation: Estimation, estimations: Collection[Estimation]) -> None:
    """Before a search. Identical objects fit alike, so none takes what another holds, or spends its search there."""
    twins = (each for each in estimations if each is not estimation and are_twins(estimation.body.root, each.body.root))
    estimation.taken += filter(None, map(Estimation.claims_of_best, twins))


def _find_clash(
    estimations: Collection[Estimation], changed: Estimation | None
) -> tuple[Estimation, Estimation] | None:
    """The one that keeps the surface, and the other."""
    if len(estimations) < 2 or (changed and not changed.posterior.best):
        return None
    holders = [(each, best) for each in estimations if (best := each.posterior.best)]
    centres = np.array([each.images[0].camera_from_world @ best.candidate.pose[:, 3] for each, best in holders])
    radii = np.array([each.body.radius for each, _ in holders])
    are_near = np.linalg.norm(centres.reshape(-1, 1, 4) - centres.reshape(-1, 4), axis=2) < radii[:, None] + radii
    for first, second in np.argwhere(np.triu(are_near, 1)).tolist():
        (one, ours), (other, theirs) = holders[first], holders[second]
        if changed in (None, one, other) and clash(one.claims_of_best(), other.claims_of_best()):
            is_twin = are_twins(one.body.root, other.body.root)
            return (one, other) if _right_to(ours, is_twin) >= _right_to(theirs, is_twin) else (other, one)
    return None


def _right_to(best: Estimate, against_twin: bool) -> float:
    """Twins fit alike, so the one that has moved less keeps a surface. Otherwise the one that fits it better does."""
    if against_twin:
        return -best.step.rotation - best.step.shift
    return best.candidate.detection - _TO_EVICT * (best.candidate.prior is not None)
