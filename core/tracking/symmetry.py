"""Poses that look the same. A symmetry S is a motion of the unit frame for which `pose` and `pose @ S` are alike."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.rigid import Rigid, advanced, compose, from_matrix, rotate, transform, write_matrix
from dotrack.core.geometry.vectors import Vector, add, cross, dot, subtract, vector_at


class Symmetry(NamedTuple):
    turns: Floats
    """(K, 4, 4): the discrete symmetries that no sensor could tell apart. The first is the identity."""
    spins: Floats
    """(A, 6): a point and a direction for each axis that the object may spin about freely. A is 0, 1 or (a ball) 3."""
    near: Floats
    """(M, 4, 4): motions that leave most of the shape in place, so that only a good view tells them apart."""


def equivalent_near(symmetry: Symmetry, pose: Floats, reference: Floats) -> Floats:
    """`nearest_equivalent` for (4, 4) arrays, or for two stacks of as many."""
    result = np.array(pose, order="C")
    _make_nearest(symmetry, result.reshape(-1, 4, 4), np.array(reference, order="C").reshape(-1, 4, 4))
    return result


@kernel
def _make_nearest(symmetry: Symmetry, poses: Floats, references: Floats) -> None:
    for index in range(len(poses)):
        nearest = nearest_equivalent(symmetry, from_matrix(poses[index]), from_matrix(references[index]))
        write_matrix(nearest, poses[index])


@jitted
def nearest_equivalent(symmetry: Symmetry, pose: Rigid, reference: Rigid) -> Rigid:
    """Of the poses that look just like `pose`, the one that is rotated least from `reference`."""
    nearest, best = pose, -np.inf
    for index in range(len(symmetry.turns)):
        candidate = _unspun(symmetry.spins, compose(pose, from_matrix(symmetry.turns[index])), reference)
        agreement = _trace(candidate, reference)
        if agreement > best:
            nearest, best = candidate, agreement
    return nearest


@jitted
def _unspun(spins: Floats, pose: Rigid, reference: Rigid) -> Rigid:
    if len(spins) == 0:
        return pose
    pivot, axis = vector_at(spins, 0, 0), vector_at(spins, 0, 3)
    rotated = reference
    if len(spins) == 1:
        rotated = advanced(pose, axis + (0.0, 0.0, 0.0), _best_spin(pose, axis, reference))  # noqa: RUF005
    origin = subtract(transform(pose, pivot), rotate(rotated, pivot))
    return Rigid(rotated.x_axis, rotated.y_axis, rotated.z_axis, origin)


@jitted
def _best_spin(pose: Rigid, axis: Vector, reference: Rigid) -> float:
    """After a spin by t, the trace is a constant + cosine * cos t + sine * sin t."""
    world_axis = rotate(pose, axis)
    cosine = _trace(pose, reference) - dot(world_axis, rotate(reference, axis))
    torque = add(cross(pose.x_axis, reference.x_axis), cross(pose.y_axis, reference.y_axis))
    sine = dot(world_axis, add(torque, cross(pose.z_axis, reference.z_axis)))
    return math.atan2(sine, cosine)


@jitted
def _trace(pose: Rigid, other: Rigid) -> float:
    """1 + 2 cos(the angle between them)."""
    return dot(pose.x_axis, other.x_axis) + dot(pose.y_axis, other.y_axis) + dot(pose.z_axis, other.z_axis)
