"""The camera pose problem's feature, and its part of Algorithm 2. An estimate is a 3x4 matrix X, row after row."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.vectors import inner
from dotrack.core.pnp.model import UNKNOWNS, PnpModel

START: Floats = np.eye(UNKNOWNS)[-1]
"""Every point at the same depth, in the middle of the image."""
_STATIONARY = 1e-3
_MOST_MATCHES = 1000
_NEAREST = np.float32(1e-3)


class _Problem(NamedTuple):
    matches: Floats32
    spans: Floats
    bins: int
    scratch: Floats32
    feature: Floats32
    steps_taken: Array


class _Estimate(NamedTuple):
    entries: Floats
    step: Floats


def descend(model: PnpModel, matches: Floats32) -> Floats:
    """(5, N) normalised matches -> the 12 numbers of X."""
    few, estimate = np.ascontiguousarray(matches[:, :: 1 + matches.shape[1] // _MOST_MATCHES]), START.copy()
    buffers = new_scratch(few.shape[1]), np.empty(model.maps.shape[2], np.float32), np.zeros(1, np.int64)
    _descend(
        _Problem(few, model.spans, model.bins, *buffers), model.maps, model.max_steps, estimate, np.empty(UNKNOWNS)
    )
    return estimate


@kernel
def _descend(problem: _Problem, maps: Floats32, max_steps: int, entries: Floats, step: Floats) -> None:
    find_stationary_point(_predict, _move, problem, _Estimate(entries, step), maps, _STATIONARY, max_steps)


@jitted
def _predict(problem: _Problem, estimate: _Estimate, update_map: Floats32) -> tuple[float]:
    span = problem.spans[min(problem.steps_taken[0], len(problem.spans) - 1)]
    problem.steps_taken[0] += 1
    count = problem.matches.shape[1]
    measure_feature(problem.matches, count, estimate.entries, span, problem.bins, problem.scratch, problem.feature)
    for index in range(UNKNOWNS):
        estimate.step[index] = inner(update_map[index], problem.feature)
    return (math.sqrt(inner(estimate.step, estimate.step)),)


@jitted
def _move(estimate: _Estimate, length: tuple[float]) -> _Estimate:
    """x - step, back at unit length, as a camera matrix has no scale of its own. In place."""
    for index in range(UNKNOWNS):
        estimate.entries[index] -= estimate.step[index]
    scale = 1.0 / math.sqrt(inner(estimate.entries, estimate.entries) + 1e-30)
    for index in range(UNKNOWNS):
        estimate.entries[index] *= scale
    return estimate


def new_scratch(count: int) -> Floats32:
    """What `measure_feature` needs for so many matches."""
    return np.empty((4, count), np.float32)


@jitted
def measure_feature(
    matches: Floats32, count: int, estimate: Floats, span: float, bins: int, scratch: Floats32, feature: Floats32
) -> None:
    """For each bin of the residual, the sum of the 12 distinct entries of its matches' Jacobians. Unit length."""
    _project(matches, count, estimate, np.float32(span), np.float32(bins), scratch)
    for index in range(len(feature)):
        feature[index] = 0.0
    for index in range(count):
        if scratch[0, index] >= 0:
            first = np.uint64(UNKNOWNS * int(scratch[0, index]))
            point = matches[2, index], matches[3, index], matches[4, index], np.float32(1.0)
            for group in range(3):
                factor = scratch[1 + group, index]
                for axis in range(4):
                    feature[first + np.uint64(4 * group + axis)] += factor * point[axis]
    scale = np.float32(1.0 / math.sqrt(inner(feature, feature) + 1e-12))
    for index in range(len(feature)):
        feature[index] *= scale


@inlined
def _project(
    matches: Floats32, count: int, estimate: Floats, span: np.float32, bins: np.float32, out: Floats32
) -> None:
    """For each match: its bin or -1, then 1 / w, u / w and v / w. In float32 and with no branch, it vectorises."""
    across, down, ahead = _row(estimate, 0), _row(estimate, 1), _row(estimate, 2)
    zero, per_bin = np.float32(0), bins / (span + span)
    for index in range(count):
        x, y, z = matches[2, index], matches[3, index], matches[4, index]
        depth = ahead[0] * x + ahead[1] * y + ahead[2] * z + ahead[3]
        nearness = np.float32(1) / depth
        u = (across[0] * x + across[1] * y + across[2] * z + across[3]) * nearness
        v = (down[0] * x + down[1] * y + down[2] * z + down[3]) * nearness
        column, row = (
            np.floor((matches[0, index] - u + span) * per_bin),
            np.floor((matches[1, index] - v + span) * per_bin),
        )
        inside = (depth > _NEAREST) & (column >= zero) & (column < bins) & (row >= zero) & (row < bins)
        out[0, index] = row * bins + column if inside else np.float32(-1)
        out[1, index], out[2, index], out[3, index] = nearness, u * nearness, v * nearness


@inlined
def _row(estimate: Floats, row: int) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    at = 4 * row
    return (
        np.float32(estimate[at]),
        np.float32(estimate[at + 1]),
        np.float32(estimate[at + 2]),
        np.float32(estimate[at + 3]),
    )
