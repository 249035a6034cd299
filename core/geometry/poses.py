"""Poses as 4x4 arrays, named `a_from_b`: they carry points from frame b to frame a."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.rotations import from_quaternion, from_vector

# Lets through a rotation written with two decimals, or an annotated one that is a little off.
_RIGID_TOLERANCE = 0.02

EVERY_SIDE = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
"""(7, 3): nowhere, and both ways along each axis."""


def as_rigid(pose: ArrayLike) -> Floats:
    """Check that a 4x4 (or its top three rows) is a rigid motion, and return the nearest exact one."""
    try:
        matrix = np.array(pose, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("a pose must be a 4x4 matrix of numbers") from error
    if matrix.shape not in ((4, 4), (3, 4)):
        raise InputError(f"a pose must be a 4x4 matrix, not {'x'.join(map(str, matrix.shape)) or 'one number'}")
    if not np.isfinite(matrix).all():
        raise InputError("the pose holds NaN or infinity")
    if len(matrix) == 4 and not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-6):
        raise InputError("the pose is not rigid: its last row is not 0 0 0 1 (is it transposed?)")
    left, stretches, right = np.linalg.svd(matrix[:3, :3])
    worst = stretches[np.abs(stretches - 1).argmax()]
    if abs(worst - 1) > _RIGID_TOLERANCE:
        raise InputError(f"the pose is not rigid: its rotation part scales by {worst:.3g} along one axis")
    if np.linalg.det(left @ right) < 0:
        raise InputError("the pose is not rigid: its rotation part is a reflection")
    return make_pose(left @ right, matrix[:3, 3])


def make_pose(rotation: ArrayLike, translation: ArrayLike) -> Floats:
    """(..., 3, 3) and (..., 3) -> (..., 4, 4)."""
    rotation = np.asarray(rotation)
    pose = np.zeros((*rotation.shape[:-2], 4, 4))
    pose[..., :3, :3], pose[..., :3, 3], pose[..., 3, 3] = rotation, translation, 1
    return pose


def pose_from_quaternion(numbers: Sequence[float] | Floats) -> Floats:
    """From x y z qx qy qz qw. The quaternion must have about the length 1."""
    if not (np.isfinite(numbers).all() and abs(math.hypot(*numbers[3:]) - 1) < _RIGID_TOLERANCE):
        raise InputError("a pose needs three finite lengths and a quaternion of length 1")
    return make_pose(from_quaternion(numbers[3:]), numbers[:3])


def inverse(a_from_b: Floats) -> Floats:
    """(..., 4, 4) `b_from_a`."""
    rotation = a_from_b[..., :3, :3].swapaxes(-1, -2)
    return make_pose(rotation, -(rotation @ a_from_b[..., :3, 3:])[..., 0])


def scaled_poses(poses: Floats, factor: float) -> Floats:
    """A contiguous copy of (..., 4, 4) poses, with their translations multiplied."""
    scaled = np.array(poses, np.float64, order="C")
    scaled[..., :3, 3] *= factor
    return scaled


def transform_points(a_from_b: Array, points: Array) -> Floats:
    """(4, 4) or (M, 4, 4), and (N, 3) in frame b -> (N, 3) or (M, N, 3) in frame a."""
    return np.asarray(points @ a_from_b[..., :3, :3].swapaxes(-1, -2) + a_from_b[..., None, :3, 3])


def mean_distance(pose: Array, other: Array, points: Array) -> Floats:
    """ADD: the mean distance between the (N, 3) points under two poses, or under two stacks of poses."""
    gaps = transform_points(pose, points) - transform_points(other, points)
    return np.asarray(np.linalg.norm(gaps, axis=-1).mean(axis=-1))


def separation(pose: Floats, other: Floats) -> float:
    """`rigid.separation` for (4, 4) arrays."""
    gaps = (pose - other)[:3] ** 2
    return float(np.sqrt(gaps[:, 3].sum() + gaps[:, :3].sum() / 6))


def unit_rows(vectors: Array) -> Floats:
    """(..., 3) scaled to length 1. Zero stays zero."""
    return np.asarray(vectors / (np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None] + 1e-30))


def dot_products(vectors: Array, others: Array) -> Array:
    """(N, 3) and (M, 3) -> (N, M). A matrix product would wake BLAS's threads, which then spin for 0.1 s."""
    return np.asarray(np.einsum("ij,jk->ik", vectors, np.ascontiguousarray(others.T)))


def spread_directions(count: int) -> Floats:
    """(count, 3) unit vectors spread evenly over the sphere, on a Fibonacci spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    ring = np.sqrt(1 - height**2)
    return np.stack([ring * np.cos(angle), ring * np.sin(angle), height], axis=1)


def spread_rotations(count: int) -> Floats:
    """(count, 3, 3) rotations spread evenly over all, on a super-Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    inner, outer = np.sqrt(steps / count), np.sqrt(1 - steps / count)
    first, second = 2 * np.pi * steps / np.sqrt(2), 2 * np.pi * steps / 1.533751168755204
    quaternions = [inner * np.sin(first), inner * np.cos(first), outer * np.sin(second), outer * np.cos(second)]
    return from_quaternion(np.column_stack(quaternions))


def seen_from(directions: Floats, distances: ArrayLike, rolls: ArrayLike = 0.0) -> Floats:
    """(N, 4, 4) `camera_from_object` for cameras that look at the object's origin from (N, 3) unit directions."""
    forward = -directions
    right = unit_rows(np.cross(forward, np.eye(3)[np.abs(forward).argmin(axis=1)]))
    rolls = np.reshape(rolls, (-1, 1))
    right = np.cos(rolls) * right + np.sin(rolls) * np.cross(forward, right)
    rotation = np.stack([right, np.cross(forward, right), forward], axis=1)
    return make_pose(rotation, np.reshape(distances, (-1, 1)) * (0, 0, 1))


def turns_to_every_side(angle: float) -> Floats:
    """(7, 3, 3): no turn, and one by so many radians each way about each axis."""
    return from_vector(angle * EVERY_SIDE)
