"""Poses that compete for one place. The verifier sees each alone, so it cannot know that another fits as well."""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.rigid import Rigid, compose, from_matrix, separation
from dotrack.core.geometry.vectors import length, subtract
from dotrack.core.tracking.hypothesis import SAME_PLACE, Hypothesis, poses_of
from dotrack.core.tracking.symmetry import Symmetry, nearest_equivalent

_SAME_POSE = 0.3


def against_rivals(hypotheses: list[Hypothesis], symmetry: Symmetry) -> list[Hypothesis]:
    """Of a pose, its rivals and none of them, only one is right: its odds are divided by 1 + the sum of theirs."""
    priors = rival_priors(
        poses_of(hypotheses), np.array([each.fresh - each.colour_against for each in hypotheses]), symmetry
    ).tolist()
    weighed = (each._replace(prior=(each.prior or 0.0) + prior) for each, prior in zip(hypotheses, priors, strict=True))
    return sorted(weighed, key=lambda each: -each.fresh)


def rival_priors(poses: Floats, log_odds: Floats, symmetry: Symmetry) -> Floats:
    are_rivals = np.zeros((len(poses), len(poses)), bool)
    _mark_rivals(poses, symmetry, are_rivals)
    return np.asarray(-np.log1p(are_rivals @ np.exp(log_odds)))


@kernel
def _mark_rivals(poses: Floats, symmetry: Symmetry, are_rivals: Array) -> None:
    for row in range(len(poses)):
        for column in range(row):
            pose, other = from_matrix(poses[row]), from_matrix(poses[column])
            if length(subtract(pose.origin, other.origin)) < SAME_PLACE and not _look_alike(symmetry, pose, other):
                are_rivals[row, column] = are_rivals[column, row] = True


@jitted
def _look_alike(symmetry: Symmetry, pose: Rigid, other: Rigid) -> bool:
    """Whether they are the same, up to the exact and near symmetries that training reported."""
    for index in range(-1, len(symmetry.near)):
        turned = pose if index < 0 else compose(pose, from_matrix(symmetry.near[index]))
        if separation(nearest_equivalent(symmetry, turned, other), other) < _SAME_POSE:
            return True
    return False
