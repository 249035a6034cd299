"""From nothing but a seed to a verifier. docs/verifier.md describes the recipe."""

import dataclasses
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from threadpoolctl import threadpool_limits

from dotrack.core.arrays import Array, Floats
from dotrack.core.tracking.inspection.verdict import depth_scores
from dotrack.core.tracking.model import Layer, Network, Shared
from dotrack.core.tracking.score.rivals import leads_over_rivals
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS
from dotrack.models.verifier_file import blank_verifier
from dotrack.trainers.progress import OnProgress, Phase
from dotrack.trainers.tracking.settings import TrackingSettings
from dotrack.trainers.tracking.trainer import train_tracking_model
from dotrack.trainers.verifier.colour_maps import Problem, learn_colour_maps, problems_from_clip
from dotrack.trainers.verifier.drifts import examples_from_film
from dotrack.trainers.verifier.examples import DETECTION, TRACKING, Examples, examples_from_scene, joined
from dotrack.trainers.verifier.films import Run, runs_from_film
from dotrack.trainers.verifier.filter import as_if_real, examples_of, fit_filter
from dotrack.trainers.verifier.inspections import examples_from_still
from dotrack.trainers.verifier.joint_examples import examples_from_clip
from dotrack.trainers.verifier.labels import KnownShape
from dotrack.trainers.verifier.network import CUE_NOISE, averaged, fit_network, log_odds
from dotrack.trainers.verifier.shapes import Rng, random_shape

_RADIUS = 0.08
"""Metres. Maps are in the unit frame, so one model of a shape serves at every size."""
_CONTENDING = -3.0
"""Log-odds from which a pose might be reported."""
_REFITS, _MEMBERS = 3, 4
"""Of the filter in each round, and the networks that are averaged to inspect."""
_INSPECTION_NOISE = 0.1
"""More would drown the small patch that a missing feature leaves."""
_BANDS = 0.2, 0.5, 0.9, 0.99


@dataclass(frozen=True)
class VerifierSettings:
    shapes: int = 120
    held_out: int = 22
    """So many of the shapes teach the network nothing, and calibrate it."""
    rounds: tuple[int, ...] = (600, 5900)
    """Scenes. Each round searches with the last one's verifier, and so brings the poses that would fool it."""
    clips: tuple[int, int, int] = (700, 2000, 400)
    """In colour: for DO's colour maps, for the joint network, and long ones that are tracked to teach it again."""
    stills: int = 6000
    """For the network that inspects."""
    films: tuple[int, ...] = (400, 500)
    """For the filter. Each round is tracked with the last one's."""
    sectors: tuple[int, int] = (12, 8)
    examples: int = 1200
    """These two size the shapes' coarse and fine maps, which may be rougher than a user's."""
    tracked_right: float = 0.98
    """The share of tracked poses that are right before the image is seen. The examples hold far more slips."""
    seed: int = 0


def train_verifier(
    settings: VerifierSettings, on_progress: OnProgress | None = None
) -> tuple[Shared, dict[str, object]]:
    """The verifier, and a record of its settings and of its calibration on the held-out shapes."""
    shapes = Phase(on_progress, "Training on shapes", 0.0, 0.1)
    known = []
    for index in range(settings.shapes):
        shapes.report(index / settings.shapes)
        known.append(known_shape(index, settings))
    with threadpool_limits(1):
        shared, table = _train_on_depth(known, settings, Phase(on_progress, "Simulating depth", 0.1, 0.4))
        shared = train_on_colour(shared, known, settings, Phase(on_progress, "Simulating colour", 0.4, 0.6))
        shared = train_on_stills(shared, known, settings, Phase(on_progress, "Searching stills", 0.6, 0.7))
        shared = train_filter(shared, known, settings, Phase(on_progress, "Tracking in films", 0.7, 1.0))
    return shared, {"settings": dataclasses.asdict(settings), "calibration": table}


