"""Scoring and refining a camera pose by its reprojection errors, in pixels of the undistorted image."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.least_squares import add_row, clear, solve_twist
from dotrack.core.geometry.rigid import IDENTITY, Rigid, advanced, from_matrix, rotate_back, transform, write_matrix
from dotrack.core.geometry.vectors import Vector, cross, dot, vector_at

_STEPS = 25
_FAR = 1e9


class Matches(NamedTuple):
    rays: Floats
    """(N, 2): x / z and y / z."""
    points: Floats
    """(N, 3): centred, and of about unit size."""
    fx: float
    fy: float
    threshold: float
    """The error up to which a match is an inlier."""


@kernel
def cost_of_solution(matches: Matches, rotation_vector: Array, translation: Array, pose: Floats) -> float:
    """The errors squared and capped at the threshold's, summed. OpenCV's two (3, 1) vectors are written to `pose`."""
    turn = rotation_vector[0, 0], rotation_vector[1, 0], rotation_vector[2, 0]
    shift = translation[0, 0], translation[1, 0], translation[2, 0]
    estimate = advanced(IDENTITY, turn + shift, 1.0)
    write_matrix(estimate, pose)
    return _cost(matches, estimate)


@kernel
def measure_errors(matches: Matches, matrix: Floats, errors: Floats) -> None:
    """Under any (3, 4) or (4, 4) matrix from the points to rays, rigid or not."""
    for index in range(len(errors)):
        point = vector_at(matches.points, index, 0)
        x, y = dot(vector_at(matrix, 0, 0), point) + matrix[0, 3], dot(vector_at(matrix, 1, 0), point) + matrix[1, 3]
        across, down = _residual(matches, index, (x, y, dot(vector_at(matrix, 2, 0), point) + matrix[2, 3]))
        errors[index] = math.sqrt(across**2 + down**2)


@kernel
def refine(matches: Matches, pose: Floats, system: Floats) -> float:
    """Robust Gauss-Newton on all matches, in place. Returns the cost.

    The cut-off starts wide, as a pose from three points is rough, and follows the inliers' errors down.
    """
    estimate, cutoff = from_matrix(pose), 4.0 * matches.threshold
    for _ in range(_STEPS):
        spread = _linearise(matches, estimate, cutoff, system)
        step = solve_twist(system, 1e-6)
        estimate = advanced(estimate, step, 1.0)
        narrower = min(max(min(4.5 * spread, 1.35 * matches.threshold), 0.4 * cutoff, 0.4 * matches.threshold), cutoff)
        turn = dot(step[:3], step[:3])
        if turn < 1e-7 and narrower > 0.9 * cutoff:
            break
        cutoff = narrower if turn < 2e-5 else cutoff  # a pose that is still on its way needs the far matches
    write_matrix(estimate, pose)
    return _cost(matches, estimate)


@jitted
def _cost(matches: Matches, pose: Rigid) -> float:
    total, cap = 0.0, matches.threshold**2
    for index in range(len(matches.rays)):
        across, down = _residual(matches, index, transform(pose, vector_at(matches.points, index, 0)))
        squared = across**2 + down**2
        total += squared if squared < cap else cap
    return total


@jitted
def _linearise(matches: Matches, pose: Rigid, cutoff: float, system: Floats) -> float:
    """Fill the normal equations, with Tukey's weights. Returns the weighted root mean square error."""
    clear(system)
    total, squares = 1e-9, 0.0
    for index in range(len(matches.rays)):
        point = vector_at(matches.points, index, 0)
        x, y, z = transform(pose, point)
        across, down = _residual(matches, index, (x, y, z))
        squared = across**2 + down**2
        if not squared < cutoff**2:
            continue
        weight, nearness = (1.0 - squared / cutoff**2) ** 2, 1.0 / z
        rightward = rotate_back(pose, (matches.fx * nearness, 0.0, -matches.fx * x * nearness**2))
        downward = rotate_back(pose, (0.0, matches.fy * nearness, -matches.fy * y * nearness**2))
        add_row(system, cross(point, rightward) + rightward, across, weight)
        add_row(system, cross(point, downward) + downward, down, weight)
        total, squares = total + weight, squares + weight * squared
    return math.sqrt(squares / total)


@inlined
def _residual(matches: Matches, index: int, in_camera: Vector) -> tuple[float, float]:
    """Measured minus projected. A point behind the camera is far off."""
    nearness = 1.0 / in_camera[2]
    across = matches.fx * (matches.rays[index, 0] - in_camera[0] * nearness)
    down = matches.fy * (matches.rays[index, 1] - in_camera[1] * nearness)
    return (across, down) if in_camera[2] > 1e-9 else (_FAR, _FAR)
