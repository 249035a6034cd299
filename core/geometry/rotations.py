"""Rotation matrices to and from quaternions (x, y, z, w), rotation vectors and angles, for any leading axes.

SciPy does the same, and importing it would be a fifth of the time to the first pose.
"""

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats


def from_quaternion(quaternion: ArrayLike) -> Floats:
    """It may have any length but 0."""
    numbers = np.asarray(quaternion, np.float64)
    x, y, z, w = np.moveaxis(numbers / np.linalg.norm(numbers, axis=-1, keepdims=True), -1, 0)
    entries = [
        *(1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        *(2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        *(2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    ]
    return np.stack(entries, axis=-1).reshape(*np.shape(w), 3, 3)


def to_quaternion(rotation: Floats) -> Floats:
    """With w >= 0. Each row of 4 q q' is q times a number, and that with the largest diagonal is the most exact."""
    turned, trace = rotation.swapaxes(-1, -2), np.trace(rotation, axis1=-2, axis2=-1)
    outer = np.empty((*rotation.shape[:-2], 4, 4))
    outer[..., :3, :3] = rotation + turned + np.multiply.outer(1 - trace, np.eye(3))
    outer[..., 3, :3] = outer[..., :3, 3] = (rotation - turned)[..., (2, 0, 1), (1, 2, 0)]
    outer[..., 3, 3] = 1 + trace
    row = np.take_along_axis(outer, outer.diagonal(0, -2, -1).argmax(axis=-1)[..., None, None], axis=-2)[..., 0, :]
    return np.asarray(row / np.linalg.norm(row, axis=-1, keepdims=True) * np.where(row[..., 3:] < 0, -1, 1))


def from_vector(vector: Floats) -> Floats:
    """The axis times the angle, in radians."""
    half = np.linalg.norm(vector, axis=-1, keepdims=True) / 2
    return from_quaternion(np.concatenate([vector / 2 * np.sinc(half / np.pi), np.cos(half)], axis=-1))


def to_vector(rotation: Floats) -> Floats:
    quaternion = to_quaternion(rotation)
    half = np.arctan2(np.linalg.norm(quaternion[..., :3], axis=-1, keepdims=True), quaternion[..., 3:])
    return np.asarray(2 * quaternion[..., :3] / np.sinc(half / np.pi))


def from_angles(about_x: float, about_y: float, about_z: float) -> Floats:
    """(3, 3), from degrees about the fixed axes, in this order."""
    x, y, z = from_vector(np.diag(np.radians([about_x, about_y, about_z])))
    return np.asarray(z @ y @ x)


def to_angles(rotation: Array) -> Floats:
    """(3, ...), as `from_angles` takes them."""
    about_x = np.arctan2(rotation[..., 2, 1], rotation[..., 2, 2])
    about_z = np.arctan2(rotation[..., 1, 0], rotation[..., 0, 0])
    return np.degrees([about_x, -np.arcsin(np.clip(rotation[..., 2, 0], -1, 1)), about_z])