def _train_on_depth(
    known: list[KnownShape], settings: VerifierSettings, phase: Phase
) -> tuple[Shared, list[list[float]]]:
    shared, rounds, first, total = blank_verifier(), list[Examples](), 0, sum(settings.rounds)
    for count in settings.rounds:
        scenes, rng = range(first, first + count), np.random.default_rng((settings.seed, 2, first))
        part = phase.part(first / total, scenes.stop / total)
        rounds.append(_simulate(scenes, known, shared, settings.seed, part.part(0, 0.9)))
        network, table = learn(
            joined(rounds), known, settings, rng, dataclasses.replace(part.part(0.9, 1), activity="Learning")
        )
        shared, first = shared._replace(depth_network=network), scenes.stop
    return shared, table


def train_on_colour(shared: Shared, known: list[KnownShape], settings: VerifierSettings, phase: Phase) -> Shared:
    """Add the colour maps and the joint network to a depth network."""

    def problems(number: int) -> list[Problem]:
        return problems_from_clip(known, shared, np.random.default_rng((settings.seed, 3, number)))

    def examples(number: int) -> list[Examples]:
        return examples_from_clip(known, shared, np.random.default_rng((settings.seed, 4, number)))

    def drifts(number: int) -> list[Examples]:
        return examples_from_film(known, shared, np.random.default_rng((settings.seed, 9, number)))

    clips = phase.part(0, 0.05).map(problems, range(settings.clips[0]))
    shared = shared._replace(colour_maps=learn_colour_maps(list(chain(*clips)), phase.part(0.05, 0.1)))
    del clips
    found = list[Examples]()
    for work, count, part in (
        (examples, settings.clips[1], phase.part(0.1, 0.5)),
        (drifts, settings.clips[2], phase.part(0.5, 1)),
    ):
        found += chain(*part.part(0, 0.9).map(work, range(count)))
        rng = np.random.default_rng((settings.seed, 5))
        shared = shared._replace(joint_network=learn_jointly(joined(found), shared, settings, rng, part.part(0.9, 1)))
    return shared


def train_on_stills(shared: Shared, known: list[KnownShape], settings: VerifierSettings, phase: Phase) -> Shared:
    def still(number: int) -> list[Examples]:
        return examples_from_still(number, known, shared, np.random.default_rng((settings.seed, 10, number)))

    examples = joined(list(chain(*phase.part(0, 0.9).map(still, range(settings.stills)))))
    rng = np.random.default_rng((settings.seed, 11))
    return shared._replace(inspection_network=learn_to_inspect(examples, known, settings, rng, phase.part(0.9, 1)))


def learn_to_inspect(
    examples: Examples, known: list[KnownShape], settings: VerifierSettings, rng: Rng, phase: Phase
) -> Network:
    """These searches find their object less often than the depth network's did. So it takes that one's prior."""
    parts = (phase.part(each / _MEMBERS, (each + 1) / _MEMBERS) for each in range(_MEMBERS))
    first, second, last = averaged(
        [learn(examples, known, settings, rng, part, _INSPECTION_NOISE)[0] for part in parts]
    )
    searched = Examples._make(column[examples.searches >= 0] for column in examples)
    offset = _calibration(*_winners(searched, known, depth_scores(searched.cues)))[1]
    return first, second, Layer(last.weights, last.biases - np.float32(offset))


def train_filter(shared: Shared, known: list[KnownShape], settings: VerifierSettings, phase: Phase) -> Shared:
    def film(number: int) -> list[Run]:
        return runs_from_film(known, shared, np.random.default_rng((settings.seed, 6, number)))

    runs, ends, lacks = list[Run](), np.cumsum((0, *settings.films)), np.random.default_rng((settings.seed, 8))
    for first, end in pairwise(ends):
        new = list(chain(*phase.part(first / ends[-1], end / ends[-1]).map(film, range(first, end))))
        runs += [as_if_real(run, lacks) for run in new]
        for _ in range(_REFITS):
            rng = np.random.default_rng((settings.seed, 7))
            shared = shared._replace(filter=fit_filter(examples_of(runs, known, shared), rng))
    return shared


