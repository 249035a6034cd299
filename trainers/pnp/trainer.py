"""Learning the camera pose maps."""

import dataclasses

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.engine import learn_maps
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.pnp.descent import START, measure_feature, new_scratch
from dotrack.core.pnp.model import UNKNOWNS, PnpModel
from dotrack.core.pnp.normalise import normalise
from dotrack.trainers.pnp.scenes import draw_scene
from dotrack.trainers.progress import OnProgress, Phase, in_shares

_MOST_MATCHES = 500


@dataclasses.dataclass(frozen=True)
class PnpSettings:
    examples: int = 50_000
    maps: int = 30
    max_steps: int = 30
    bins: int = 6
    first_span: float = 1.0
    last_span: float = 0.06
    ridge: float = 1e-5
    robust_scale: float | None = 0.3
    papers_recipe: bool = False
    """The paper's own scenes, and no whitening."""


PRESETS = {
    "default": PnpSettings(),
    "paper": PnpSettings(
        maps=30, max_steps=100, bins=10, last_span=1.0, ridge=1e-4, robust_scale=None, papers_recipe=True
    ),
}


def train_pnp_model(settings: PnpSettings, seed: int, on_progress: OnProgress | None = None) -> PnpModel:
    spans = np.geomspace(settings.first_span, settings.last_span, settings.maps)
    examples = MatchExamples(settings, spans, np.random.default_rng(seed), Phase(on_progress, "Making scenes", 0, 0.4))
    learned = learn_maps(examples, settings.maps, settings.ridge, settings.robust_scale)
    maps = Phase(on_progress, "Learning maps", 0.4, 1).learn(learned, settings.maps)
    return PnpModel(
        maps,
        spans,
        settings.bins,
        settings.max_steps,
        not settings.papers_recipe,
        dataclasses.asdict(settings) | {"seed": seed},
    )


class MatchExamples:
    """Implements `engine.Examples`. Each move takes it on to the next span."""

    def __init__(self, settings: PnpSettings, spans: Floats, rng: np.random.Generator, phase: Phase) -> None:
        count = settings.examples
        self._spans, self._bins = list(spans), settings.bins
        self._matches, self._sizes = np.empty((count, 5, _MOST_MATCHES), np.float32), np.empty(count, np.int64)
        self._solutions, self._estimates = np.empty((count, UNKNOWNS)), np.tile(START, (count, 1))
        for index in range(count):
            if index % 500 == 0:
                phase.report(index / count)
            scene = draw_scene(rng, settings.papers_recipe)
            normalised = normalise(scene.rays, scene.points, not settings.papers_recipe)
            self._matches[index, :, : len(scene.rays)], self._sizes[index] = normalised.matches, len(scene.rays)
            solution = normalised.estimate_of(scene.camera_from_world).reshape(3, 4)
            solution[:, :3] *= normalised.matches[2:].std(axis=1) > 1e-4  # a plane leaves a column free
            self._solutions[index] = solution.ravel() / np.linalg.norm(solution)

    def features(self) -> Floats32:
        features = np.empty((len(self._sizes), UNKNOWNS * self._bins**2), np.float32)

        def measure(*rows: Array) -> None:
            _measure_features(self._spans[0], self._bins, new_scratch(_MOST_MATCHES), *rows)

        in_shares(measure, self._matches, self._sizes, self._estimates, features)
        return features

    def errors(self) -> Floats:
        return np.asarray(self._estimates - self._solutions)

    def move(self, steps: Array) -> None:
        self._estimates, self._spans = unit_rows(self._estimates - steps), self._spans[1:]


@kernel
def _measure_features(
    span: float, bins: int, scratch: Floats32, matches: Floats32, sizes: Array, estimates: Floats, features: Floats32
) -> None:
    for index in range(len(sizes)):
        measure_feature(matches[index], sizes[index], estimates[index], span, bins, scratch, features[index])
