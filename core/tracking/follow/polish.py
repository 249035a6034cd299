"""The polish: a few damped point-to-plane steps that take DO's pose to the sensor's precision.

Surface points are matched along their lines of sight. They leave a box face or a can free to slide, so the outline is
matched to steps in depth as well.
"""

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measure_points
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.least_squares import solve_twist, tukey
from dotrack.core.geometry.rigid import Rigid, advanced, rotate, transform
from dotrack.core.geometry.vectors import Vector, column_at, cross, dot, subtract, vector_at
from dotrack.core.tracking.model import Views, nearest_view
from dotrack.core.tracking.workspace import Workspace

GATES = (3.0, 2.0, 1.5, 1.5)
"""Per step, the residual at which a match stops counting, in depth tolerances."""
NEAR_SIDE = 0.65
"""Gates are this much narrower toward the camera, as that is where occluders are."""
DAMPING = 1.0
"""Added to the diagonal, in units of one match. It holds the axes that the object leaves free."""
OUTLINE_WEIGHT = 0.4
"""Edges in depth images are less exact than surfaces."""


@jitted
def polish(
    views: Views, image: DepthImage, pose: Rigid, tolerance: float, effort: float, workspace: Workspace
) -> Rigid:
    """`effort` is the share of the view's points to use."""
    surface, outline = nearest_view(views, pose, effort)
    lay_out(surface, workspace)
    for gate in GATES:
        constrain_by_depth(len(surface), outline, image, pose, gate * polish_tolerance(tolerance), workspace)
        pose = advanced(pose, solve_twist(workspace.system, DAMPING), 1.0)
    return pose


@inlined
def polish_tolerance(tolerance: float) -> float:
    """Gates that suit the noise would, on a small object, reach to the fingers that hold it."""
    return min(tolerance, max(0.08, 0.5 * tolerance))


@jitted
def constrain_by_depth(
    surface_count: int, outline: Floats32, image: DepthImage, pose: Rigid, gate: float, workspace: Workspace
) -> None:
    """Fill `workspace.system` for the surface that is laid out there, and for an outline."""
    _match_surface(surface_count, image, pose, gate, workspace)
    count = _match_outline(outline, image, pose, gate, workspace.constraints, surface_count)
    form_normal_equations(workspace.constraints, count, workspace.system)


@jitted
def lay_out(surface: Floats32, workspace: Workspace) -> None:
    """A column for each point. Its Jacobian is in the object's frame, and so the same in every step."""
    for index in range(len(surface)):
        constrain(workspace.constraints, index, vector_at(surface, index, 0), vector_at(surface, index, 3), 0.0, 0.0)
        for row in range(6):
            workspace.surface[row, index] = surface[index, row]


@jitted
def _match_surface(count: int, image: DepthImage, pose: Rigid, gate: float, workspace: Workspace) -> None:
    """Give each laid-out point its residual and weight. There is no branch, so that the loops vectorise."""
    surface, measured, constraints = workspace.surface, workspace.seen, workspace.constraints
    for index in range(count):
        measured[0, index], measured[1, index], measured[2, index] = transform(pose, column_at(surface, 0, index))
    measure_points(image, measured, count)
    for index in range(count):
        seen = column_at(measured, 0, index)
        gap = subtract(seen, transform(pose, column_at(surface, 0, index)))
        residual = dot(rotate(pose, column_at(surface, 3, index)), gap)
        ratio = residual / (gate * NEAR_SIDE if residual > 0.0 else gate)
        is_match = (seen[2] > 0.0) & (abs(ratio) < 1.0) & (abs(gap[2]) < 2.0 * gate)
        constraints[6, index] = residual if is_match else 0.0
        constraints[7, index] = tukey(ratio) if is_match else 0.0


@jitted
def _match_outline(
    outline: Floats32, image: DepthImage, pose: Rigid, gate: float, constraints: Floats32, count: int
) -> int:
    for index in range(len(outline)):
        point, normal = vector_at(outline, index, 0), vector_at(outline, index, 3)
        residual, trust = find_edge(image, transform(pose, point), rotate(pose, normal), gate)
        if trust > 0.0:
            constrain(constraints, count, point, normal, residual, OUTLINE_WEIGHT * trust * tukey(residual / gate))
            count += 1
    return count


@inlined
def constrain(constraints: Floats32, index: int, point: Vector, normal: Vector, residual: float, weight: float) -> None:
    """Ask for (point x normal) . turn + normal . shift = residual."""
    constraints[0, index], constraints[1, index], constraints[2, index] = cross(point, normal)
    constraints[3, index], constraints[4, index], constraints[5, index] = normal
    constraints[6, index], constraints[7, index] = residual, weight


@jitted
def form_normal_equations(constraints: Floats32, count: int, system: Floats) -> None:
    """The upper triangle of [J' W J | J' W r]."""
    for row in range(6):
        for column in range(row, 7):
            total = np.float32(0.0)
            for index in range(count):
                total += constraints[7, index] * constraints[row, index] * constraints[column, index]
            system[row, column] = total
