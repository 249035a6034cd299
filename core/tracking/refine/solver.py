"""One solver over all terms, views and links: damped Gauss-Newton. Poses are `world_from_body`, in metres."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted
from dotrack.core.geometry.least_squares import clear, solve_twist
from dotrack.core.geometry.rigid import Rigid, advanced, radii_between, rescaled
from dotrack.core.tracking.terms.patches import PATCH_RADIUS
from dotrack.core.tracking.terms.registry import constrain
from dotrack.core.tracking.terms.term import Iteration, Sights

ON_DEPTH = np.array([(gate, 0.0, 1.0) for gate in (3.0, 2.0, 1.5, 1.5)])
ON_ALL = np.array([(1.5, reach * PATCH_RADIUS, 1.0) for reach in (3.0, 1.7, 1.0, 1.0, 1.0, 1.0, 1.0)])
"""Schedules. A row is an `Iteration` and its damping, in points of depth, which holds the axes that nothing fixes."""


@jitted
def solve(sights: Sights, pose: Rigid, schedule: Floats, tolerance: float) -> Rigid:
    """It ends early at a step of fewer than `tolerance` radii."""
    radius, total, own = sights[0].parts.radius, sights[0].workspace.body_system, sights[0].workspace.spare_system
    for row in range(len(schedule)):
        clear(total)
        for index in range(len(sights)):
            clear(own)
            constrain(sights[index], pose, Iteration(schedule[row, 0], schedule[row, 1]), own)
            _add_through(sights[index].placement.jacobian, own, total)
        before = pose
        pose = rescaled(advanced(rescaled(pose, 1.0 / radius), solve_twist(total, schedule[row, 2]), 1.0), radius)
        if radii_between(before, pose, radius) < tolerance:
            break
    return pose


@jitted
def _add_through(jacobian: Floats, system: Floats, total: Floats) -> None:
    """A link's [H | b] as the body's [J' H J | J' b]."""
    for inner in range(6):
        for row in range(6):
            total[row, 6] += jacobian[inner, row] * system[inner, 6]
        for column in range(6):
            product = 0.0  # of H J
            for other in range(6):
                product += system[inner, other] * jacobian[other, column]
            for row in range(6):
                total[row, column] += jacobian[inner, row] * product
