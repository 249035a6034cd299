"""From nothing but a seed to a verifier. docs/verifier.md describes the recipe."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from threadpoolctl import threadpool_limits

from dotrack.core.arrays import Array, Floats
from dotrack.core.tracking.model import Layer, Verifier
from dotrack.core.tracking.score.rivals import leads_over_rivals
from dotrack.core.tracking.score.rules import TRACKED_RIGHT
from dotrack.models.verifier_file import blank_verifier
from dotrack.trainers.progress import OnProgress, Phase
from dotrack.trainers.tracking.settings import TrackingSettings
from dotrack.trainers.tracking.trainer import train_tracking_model
from dotrack.trainers.verifier.examples import DETECTION, TRACKING, Examples, examples_from_scene, joined
from dotrack.trainers.verifier.labels import KnownShape
from dotrack.trainers.verifier.network import fit_network, log_odds
from dotrack.trainers.verifier.shapes import Rng, random_shape

_RADIUS = 0.08
"""Metres. Maps are in the unit frame, so one model of a shape serves at every size."""
_BANDS = 0.2, 0.5, 0.9, 0.99


@dataclass(frozen=True)
class VerifierSettings:
    shapes: int = 120
    held_out: int = 22
    """So many of the shapes teach the network nothing, and calibrate it."""
    rounds: tuple[int, ...] = (600, 5900)
    """Scenes. Each round searches with the last one's verifier, and so brings the poses that would fool it."""
    sectors: tuple[int, int] = (12, 8)
    examples: int = 1200
    """These two size the shapes' coarse and fine maps, which may be rougher than a user's."""
    tracked_right: float = TRACKED_RIGHT
    """The share of tracked poses that are right before the image is seen. The examples hold far more slips."""
    seed: int = 0


def train_verifier(
    settings: VerifierSettings, on_progress: OnProgress | None = None
) -> tuple[Verifier, dict[str, object]]:
    """The verifier, and a record of its settings and of its calibration on the held-out shapes."""
    known = [
        _known_shape(index, settings, Phase(on_progress, "Training on shapes", 0.0, 0.3))
        for index in range(settings.shapes)
    ]
    verifier, rounds, first = blank_verifier(), list[Examples](), 0
    with threadpool_limits(1):
        for count in settings.rounds:
            scenes, total = range(first, first + count), sum(settings.rounds)
            phase = Phase(on_progress, "Simulating scenes", 0.3, 1.0).part(first / total, scenes.stop / total)
            rounds.append(_simulate(scenes, known, verifier, settings.seed, phase.part(0, 0.9)))
            learning = dataclasses.replace(phase.part(0.9, 1), activity="Learning")
            verifier, table = learn(
                joined(rounds), known, settings, np.random.default_rng((settings.seed, 2, first)), learning
            )
            first = scenes.stop
    return verifier, {"settings": dataclasses.asdict(settings), "calibration": table}


def _known_shape(index: int, settings: VerifierSettings, phase: Phase) -> KnownShape:
    phase.report(index / settings.shapes)
    mesh, full = random_shape(index, np.random.default_rng((settings.seed, index))), TrackingSettings()
    coarse, fine = (
        dataclasses.replace(stage, sectors=sectors, examples=settings.examples)
        for stage, sectors in zip((full.coarse, full.fine), settings.sectors, strict=True)
    )
    model = train_tracking_model(mesh.rescaled(_RADIUS), "", TrackingSettings(coarse, fine), verifier=blank_verifier())
    return KnownShape(mesh, model)


def _simulate(scenes: range, known: list[KnownShape], verifier: Verifier, seed: int, phase: Phase) -> Examples:
    def simulate(number: int) -> Examples:
        return examples_from_scene(number, known, verifier, np.random.default_rng((seed, 1, number)))

    return joined(phase.map(simulate, scenes))


def learn(
    examples: Examples, known: list[KnownShape], settings: VerifierSettings, rng: Rng, phase: Phase
) -> tuple[Verifier, list[list[float]]]:
    """Also gives the count, the mean confidence and the share right, for bands of the held-out searches' winners."""
    is_held_out = examples.shapes >= settings.shapes - settings.held_out
    labels = np.where(is_held_out, np.nan, examples.labels)
    first, second, last = fit_network(examples.cues, labels, examples.outputs, examples.betters, rng, phase.report)
    searched = Examples._make(column[is_held_out & (examples.searches >= 0)] for column in examples)
    winners, outcomes = _winners(searched, known, (first, second, last))
    slope, offset = _calibration(winners, outcomes)
    prior = _logit(settings.tracked_right) - _logit(float(np.nanmean(labels[examples.outputs == TRACKING])))
    slopes, offsets = np.array([slope, 1], np.float32), np.array([offset, prior], np.float32)
    calibrated = Layer(last.weights * slopes[:, None], last.biases * slopes + offsets)
    return (first, second, calibrated), _by_band(expit(slope * winners + offset), outcomes)


def _winners(searched: Examples, known: list[KnownShape], verifier: Verifier) -> tuple[Floats, Floats]:
    """The log-odds and the label of each search's best pose. That is the one that counts, and it has had luck."""
    detection, winners = log_odds(verifier, searched.cues)[:, DETECTION].astype(np.float64), []
    for search in np.unique(searched.searches):
        rows = np.flatnonzero(searched.searches == search)
        symmetry = known[searched.shapes[rows[0]]].model.parts.symmetry
        leads = leads_over_rivals(searched.poses[rows], detection[rows], symmetry, 1.0)
        fresh = -np.logaddexp(-detection[rows], -leads)
        winners.append((fresh.max(), searched.labels[rows[fresh.argmax()]]))
    fresh, labels = np.reshape(winners, (-1, 2)).T
    return fresh[~np.isnan(labels)], labels[~np.isnan(labels)]


def _calibration(predicted: Array, labels: Floats) -> tuple[float, float]:
    """Platt's scaling. With few examples it stays near a slope of 1 and no offset."""

    def loss(line: Floats) -> float:
        scaled = line[0] * predicted + line[1]
        return float(np.sum(np.logaddexp(0, scaled) - labels * scaled) + 10 * (line[0] - 1) ** 2 + line[1] ** 2)

    slope, offset = minimize(loss, np.array([1.0, 0.0])).x
    return float(slope), float(offset)


def _by_band(confidences: Floats, labels: Floats) -> list[list[float]]:
    bands = np.digitize(confidences, _BANDS)
    members = (bands == band for band in np.unique(bands))
    return [
        [int(rows.sum()), *np.round([confidences[rows].mean(), labels[rows].mean()], 3).tolist()] for rows in members
    ]


def _logit(share: float) -> float:
    return float(np.log(share / (1 - share)))
