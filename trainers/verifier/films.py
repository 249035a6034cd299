"""Runs of the whole tracker through simulated films, with hands, twins, cuts and wrong first poses."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import Shared, TrackingModel
from dotrack.core.tracking.motion import Moment, Motion
from dotrack.core.tracking.observation import Observation, PosedImage
from dotrack.core.tracking.output.report import Reporter
from dotrack.core.tracking.output.stopwatch import Stopwatch
from dotrack.core.tracking.propose.executor import Executor
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.core.tracking.step import step
from dotrack.core.tracking.tracked import TrackedObject
from dotrack.core.tracking.tracks import Belief, Candidate, Track
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.clips import Script, Shot, draw_clip
from dotrack.trainers.verifier.colour_views import GOOD, NONE, POOR, Subject, images_of, off_by, subjects_of, truth_of
from dotrack.trainers.verifier.labels import WRONG, KnownShape
from dotrack.trainers.verifier.shapes import Rng

_CAMERAS = "depth", "both", "both, with poor depth", "colour"
_SHOTS, _FRAMES, _SUBJECTS, _KEPT = 16, 36, 3, 6
"""A film plays its shots back and forth. Of each frame, so many of the best candidates are kept."""
_PATIENCE = 16, 8
"""Frames for which an object is searched for, at first and after a loss. Searches are slow, and teach little."""
_UNAIDED, _MISLED, _DROPOUTS, _CUTS = 0.3, 0.08, 0.2, 0.015
"""Shares: of runs with no first pose, of first poses that are wrong, of depth cameras that fail, and of frames."""
_GIVEN, _WRONGLY_GIVEN = Perturbation(math.radians(4), 0.06), Perturbation(math.radians(120), 1.5)


class Take(NamedTuple):
    """What the filter was given in one frame, and which of those candidates were right."""

    now: Moment
    candidates: list[Candidate]
    labels: list[float]
    free_space: float


class Run(NamedTuple):
    shape: int
    radius: float
    belief: Belief
    """Before the first frame."""
    takes: list[Take]


def runs_from_film(known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Run]:
    turn, stir = np.exp(rng.uniform(math.log(0.015), math.log(0.2), 2)) * (rng.random(2) < 0.6)
    script = Script(_SHOTS, turn, stir, rng.choice([0, 0.05]), 0.2, 0.02, rng.random() < 0.4)
    shots, runs = list(draw_clip([each.mesh for each in known], script, rng)), []
    if not (subjects := list(subjects_of(shots[0], known, shared))[:_SUBJECTS]):
        return []
    good, poor, none = (images_of(shots, sensor, rng) for sensor in (GOOD, POOR, NONE))
    cameras = [each._replace(colour=NO_COLOUR) for each in good], good, poor, none
    for subject in subjects:
        shape, radius, _ = thing = shots[0].things[subject.number]
        model = _model_of(subject.known, radius, shared)
        for camera, images in zip(_CAMERAS, cameras, strict=True):
            first = thing.pose @ off_by(_WRONGLY_GIVEN if rng.random() < _MISLED else _GIVEN, thing, rng)
            is_given = images is none or rng.random() > _UNAIDED
            belief, order = Belief(Track(Motion(first, radius)) if is_given else None), list(_order(rng))
            frames = [images[each] for each in order]
            if images is good and rng.random() < _DROPOUTS:
                gap = slice(begin := rng.integers(1, _FRAMES), begin + rng.integers(1, 12))
                frames[gap] = [none[each] for each in order[gap]]
            shown = [each.depth.stored for each in good] if camera == "depth" else [each.scene.depth for each in shots]
            label = _labeller(shots, shown, subject, tells_paints=is_given and camera != "depth")
            takes = _takes(model, belief, frames, [functools.partial(label, each) for each in order])
            runs.append(Run(shape, radius, belief, takes))
    shape, which = int(rng.integers(len(known))), rng.integers(3)
    if all(each.shape != shape for each in shots[0].things):  # an object that is not there
        frames = [cameras[which][each] for each in _order(rng)]
        takes = _takes(_model_of(known[shape], radius, shared), Belief(), frames, [lambda _: WRONG] * _FRAMES)
        runs.append(Run(shape, radius, Belief(), takes))
    return runs


def _order(rng: Rng) -> Iterator[int]:
    """Of the shots, with pauses and cuts."""
    shot, stride, is_paused = 0, int(rng.choice([1, 1, 1, 2])), False
    for _ in range(_FRAMES):
        yield shot
        is_paused = rng.random() < (0.8 if is_paused else 0.05)
        stride = stride if 0 <= shot + stride < _SHOTS else -stride
        shot = int(rng.integers(_SHOTS)) if rng.random() < _CUTS else shot + stride * (not is_paused)


def _model_of(known: KnownShape, radius: float, shared: Shared) -> TrackingModel:
    return replace(known.model, parts=known.model.parts._replace(radius=radius, shared=shared))


def _labeller(
    shots: Sequence[Shot], depths: Sequence[Array], subject: Subject, tells_paints: bool
) -> Callable[[int, Floats], float]:
    truths = [truth_of(shot, subject, depth, tells_paints) for shot, depth in zip(shots, depths, strict=True)]
    return lambda shot, pose: truths[shot].label(scaled_poses(pose, 1 / subject.body.radius))


class _Watched(TrackedObject):
    estimation: Estimation

    def begin(self, observation: Observation) -> Estimation:
        self.estimation = super().begin(observation)
        return self.estimation


def _takes(
    model: TrackingModel, belief: Belief, frames: Sequence[PosedImage], labels: Sequence[Callable[[Floats], float]]
) -> list[Take]:
    tracked, takes = _Watched(model, belief, Searcher(model, None, Executor(False)), Reporter(model, 0.0, False)), []
    lost = 0
    for image, label in zip(frames, labels, strict=True):
        step([tracked], [], Observation(None, [image], False), Stopwatch())
        estimation = tracked.estimation
        ranked = estimation.posterior.ranked
        kept = [each for index, each in enumerate(ranked) if index < _KEPT or each.step.is_continuous][: 2 * _KEPT]
        candidates = [each.candidate._replace(cues=None, pose=each.candidate.pose.copy()) for each in kept]
        takes.append(Take(estimation.now, candidates, [label(each.pose) for each in candidates], estimation.free_space))
        lost = 0 if estimation.posterior.best else lost + 1
        if lost >= _PATIENCE[bool(estimation.belief.held)]:
            break
    return takes


def body_of(run: Run, known: Sequence[KnownShape], shared: Shared) -> Body:
    return Body.rigid(_model_of(known[run.shape], run.radius, shared).parts)
