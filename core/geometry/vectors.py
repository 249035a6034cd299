"""3D vectors as tuples, which compiled code keeps in registers."""

import math

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.compiled import inlined

Vector = tuple[float, float, float]


@inlined
def vector_at(rows: Array, row: int, column: int) -> Vector:
    """Three neighbouring numbers of a 2D array."""
    return np.float64(rows[row, column]), np.float64(rows[row, column + 1]), np.float64(rows[row, column + 2])


@inlined
def column_at(rows: Array, row: int, column: int) -> Vector:
    """Three numbers of a 2D array, one below the other. A loop over such columns vectorises."""
    return np.float64(rows[row, column]), np.float64(rows[row + 1, column]), np.float64(rows[row + 2, column])


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def normalised(a: Vector) -> Vector:
    """The zero vector stays zero."""
    return scaled(a, 1.0 / (length(a) + 1e-30))


@inlined
def inner(weights: Array, feature: Array) -> float:
    total = np.float32(0.0)
    for index in range(len(weights)):
        total += weights[index] * feature[index]
    return np.float64(total)
