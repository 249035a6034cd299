"""A whole DO problem in one file: the 1D experiment of the paper's section 6.1.

Given a set of numbers, find the x that minimises sum_j penalty(x - number_j). DO never sees the penalty. It sees
only solved examples, and learns the steps. Run this file to print the errors on unseen sets.
"""

from collections.abc import Callable

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.engine import LearnedMap, find_stationary_point, learn_maps

Penalty = Callable[[Floats], Floats]
PENALTIES: dict[str, Penalty] = {
    "|x|": np.abs,
    "0.35 |x|^4.32 + 0.15 |x|^1.23": lambda x: 0.35 * np.abs(x) ** 4.32 + 0.15 * np.abs(x) ** 1.23,
    "(3 + sgn x) x^2 / 4": lambda x: (3 + np.sign(x)) * x**2 / 4,
    "|x|^0.7": lambda x: np.abs(x) ** 0.7,
    "1 - exp(-2 x^2)": lambda x: 1 - np.exp(-2 * x**2),
    "1 - exp(-8 x^2)": lambda x: 1 - np.exp(-8 * x**2),
}
BINS = 40


def feature(numbers: Floats, estimate: float) -> Floats:
    """1. The feature h(x): a histogram of the residuals over [-2, 2]."""
    bins = np.clip((estimate - numbers + 2) * BINS / 4, 0, BINS - 1).astype(int)
    return np.bincount(bins, minlength=BINS) / len(numbers)


class SolvedSets:
    """2. The examples: random sets, each with its true minimiser and an estimate that starts at 0."""

    def __init__(self, penalty: Penalty, count: int, rng: np.random.Generator) -> None:
        # The paper does not give the sets' sizes. With these, the minimisers of different penalties lie about as far
        # apart as in its Table 1. Odd sizes have a single median.
        self.sets = [rng.uniform(-1, 1, size) for size in 2 * rng.integers(10, 100, count) + 1]
        self.solutions = np.array([minimiser(penalty, numbers) for numbers in self.sets])
        self.estimates = np.zeros(count)

    def features(self) -> Floats:
        return np.array([feature(numbers, x) for numbers, x in zip(self.sets, self.estimates, strict=True)])

    def errors(self) -> Floats:
        return np.reshape(self.estimates - self.solutions, (-1, 1))

    def move(self, steps: Floats) -> None:
        self.estimates -= steps[:, 0]


def minimiser(penalty: Penalty, numbers: Floats) -> float:
    """By grid search. The numbers themselves are tried too, as a penalty with a cusp has its minimum on one."""

    def best_of(candidates: Floats) -> float:
        return float(candidates[penalty((candidates[:, None] - numbers).astype(np.float32)).sum(axis=1).argmin()])

    rough = best_of(np.concatenate([numbers, np.linspace(-1, 1, 41)]))
    return best_of(rough + np.linspace(-0.025, 0.025, 51))


def train(penalty: Penalty, rng: np.random.Generator) -> list[LearnedMap]:
    """3. Algorithm 1."""
    return list(learn_maps(SolvedSets(penalty, 10_000, rng), count=15, ridge=1e-8))


def useful_maps(learned: list[LearnedMap]) -> Floats:
    """As in the paper, up to the last map that lowers the training error by more than 0.005.

    At least two are kept: the first only jumps toward the solution, and repeating it leads away again.
    """
    gains = -np.diff([np.inf, *(each.error for each in learned)])
    return np.array([each.matrix for each in learned[: max(np.flatnonzero(gains > 0.005)[-1] + 1, 2)]])


def solve(numbers: Floats, maps: Floats) -> float:
    """4. Algorithm 2, with the problem's own update rule."""
    return find_stationary_point(
        predict=lambda numbers, estimate, update_map: update_map @ feature(numbers, estimate),
        move=lambda estimate, step: estimate - float(step[0]),
        instance=numbers,
        start=0.0,
        maps=maps,
        tolerance=1e-3,
        max_steps=100,
    )


def error_on_unseen_sets(penalty: Penalty, maps: Floats, rng: np.random.Generator) -> float:
    unseen = SolvedSets(penalty, 1000, rng)
    return float(np.mean(np.abs([solve(numbers, maps) for numbers in unseen.sets] - unseen.solutions)))


if __name__ == "__main__":
    for name, penalty in PENALTIES.items():
        generator = np.random.default_rng(0)
        maps = useful_maps(train(penalty, generator))
        print(f"{name:32} {len(maps):2} maps, mean error {error_on_unseen_sets(penalty, maps, generator):.4f}")
