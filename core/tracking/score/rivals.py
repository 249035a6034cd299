"""Poses that compete for one place. The verifier sees each alone, so it cannot know that another fits as well."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, jitted, kernel
from dotrack.core.geometry.rigid import Rigid, compose, from_matrix, in_units, separation
from dotrack.core.geometry.vectors import length, subtract
from dotrack.core.tracking.symmetry import Symmetry, nearest_equivalent
from dotrack.core.tracking.tracks import SAME_PLACE

_SAME_POSE, _SAME_TRACKED_POSE = 0.3, 0.2
"""Radii within which two poses count as one. A search's results scatter, and a slip of a track must show sooner."""


def leads_over_rivals(poses: Floats, ranks: Floats, symmetry: Symmetry, radius: float, is_held: bool = False) -> Floats:
    """For (N, 4, 4) poses: by how much each outranks the best other in its place that cannot be right as well."""
    arguments = (
        poses,
        ranks,
        symmetry,
        radius,
        _SAME_TRACKED_POSE if is_held else _SAME_POSE,
        np.full(len(poses), math.inf),
    )
    entry_point(_find_leads, *arguments)(*arguments)
    return arguments[-1]


@kernel
def _find_leads(poses: Floats, ranks: Floats, symmetry: Symmetry, radius: float, apart: float, leads: Floats) -> None:
    for one in range(len(poses)):
        for other in range(one):
            pose, rival = in_units(poses[one], radius), in_units(poses[other], radius)
            if length(subtract(pose.origin, rival.origin)) < SAME_PLACE and not _are_alike(
                symmetry, pose, rival, apart
            ):
                leads[one] = min(leads[one], ranks[one] - ranks[other])
                leads[other] = min(leads[other], ranks[other] - ranks[one])


@jitted
def _are_alike(symmetry: Symmetry, pose: Rigid, other: Rigid, apart: float) -> bool:
    """Whether they are the same, up to the exact and near symmetries that training reported."""
    for index in range(-1, len(symmetry.near)):
        moved = pose if index < 0 else compose(pose, from_matrix(symmetry.near[index]))
        if separation(nearest_equivalent(symmetry, moved, other), other) < apart:
            return True
    return False
