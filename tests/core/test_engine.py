import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT

from dotrack.core.engine import find_stationary_point, learn_maps

example = SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "examples" / "unknown_penalty.py")))
TABLE_1 = 0.0137, 0.0145, 0.0086, 0.0325, 0.0117, 0.0698


@pytest.mark.parametrize(("name", "paper_error"), list(zip(example.PENALTIES, TABLE_1, strict=True)))
def test_the_papers_1d_experiment(name, paper_error):
    penalty, rng = example.PENALTIES[name], np.random.default_rng(0)
    learned = example.train(penalty, rng)
    assert np.all(np.diff([each.error for each in learned]) < 0)
    assert example.error_on_unseen_sets(penalty, example.useful_maps(learned), rng) <= 1.5 * paper_error


class FixedExamples:
    def __init__(self, features, errors):
        self._features, self._errors = features, errors

    def features(self):
        return self._features

    def errors(self):
        return self._errors

    def move(self, steps):
        self._errors = self._errors - steps


def test_a_map_is_the_ridge_solution():
    rng = np.random.default_rng(0)
    features, errors = rng.normal(size=(50, 4)), rng.normal(size=(50, 2))
    (learned,) = learn_maps(FixedExamples(features, errors), 1, ridge=0.3)
    padded = np.vstack([features, np.sqrt(50 * 0.3) * np.eye(4)]), np.vstack([errors, np.zeros((4, 2))])
    np.testing.assert_allclose(learned.matrix, np.linalg.lstsq(*padded, rcond=None)[0].T)


def test_robust_learning_ignores_hopeless_examples():
    features = np.random.default_rng(0).uniform(0.1, 1, (200, 1))
    errors = 0.5 * features
    errors[:20] = 50
    (learned,) = learn_maps(FixedExamples(features, errors), 1, ridge=0, robust_scale=0.5)
    assert learned.matrix[0, 0] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("tolerance", "max_steps", "expected"),
    [(1e9, 100, 64 * 0.75 * 0.5), (1.0, 100, 1.5), (0.0, 3, 12.0), (0.0, 0, 24.0)],
    ids=["every map runs once", "the last repeats until its step is small", "or the steps run out", "but never early"],
)
def test_the_search_for_a_stationary_point(tolerance, max_steps, expected):
    maps = np.array([[0.25], [0.5]])
    found = find_stationary_point(
        lambda _, x, update_map: update_map * x, lambda x, step: x - step[0], None, 64.0, maps, tolerance, max_steps
    )
    assert found == expected
