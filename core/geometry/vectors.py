"""3D vectors as tuples, which compiled code keeps in registers. With lanes for numbers, each is eight vectors."""

import math

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import inlined
from dotrack.core.lanes import Lanes, Mask, load, load_four, pick_four, store, total, where

Vector = tuple[float, float, float]


@inlined
def vector_at(rows: Array, row: int, column: int) -> Vector:
    """Three neighbouring numbers of a 2D array."""
    return np.float64(rows[row, column]), np.float64(rows[row, column + 1]), np.float64(rows[row, column + 2])


@inlined
def pick_vectors(rows: Floats32, chosen: Lanes, column: int) -> Vector:
    """`vector_at` for a row in each lane. The rows are at least four long."""
    if column == 0:
        return pick_four(rows, chosen, 0)[:3]
    return pick_four(rows, chosen, column - 1)[1:]


@inlined
def oriented_points(rows: Floats32, first: int) -> tuple[Vector, Vector]:
    """The points and the normals of eight (N, 6) rows, from `first` on. Past the end, the last is repeated."""
    return load_four(rows, first, 0)[:3], load_four(rows, first, 2)[1:]


@inlined
def load_vectors(rows: Floats32, row: int, first: int) -> Vector:
    """From three rows, with a column to each lane."""
    return load(rows, row, first), load(rows, row + 1, first), load(rows, row + 2, first)


@inlined
def store_vectors(rows: Floats32, row: int, first: int, vectors: Vector) -> None:
    store(rows, row, first, vectors[0])
    store(rows, row + 1, first, vectors[1])
    store(rows, row + 2, first, vectors[2])


@inlined
def only(mask: Mask, a: Vector) -> Vector:
    """Zero where the mask is not set."""
    return where(mask, a[0], 0.0), where(mask, a[1], 0.0), where(mask, a[2], 0.0)


@inlined
def summed(a: Vector) -> Vector:
    """Over the lanes."""
    return total(a[0]), total(a[1]), total(a[2])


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
def cramers_minors(x: Vector, y: Vector, z: Vector, wanted: Vector) -> Vector:
    """The mix of three columns that makes `wanted`, times their determinant."""
    return dot(wanted, cross(y, z)), dot(wanted, cross(z, x)), dot(wanted, cross(x, y))


@inlined
def squared(value: float) -> float:
    """Lanes have no powers."""
    return value * value


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def normalised(a: Vector) -> Vector:
    """The zero vector stays zero."""
    return scaled(a, 1.0 / (length(a) + 1e-30))


@inlined
def inner(weights: Array, feature: Array) -> float:
    product = np.float32(0.0)
    for index in range(len(weights)):
        product += weights[index] * feature[index]
    return np.float64(product)
