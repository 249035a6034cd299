"""The polish: a few damped point-to-plane steps that take DO's pose to the sensor's precision.

Surface points are matched along their lines of sight. They leave a box face or a can free to slide, so the outline is
matched to steps in depth as well.
"""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.least_squares import clear, solve_twist, tukey
from dotrack.core.geometry.rigid import Rigid, advanced, rotate, transform
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    cross,
    dot,
    load_vectors,
    oriented_points,
    scaled,
    store_vectors,
    subtract,
)
from dotrack.core.lanes import LANES, Lanes, filled, load, store, total, where
from dotrack.core.tracking.model import Viewpoints, nearest_viewpoint
from dotrack.core.tracking.workspace import Workspace

GATES = (3.0, 2.0, 1.5, 1.5)
"""Per step, the residual at which a match stops counting, in depth tolerances."""
NEAR_SIDE = 0.65
"""Gates are this much narrower toward the camera, as that is where occluders are."""
DAMPING = 1.0
"""Added to the diagonal, in units of one match. It holds the axes that the object leaves free."""
OUTLINE_WEIGHT = 0.4
"""Edges in depth images are less exact than surfaces."""
_NORMAL, RESIDUAL, WEIGHT = 3, 6, 7
"""Rows of the constraints."""


@jitted
def polish(views: Viewpoints, image: DepthImage, pose: Rigid, tolerance: float, workspace: Workspace) -> Rigid:
    surface, outline = nearest_viewpoint(views, pose, 1.0)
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
    _match_outline(outline, image, pose, gate, workspace.constraints, surface_count)
    clear(workspace.system)
    add_normal_equations(workspace.constraints, surface_count + len(outline), workspace.system)


@jitted
def lay_out(surface: Floats32, workspace: Workspace) -> None:
    """A column for each point. Its Jacobian is in the object's frame, and so the same in every step."""
    for first in range(0, len(surface), LANES):
        point, normal = oriented_points(surface, first)
        constrain(workspace.constraints, first, point, normal, 0.0, 0.0)
        store_vectors(workspace.surface, 0, first, point)


@jitted
def _match_surface(count: int, image: DepthImage, pose: Rigid, gate: float, workspace: Workspace) -> None:
    """Give each laid-out point its residual and weight."""
    constraints = workspace.constraints
    for first in range(0, count, LANES):
        expected = transform(pose, load_vectors(workspace.surface, 0, first))
        seen = measured_point(image, expected)
        gap = subtract(seen, expected)
        residual = dot(rotate(pose, load_vectors(constraints, _NORMAL, first)), gap)
        ratio = residual * where(residual > 0.0, 1.0 / (gate * NEAR_SIDE), 1.0 / gate)
        is_match = (seen[2] > 0.0) & (abs(ratio) < 1.0) & (abs(gap[2]) < 2.0 * gate)
        store(constraints, RESIDUAL, first, where(is_match, residual, 0.0))
        store(constraints, WEIGHT, first, where(is_match, tukey(ratio), 0.0))


@jitted
def _match_outline(
    outline: Floats32, image: DepthImage, pose: Rigid, gate: float, constraints: Floats32, first_column: int
) -> None:
    for first in range(0, len(outline), LANES):
        point, normal = oriented_points(outline, first)
        residual, trust = find_edge(image, transform(pose, point), rotate(pose, normal), gate)
        weight = OUTLINE_WEIGHT * trust * tukey(residual / gate)
        constrain(constraints, first_column + first, point, normal, residual, weight)


@inlined
def constrain(constraints: Floats32, first: int, point: Vector, normal: Vector, residual: Lanes, weight: Lanes) -> None:
    """Ask for (point x normal) . turn + normal . shift = residual, in a column for each lane."""
    store_vectors(constraints, 0, first, cross(point, normal))
    store_vectors(constraints, _NORMAL, first, normal)
    store(constraints, RESIDUAL, first, residual)
    store(constraints, WEIGHT, first, weight)


@jitted
def add_normal_equations(constraints: Floats32, count: int, system: Floats) -> None:
    """[J' W J | J' W r]."""
    for row in range(6):
        turn = shift = (filled(0.0), filled(0.0), filled(0.0))
        pull = filled(0.0)
        for first in range(0, count, LANES):
            weighted = load(constraints, WEIGHT, first) * load(constraints, row, first)
            turn = add(turn, scaled(load_vectors(constraints, 0, first), weighted))
            shift = add(shift, scaled(load_vectors(constraints, _NORMAL, first), weighted))
            pull += load(constraints, RESIDUAL, first) * weighted
        for axis in range(3):
            system[row, axis] += total(turn[axis])
            system[row, 3 + axis] += total(shift[axis])
        system[row, 6] += total(pull)
