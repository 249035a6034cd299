"""Rigid motions for compiled code. Python code uses 4x4 arrays instead: see `poses.py`."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.vectors import Vector, add, cross, dot, inner, length, normalised, scaled, subtract

Twist = tuple[float, float, float, float, float, float]
"""A rotation vector in radians, then a translation."""


class Rigid(NamedTuple):
    """The columns of `a_from_b`: the axes and the origin of frame b, written in frame a."""

    x_axis: Vector
    y_axis: Vector
    z_axis: Vector
    origin: Vector


IDENTITY = Rigid((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))


@inlined
def rotate(a_from_b: Rigid, direction: Vector) -> Vector:
    partial = add(scaled(a_from_b.x_axis, direction[0]), scaled(a_from_b.y_axis, direction[1]))
    return add(partial, scaled(a_from_b.z_axis, direction[2]))


@inlined
def rotate_back(a_from_b: Rigid, direction: Vector) -> Vector:
    return dot(a_from_b.x_axis, direction), dot(a_from_b.y_axis, direction), dot(a_from_b.z_axis, direction)


@inlined
def transform(a_from_b: Rigid, point: Vector) -> Vector:
    return add(rotate(a_from_b, point), a_from_b.origin)


@inlined
def transform_back(a_from_b: Rigid, point: Vector) -> Vector:
    return rotate_back(a_from_b, subtract(point, a_from_b.origin))


@jitted
def compose(a_from_b: Rigid, b_from_c: Rigid) -> Rigid:
    return Rigid(
        rotate(a_from_b, b_from_c.x_axis),
        rotate(a_from_b, b_from_c.y_axis),
        rotate(a_from_b, b_from_c.z_axis),
        transform(a_from_b, b_from_c.origin),
    )


@jitted
def relative(a_from_b: Rigid, a_from_c: Rigid) -> Rigid:
    """`b_from_c`."""
    return Rigid(
        rotate_back(a_from_b, a_from_c.x_axis),
        rotate_back(a_from_b, a_from_c.y_axis),
        rotate_back(a_from_b, a_from_c.z_axis),
        transform_back(a_from_b, a_from_c.origin),
    )


@jitted
def advanced(pose: Rigid, twist: Twist, amount: float) -> Rigid:
    """The pose after `amount` times a twist given in its own frame: it turns about its origin, and shifts."""
    turn = scaled(twist[:3], amount)
    axis, angle = normalised(turn), length(turn)
    motion = Rigid(
        _turned((1.0, 0.0, 0.0), axis, angle),
        _turned((0.0, 1.0, 0.0), axis, angle),
        _turned((0.0, 0.0, 1.0), axis, angle),
        scaled(twist[3:], amount),
    )
    return compose(pose, motion)


@jitted
def twist_between(start: Rigid, end: Rigid) -> Twist:
    """The twist for which `advanced(start, twist, 1)` is `end`. Its axis is unreliable at a half turn."""
    x_axis, y_axis, z_axis, shift = relative(start, end)
    twice_sine = (y_axis[2] - z_axis[1], z_axis[0] - x_axis[2], x_axis[1] - y_axis[0])
    angle = math.atan2(length(twice_sine), x_axis[0] + y_axis[1] + z_axis[2] - 1.0)
    return scaled(normalised(twice_sine), angle) + shift


@jitted
def separation(pose: Rigid, other: Rigid) -> float:
    """About how far the surface of an object of radius 1 lies between the two poses."""
    turned = 0.0
    for axis in range(3):
        gap = subtract(pose[axis], other[axis])
        turned += dot(gap, gap)
    shift = subtract(pose.origin, other.origin)
    return math.sqrt(dot(shift, shift) + turned / 6.0)


@inlined
def _turned(vector: Vector, axis: Vector, angle: float) -> Vector:
    """Rodrigues' formula."""
    along = scaled(axis, dot(axis, vector))
    across = add(scaled(subtract(vector, along), math.cos(angle)), scaled(cross(axis, vector), math.sin(angle)))
    return add(along, across)


@inlined
def _column(matrix: Array, column: int) -> Vector:
    return np.float64(matrix[0, column]), np.float64(matrix[1, column]), np.float64(matrix[2, column])


@jitted
def frame_along(direction: Vector, sideways: Vector, origin: Vector) -> Rigid:
    """Its x axis has that direction, and its y axis is as near `sideways` as that allows."""
    x_axis = normalised(direction)
    z_axis = normalised(cross(x_axis, sideways))
    return Rigid(x_axis, cross(z_axis, x_axis), z_axis, origin)


@jitted
def from_matrix(matrix: Array) -> Rigid:
    """Read a 4x4 pose. The axes are made orthonormal, so that rounding cannot build up from frame to frame."""
    return frame_along(_column(matrix, 0), _column(matrix, 1), _column(matrix, 3))


@jitted
def write_matrix(pose: Rigid, matrix: Array) -> None:
    for column in range(4):
        for row in range(3):
            matrix[row, column] = pose[column][row]
        matrix[3, column] = 1.0 if column == 3 else 0.0


@jitted
def in_units(matrix: Array, unit: float) -> Rigid:
    """As `from_matrix`, with `unit` as the unit of length."""
    return rescaled(from_matrix(matrix), 1.0 / unit)


@jitted
def write_scaled(pose: Rigid, unit: float, matrix: Array) -> None:
    """The reverse of `in_units`."""
    write_matrix(rescaled(pose, unit), matrix)


@inlined
def rescaled(pose: Rigid, factor: float) -> Rigid:
    return Rigid(pose.x_axis, pose.y_axis, pose.z_axis, scaled(pose.origin, factor))


@jitted
def radii_between(pose: Rigid, other: Rigid, radius: float) -> float:
    """`separation`, for an object of any radius."""
    return separation(rescaled(pose, 1.0 / radius), rescaled(other, 1.0 / radius))


@jitted
def move(motion: Rigid, step: Twist) -> Rigid:
    """DO's update rule for a pose, x - step. Composing is exact where adding Lie-algebra vectors is not."""
    return advanced(motion, step, -1.0)


@inlined
def mapped_twist(update_map: Array, feature: Array) -> Twist:
    """D h, for a (6, F) map."""
    turn = inner(update_map[0], feature), inner(update_map[1], feature), inner(update_map[2], feature)
    shift = inner(update_map[3], feature), inner(update_map[4], feature), inner(update_map[5], feature)
    return turn + shift
