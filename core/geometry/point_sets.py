"""Checks on the arrays of points that callers pass in, and how such points spread."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.errors import InputError

_THINNEST = 1e-4
"""Across a set of points, as a share of its length."""
_LARGEST = 1e15
_PILE = 2.5
"""The origin is a point like any other, such as a chessboard's corner, unless it is this many times as frequent."""


def as_rows(values: ArrayLike, columns: int, what: str) -> Floats:
    """(N, columns) float64."""
    try:
        rows = np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers") from error
    if rows.ndim == 3 and rows.shape[2] == columns:  # as OpenCV gives them, or an organised cloud
        rows = rows.reshape(-1, columns)
    if rows.ndim != 2 or rows.shape[1] != columns:
        raise InputError(f"{what} must have {columns} coordinates each, and their shape is {rows.shape}")
    return rows


def are_measured(points: Floats) -> Array:
    """(N,) bool. Where a scanner saw nothing it writes NaN, infinity, or one more point at the origin."""
    sizes = np.abs(points) @ np.sqrt(np.arange(1, 1 + points.shape[1]))  # different points get different sums
    measured, at_origin = sizes < _LARGEST, sizes == 0
    if (count := np.count_nonzero(at_origin)) > _PILE:
        others = sizes[measured & ~at_origin]
        repeats = [np.count_nonzero(others == size) for size in others[:: 1 + len(others) // 9]]
        if count > _PILE * np.median(repeats or 1):
            measured &= ~at_origin
    return np.asarray(measured)


def check_enough(measured: Array, what: str, fewest: int) -> None:
    if (count := np.count_nonzero(measured)) < fewest:
        others = f" besides {len(measured) - count} that are NaN or at the origin" if count < len(measured) else ""
        raise InputError(f"{what} are too few: there are {count}{others}, and at least {fewest} are needed")


def measured_rows(values: ArrayLike, columns: int, what: str, fewest: int) -> Floats:
    """(N, columns) float64, without those that were not measured."""
    rows = as_rows(values, columns, what)
    check_enough(measured := are_measured(rows), what, fewest)
    return rows if measured.all() else rows[measured]


class Axes(NamedTuple):
    mean: Floats
    deviations: Floats
    """Standard deviations, from the smallest up."""
    directions: Floats
    """Of those, as columns."""


def principal_axes(points: Floats) -> Axes:
    """Of (N, D) points."""
    mean, scatter = np.zeros(points.shape[1]), np.zeros((points.shape[1],) * 2)
    _measure_moments(np.ascontiguousarray(points), mean, scatter)
    # OpenCV's, as NumPy's takes several times longer over so small a matrix. It gives rows, from the largest down.
    size = float(scatter[0, 0] + scatter[1, 1] + scatter[-1, -1]) or 1.0  # its tolerance is absolute
    _, variances, axes = cv2.eigen(scatter / size)
    return Axes(mean, np.sqrt(size * np.abs(variances[::-1, 0])), np.asarray(axes[::-1].T, np.float64))


@kernel
def _measure_moments(points: Floats, mean: Floats, scatter: Floats) -> None:
    count, dimensions = points.shape
    for axis in range(dimensions):
        total = 0.0
        for row in range(count):
            total += points[row, axis]
        mean[axis] = total / count
        for other in range(axis + 1):
            total = 0.0
            for row in range(count):
                total += (points[row, axis] - mean[axis]) * (points[row, other] - mean[other])
            scatter[axis, other] = scatter[other, axis] = total / count


def are_collinear(deviations: Floats) -> bool:
    """By those of `principal_axes`."""
    return bool(deviations[-2] <= _THINNEST * deviations[-1] or deviations[-1] < 1e-12)


def check_not_collinear(points: Floats, what: str) -> None:
    if are_collinear(principal_axes(points)[1]):
        raise InputError(f"{what} are collinear: they lie on one line, which does not fix a pose")
