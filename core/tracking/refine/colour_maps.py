"""DO registration of the object to its colours. One sequence of maps serves all objects.

As in the paper's section 5, the feature is made of residuals and Jacobians. Each line across the outline gives the
twist that would move it outward, H^-1 J, twice for each of its samples: weighed by the chance that the sample is the
object's, and by the chance that the object ends there. Twists are in the frame of the line of sight, for any shape.
"""

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.least_squares import add_system, clear, solve_twist
from dotrack.core.geometry.rigid import (
    Rigid,
    Twist,
    frame_along,
    from_matrix,
    mapped_twist,
    move,
    relative,
    rotate,
    rotate_back,
    write_matrix,
)
from dotrack.core.lanes import LANES, filled, load, store, total
from dotrack.core.tracking.model import COLOUR_FEATURE, nearest_viewpoint
from dotrack.core.tracking.terms.lines import CHANCE, ENDING, outline_points, read_lines
from dotrack.core.tracking.terms.term import (
    Sight,
    UnitImage,
    normal_equations,
    to_unit_frame,
    write_constraints,
)

_HALF = np.array([0.025, 0.075, 0.14, 0.23, 0.36, 0.55, 0.8])
_PLACES = np.r_[-_HALF[::-1], _HALF]
"""Radii beyond the outline."""
_DAMPING = 1.0
"""In lines."""


@jitted
def register_to_colours(sight: Sight, image: UnitImage, pose: Rigid, tolerance: float, may_end_early: bool) -> Rigid:
    maps = sight.parts.shared.colour_maps
    return find_stationary_point(_predict, move, (sight, image), pose, maps, tolerance, len(maps), may_end_early)


@jitted
def _predict(scene: tuple[Sight, UnitImage], pose: Rigid, update_map: Floats32) -> Twist:
    sight, image = scene
    _measure_feature(sight, image, pose, sight.workspace.feature)
    step, axes = mapped_twist(update_map, sight.workspace.feature), _link_from_ray(pose)
    return rotate(axes, step[:3]) + rotate(axes, step[3:])


@jitted
def _link_from_ray(pose: Rigid) -> Rigid:
    """The frame of the maps' twists. Its x axis is the line of sight."""
    return relative(pose, frame_along(pose.origin, (1.0, 0.0, 0.0), pose.origin))


@kernel
def measure_colour_features(sight: Sight, poses: Floats, features: Floats32, axes: Floats) -> None:
    """For training. For each of (N, 4, 4) `world_from_body`, it fills the feature and the frame of the maps' twists."""
    for index in range(len(poses)):
        image, pose = to_unit_frame(sight, from_matrix(poses[index]))
        _measure_feature(sight, image, pose, features[index])
        write_matrix(_link_from_ray(pose), axes[index])


@jitted
def _measure_feature(sight: Sight, image: UnitImage, pose: Rigid, feature: Floats32) -> None:
    outline, workspace = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)[1], sight.workspace
    table, sums, axes = workspace.constraints, workspace.sums, _link_from_ray(pose)
    for first in range(0, len(outline), LANES):
        point, outward = outline_points(outline, first, pose)
        write_constraints(table, first, rotate_back(axes, point), rotate_back(axes, outward), 0.0, 1.0)
    normal_equations(table, len(outline), workspace.system)
    inverse = _invert(workspace.system, workspace.spare_system, workspace.body_system)
    sums[:] = 0.0
    for first in range(0, len(outline), LANES):
        read_lines(sight, image, pose, outline_points(outline, first, pose), _PLACES)
        for axis in range(6):
            pull = filled(0.0)
            for other in range(6):
                pull += inverse[axis, other] * load(table, other, first)
            for sample in range(len(_PLACES)):
                row = 2 * (axis * len(_PLACES) + sample)
                _add(sums, row, pull * (load(workspace.lines, CHANCE + sample, 0) - 0.5))
                _add(sums, row + 1, pull * load(workspace.lines, ENDING + sample, 0))
    for row in range(COLOUR_FEATURE):
        feature[row] = total(load(sums, row, 0))


@inlined
def _add(sums: Floats32, row: int, values: float) -> None:
    store(sums, row, 0, load(sums, row, 0) + values)


@jitted
def _invert(system: Floats, scratch: Floats, inverse: Floats) -> Floats:
    for axis in range(6):
        clear(scratch)
        add_system(system, 1.0, scratch)
        scratch[axis, 6] = 1.0
        for other, value in enumerate(solve_twist(scratch, _DAMPING)):
            inverse[axis, other] = value
    return inverse