def learn_jointly(examples: Examples, shared: Shared, settings: VerifierSettings, rng: Rng, phase: Phase) -> Network:
    """These examples hold far more wrong poses than a tracker meets. So it takes the depth network's priors."""
    cues, labels = examples.cues, examples.labels
    first, second, last = fit_network(examples, rng, phase.report)
    by_depth = log_odds(shared.depth_network, cues[:, : DEPTH_ROWS * COLUMNS])
    is_found = (examples.outputs == DETECTION) & ~np.isnan(labels) & (examples.betters == 0)
    is_found &= by_depth[:, DETECTION] > _CONTENDING
    detection = -_calibration(by_depth[is_found, DETECTION], labels[is_found])[1]
    tracking = _logit(settings.tracked_right) - _logit(float(np.nanmean(labels[examples.outputs == TRACKING])))
    return first, second, Layer(last.weights, last.biases + np.array([detection, tracking], np.float32))


def known_shape(index: int, settings: VerifierSettings) -> KnownShape:
    mesh, full = random_shape(index, np.random.default_rng((settings.seed, index))), TrackingSettings()
    coarse, fine = (
        dataclasses.replace(stage, sectors=sectors, examples=settings.examples)
        for stage, sectors in zip((full.coarse, full.fine), settings.sectors, strict=True)
    )
    model = train_tracking_model(mesh.rescaled(_RADIUS), "", TrackingSettings(coarse, fine), shared=blank_verifier())
    return KnownShape(mesh, model)


def _simulate(scenes: range, known: list[KnownShape], verifier: Shared, seed: int, phase: Phase) -> Examples:
    def simulate(number: int) -> Examples:
        return examples_from_scene(number, known, verifier, np.random.default_rng((seed, 1, number)))

    return joined(phase.map(simulate, scenes))


def learn(
    examples: Examples,
    known: list[KnownShape],
    settings: VerifierSettings,
    rng: Rng,
    phase: Phase,
    jitter: float = CUE_NOISE,
) -> tuple[Network, list[list[float]]]:
    """Also gives the winners of the held-out searches, `by_band`."""
    is_held_out = examples.shapes >= settings.shapes - settings.held_out
    labels = np.where(is_held_out, np.nan, examples.labels)
    first, second, last = fit_network(examples._replace(labels=labels), rng, phase.report, jitter)
    searched = Examples._make(column[is_held_out & (examples.searches >= 0)] for column in examples)
    winners, outcomes = _winners(searched, known, log_odds((first, second, last), searched.cues)[:, DETECTION])
    slope, offset = _calibration(winners, outcomes)
    tracked = labels[examples.outputs == TRACKING]
    prior = _logit(settings.tracked_right) - _logit(float(np.nanmean(tracked))) if len(tracked) else 0.0
    slopes, offsets = np.array([slope, 1], np.float32), np.array([offset, prior], np.float32)
    calibrated = Layer(last.weights * slopes[:, None], last.biases * slopes + offsets)
    return (first, second, calibrated), by_band(expit(slope * winners + offset), outcomes)


def _winners(searched: Examples, known: list[KnownShape], scores: Array) -> tuple[Floats, Floats]:
    """The log-odds and the label of each search's best pose. That is the one that counts, and it has had luck."""
    detection, winners = scores.astype(np.float64), []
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


def by_band(confidences: Floats, labels: Floats) -> list[list[float]]:
    """The count, the mean confidence and the share right, for each band that has any."""
    bands = np.digitize(confidences, _BANDS)
    members = (bands == band for band in np.unique(bands))
    return [
        [int(rows.sum()), *np.round([confidences[rows].mean(), labels[rows].mean()], 3).tolist()] for rows in members
    ]


def _logit(share: float) -> float:
    return float(np.log(share / (1 - share)))
