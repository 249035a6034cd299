"""Algorithm 1 for the maps that move a pose by colour. They learn from many shapes and paints at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.engine import learn_maps
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.model import COLOUR_FEATURE, Shared
from dotrack.core.tracking.refine.colour_maps import measure_colour_features
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.core.tracking.terms.term import Sight, run, sights_of
from dotrack.trainers.motions import errors_of, move_all
from dotrack.trainers.progress import Phase
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.clips import Script, draw_clip
from dotrack.trainers.verifier.colour_views import NONE, images_of, learned_colours, off_by, subjects_of
from dotrack.trainers.verifier.labels import KnownShape
from dotrack.trainers.verifier.shapes import Rng

_MAPS, _STARTS, _RIDGE, _ROBUST_SCALE = 6, 40, 1e-5, 0.4
_START, _WHEN_LEARNED = Perturbation(math.radians(30), 0.9), Perturbation(math.radians(3), 0.04)


class Problem(NamedTuple):
    """One thing in one image. Poses are in its radii."""

    sight: Sight
    truth: Floats
    estimates: Floats


def problems_from_clip(known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Problem]:
    earlier, now = shots = list(draw_clip([each.mesh for each in known], Script(2, rng.uniform(0.05, 0.4)), rng))
    images, problems = images_of(shots, NONE, rng), []
    shown = {each.number for each in subjects_of(now, known, shared)}
    for subject in (each for each in subjects_of(earlier, known, shared) if each.number in shown):
        was, thing = earlier.scene.things[subject.number], now.scene.things[subject.number]
        colours = learned_colours(subject, images[:1], [was.pose @ off_by(_WHEN_LEARNED, was, rng)])
        starts = np.array([thing.pose @ off_by(_START, thing, rng, along_sight=0.5) for _ in range(_STARTS)])
        (sight,) = sights_of(subject.body, [colours], images[1:])
        problems.append(Problem(sight, thing.place(thing.radius), scaled_poses(starts, 1 / thing.radius)))
    return problems


def learn_colour_maps(problems: Sequence[Problem], phase: Phase) -> Floats32:
    return phase.learn(learn_maps(_Examples(problems), _MAPS, _RIDGE, _ROBUST_SCALE), _MAPS)


class _Examples:
    """Implements `engine.Examples`."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._problems = problems
        self._measure()

    def features(self) -> Floats32:
        return self._features.reshape(-1, COLOUR_FEATURE)

    def errors(self) -> Floats:
        """To the nearest pose that looks like the true one."""
        errors = [
            errors_of(poses, equivalent_near(sight.parts.symmetry, np.broadcast_to(truth, poses.shape), poses))
            for sight, truth, poses in self._problems
        ]
        return np.asarray(np.reshape(errors, (-1, _STARTS, 2, 3)) @ self._axes[..., :3, :3]).reshape(-1, 6)

    def move(self, steps: Array) -> None:
        own = steps.reshape(-1, _STARTS, 2, 3) @ self._axes[..., :3, :3].swapaxes(-1, -2)
        for problem, each in zip(self._problems, own, strict=True):
            move_all(problem.estimates, each.reshape(-1, 6))
        self._measure()

    def _measure(self) -> None:
        self._features = np.empty((len(self._problems), _STARTS, COLOUR_FEATURE), np.float32)
        self._axes = np.empty((len(self._problems), _STARTS, 4, 4))
        for (sight, _, poses), features, axes in zip(self._problems, self._features, self._axes, strict=True):
            run(measure_colour_features, sight, scaled_poses(poses, sight.parts.radius), features, axes)
