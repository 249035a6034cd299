"""Discriminative Optimization: learn a sequence of update maps, then follow it to a stationary point.

An estimate x moves by x <- x - D h(x), where the feature h describes the data as seen from x and the map D is
learned. "Minus" is the problem's own update rule: a pose composes where a number subtracts.
Vongkulbhisal, De la Torre and Costeira, "Discriminative Optimization: Theory and Applications to Computer Vision
Problems", Algorithms 1 and 2. docs/examples/unknown_penalty.py adds a whole problem in one short file.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import generic, kernel

Instance = TypeVar("Instance")
Estimate = TypeVar("Estimate")


class Examples(Protocol):
    """N problem instances with known solutions, each with a current estimate."""

    def features(self) -> Any:
        """h(x) for every example, (N, F): an array, or a SciPy CSR array."""

    def errors(self) -> Array:
        """x - x* for every example, (N, P): the step that would solve it."""

    def move(self, steps: Array) -> None:
        """Apply x <- x - step to every example; `steps` is (N, P)."""


@dataclass(frozen=True)
class LearnedMap:
    matrix: Floats
    """D, (P, F)."""
    error: float
    """The root mean square of |x - x*| over the examples, after this map has moved them."""


def learn_maps(examples: Examples, count: int, ridge: float, robust_scale: float | None = None) -> Iterator[LearnedMap]:
    """Algorithm 1. Yields the maps one by one, so that the caller can report progress or stop early.

    Each minimises mean |x - x* - D h(x)|^2 + ridge |D|^2. With `robust_scale`, examples whose error is far above it
    count for less, so that those which no map can solve do not blunt the maps for the rest.
    """
    errors = examples.errors()
    for _ in range(count):
        features = examples.features()
        weights = np.ones(len(errors))
        if robust_scale is not None:
            weights /= 1 + np.sum(errors**2, axis=1) / robust_scale**2
        matrix = _ridge_regression(features, errors, weights, ridge)
        examples.move(features @ matrix.T.astype(features.dtype))
        errors = examples.errors()
        yield LearnedMap(matrix, float(np.sqrt(np.mean(np.sum(errors**2, axis=1)))))


def _ridge_regression(features: Any, targets: Array, weights: Floats, ridge: float) -> Floats:
    shares, gram = weights / weights.sum(), ridge * np.eye(features.shape[1])
    if isinstance(features, np.ndarray):
        weighted = features * np.sqrt(shares).astype(features.dtype)[:, None]
        gram += weighted.T @ weighted
    else:
        _add_sparse_gram(features.indptr, features.indices, features.data, shares, gram)
    return np.linalg.solve(gram, features.T @ (targets * shares[:, None]).astype(features.dtype)).T.astype(np.float64)


@kernel
def _add_sparse_gram(starts: Array, columns: Array, values: Array, shares: Floats, gram: Floats) -> None:
    """The result is dense, which makes this several times quicker than a sparse product."""
    for row in range(len(shares)):
        for first in range(starts[row], starts[row + 1]):
            line, factor = gram[columns[first]], shares[row] * values[first]
            for second in range(starts[row], starts[row + 1]):
                line[np.uint32(columns[np.uint64(second)])] += factor * values[np.uint64(second)]


@generic
def find_stationary_point(
    predict: Callable[[Instance, Estimate, Array], Any],
    move: Callable[[Estimate, Any], Estimate],
    instance: Instance,
    start: Estimate,
    maps: Array,
    tolerance: float,
    max_steps: int,
    may_stop_early: bool = False,
) -> Estimate:
    """Algorithm 2: apply each map once, then repeat the last until its step is under `tolerance`.

    With `may_stop_early`, a step that short ends it at any map.
    `predict(instance, x, D)` returns the step D h(x) as P numbers, and `move(x, step)` returns x - step.
    It runs as Python, or compiled inside a kernel when both of those are. Compiled code cannot return an array, so
    a long step is left in a buffer that the estimate carries, and `predict` returns only its length, as one number.
    """
    estimate = start
    for index in range(max(max_steps, len(maps))):
        step = predict(instance, estimate, maps[min(index, len(maps) - 1)])
        squared_length = 0.0
        for component in step:
            squared_length += component * component
        if (may_stop_early or index >= len(maps)) and squared_length < tolerance * tolerance:
            break
        estimate = move(estimate, step)
    return estimate
