"""Fitting the filter. Its inputs depend on what it decided before, so it is run again over the takes, and refitted."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.model import Shared
from dotrack.core.tracking.score.filter import update
from dotrack.core.tracking.score.judgement import AGAINST, CASES, EITHER, TRACKING, WIDEST, Inputs
from dotrack.core.tracking.tracks import Candidate, Posterior
from dotrack.trainers.verifier.films import Run
from dotrack.trainers.verifier.labels import KnownShape
from dotrack.trainers.verifier.shapes import Rng

_FITS, _WAYS, _CONDITIONS = 5, 3, 3
_CONTENDERS = 2
"""So many of a frame's best estimates teach, with the one that it reports."""
_LACK, _LACK_SHAPE = 0.7, 0.4
"""The mean of a gamma distribution, in log-odds, and its shape: most objects lack little, and a few lack much."""
_RIDGE, _ITERATIONS = 20.0, 500
"""The ridge is about a run's frames, as those are much alike."""


def replay(run: Run, known: Sequence[KnownShape], shared: Shared) -> Iterator[tuple[Posterior, dict[int, float]]]:
    """With the labels, by the `id` of each candidate."""
    body, belief = Body.rigid(known[run.shape].model_at(run.radius, shared).parts), run.belief
    for now, candidates, labels, free_space in run.takes:
        posterior = update(body, belief, now, candidates, free_space, True)
        belief = posterior.belief
        yield posterior, dict(zip(map(id, candidates), labels, strict=True))


def as_if_real(run: Run, rng: Rng) -> Run:
    """A real object and its images differ from the simulated ones in some way, and so score lower throughout.

    Only for a run that has a first pose: with none, nothing tells that from a look-alike.
    """
    lack = rng.gamma(_LACK_SHAPE, _LACK / _LACK_SHAPE) * bool(run.belief.held)

    def lowered(each: Candidate) -> Candidate:
        detection, tracking, by_depth = each.detection - lack, each.tracking - lack, each.by_depth - lack
        return each._replace(detection=detection, tracking=tracking, by_depth=by_depth)

    return run._replace(takes=[take._replace(candidates=list(map(lowered, take.candidates))) for take in run.takes])


def examples_of(runs: Sequence[Run], known: Sequence[KnownShape], shared: Shared) -> Floats:
    """A row has the case, the label, the lead over rivals, and the inputs."""
    rows = [
        (each.judged[0], label, each.lead, *each.judged[1])
        for run in runs
        for posterior, labels in replay(run, known, shared)
        for place, each in enumerate(posterior.ranked)
        if each.judged and (place < _CONTENDERS or each is posterior.best)
        if not math.isnan(label := labels[id(each.candidate)])
    ]
    return np.reshape(rows, (-1, 3 + len(Inputs._fields)))


def fit_filter(examples: Floats, rng: Rng) -> Floats32:
    by_case = (examples[examples[:, 0] == case] for case in CASES)
    return np.array([[_fit(own, rng) for _ in range(_FITS)] for own in by_case], np.float32)


def _fit(examples: Floats, rng: Rng) -> Floats:
    """Minimise the cross-entropy of one case, with each weight held to its sign."""
    labels, inputs = examples[:, 1], examples[:, 3:].clip(-WIDEST, WIDEST)
    caps = -np.logaddexp(-examples[:, 2], -inputs[:, TRACKING]).clip(max=WIDEST)
    scales = np.sqrt(np.sum(inputs**2, axis=0) / (len(inputs) + 1)) + 0.5  # they only speed the search up
    signs = np.r_[np.ones(AGAINST), -np.ones(EITHER - AGAINST), np.zeros(len(scales) - EITHER)]
    bounds = [(0 if sign > 0 else None, 0 if sign < 0 else None) for sign in signs] * (_WAYS * _CONDITIONS)
    start = signs * rng.exponential(0.4, (_WAYS, _CONDITIONS, len(scales)))
    ridges = np.tile(np.r_[np.full(len(scales) - 1, _RIDGE), 1] / scales**2, _WAYS * _CONDITIONS)
    data = np.ascontiguousarray((inputs / scales).T), labels, caps, ridges
    fitted = minimize(loss, start.ravel(), data, "L-BFGS-B", True, bounds=bounds, options={"maxiter": _ITERATIONS}).x
    return np.asarray(fitted.reshape(start.shape) / scales)


def loss(weights: Floats, inputs: Floats, labels: Array, caps: Floats, ridges: Floats) -> tuple[float, Floats]:
    """And its gradient. `inputs` are (F, N)."""
    against = np.exp(-(weights.reshape(-1, len(inputs)) @ inputs).clip(-100, 100)).reshape(_WAYS, _CONDITIONS, -1)
    ways = 1 / against.sum(axis=1, keepdims=True)
    odds = ways.sum(axis=(0, 1))
    log_odds = -np.log(1 / odds + np.exp(-caps))
    slopes = (expit(log_odds) - labels) * np.exp(log_odds) / odds**2 * ways**2 * against
    value = np.sum(np.logaddexp(0, log_odds) - labels * log_odds) + ridges @ weights**2 / 2
    return float(value), (slopes.reshape(_WAYS * _CONDITIONS, -1) @ inputs.T).ravel() + ridges * weights
