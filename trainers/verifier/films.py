"""Runs of the whole tracker through simulated films, with hands, twins, look-alikes, cuts and wrong first poses."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import Shared, TrackingModel
from dotrack.core.tracking.motion import Moment, Motion
from dotrack.core.tracking.observation import Observation
from dotrack.core.tracking.output.stopwatch import Stopwatch
from dotrack.core.tracking.step import step
from dotrack.core.tracking.tracked import TrackedObject
from dotrack.core.tracking.tracks import Belief, Candidate, State, Track
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.clips import Script, Shot, draw_set, filmed
from dotrack.trainers.verifier.colour_views import GOOD, NONE, POOR, Subject, images_of, off_by, subjects_of, truth_of
from dotrack.trainers.verifier.examples import impostor_of
from dotrack.trainers.verifier.labels import KnownShape, Truth
from dotrack.trainers.verifier.shapes import Rng
from dotrack.trainers.verifier.versions import with_look_alike

_SHOTS, _FRAMES, _SUBJECTS, _KEPT = 20, 36, 3, 6
"""A film plays its shots back and forth. Of each frame, so many of the best candidates are kept."""
_IMPOSTORS = 2
"""Runs whose object is not there: about as many as must find one that is."""
_PATIENCE = 12, 8
"""Frames for which an object is searched for, at first and after a loss. Searches are slow, and teach little."""
_UNAIDED, _MISLED, _DROPOUTS, _CUTS = 0.3, 0.08, 0.2, 0.01
"""Shares: of runs with no first pose, of first poses that are wrong, of depth cameras that fail, and of frames."""
_STRIDES = 1, 1, 1, 1, 1, 1, 2, 2, 6
_LOOK_ALIKES = 0.2
"""The share of films in which something like the object stays when that goes."""
_GIVEN, _WRONGLY_GIVEN = Perturbation(math.radians(4), 0.06), Perturbation(math.radians(120), 1.5)

CAMERAS = DEPTH, BOTH, POOR_DEPTH, COLOUR = range(4)


class Take(NamedTuple):
    """What the filter was given in one frame, and which of those candidates were right."""

    now: Moment
    candidates: list[Candidate]
    labels: list[float]
    free_space: float


class Run(NamedTuple):
    camera: int
    shape: int
    radius: float
    belief: Belief
    """Before the first frame."""
    takes: list[Take]


class Film:
    """One clip, as each of the `CAMERAS` shows it."""

    def __init__(self, known: Sequence[KnownShape], shared: Shared, rng: Rng) -> None:
        self._rng, self.subjects = rng, list[Subject]()
        while not self.subjects:
            clip = _draw_film([each.mesh for each in known], rng)
            self.subjects = list(subjects_of(first := next(clip), known, shared))[:_SUBJECTS]
        self.shots = [first, *clip]
        good, poor, none = (images_of(self.shots, sensor, rng) for sensor in (GOOD, POOR, NONE))
        self._images = [each._replace(colour=NO_COLOUR) for each in good], good, poor, none

    def first_belief(self, subject: Subject) -> Belief:
        """From a pose that a user gives."""
        thing, rng = self.shots[0].things[subject.number], self._rng
        pose = thing.pose @ off_by(_WRONGLY_GIVEN if rng.random() < _MISLED else _GIVEN, thing, rng)
        return Belief(Track(Motion(pose, thing.radius)))

    def truths(self, subject: Subject, camera: int, tells_paints: bool) -> list[Truth]:
        """For each shot."""
        depths = (
            (each.depth.stored for each in self._images[DEPTH])
            if camera == DEPTH
            else (each.scene.depth for each in self.shots)
        )
        return [truth_of(shot, subject, depth, tells_paints) for shot, depth in zip(self.shots, depths, strict=True)]

    def play(
        self, model: TrackingModel, belief: Belief, camera: int, searches: bool = True
    ) -> Iterator[tuple[int, Estimation]]:
        """Track through it. Gives each frame's shot and estimation."""
        order, rng, lost = list(_order(self._rng)), self._rng, 0
        frames = [self._images[camera][each] for each in order]
        if camera == BOTH and rng.random() < _DROPOUTS:
            gap = slice(begin := rng.integers(1, _FRAMES), begin + rng.integers(1, 12))
            frames[gap] = [self._images[COLOUR][each] for each in order[gap]]
        tracked = _Watched(model, belief)
        tracked.searcher.schedule.stays_near = not searches
        for shot, image in zip(order, frames, strict=True):
            step([tracked], [], Observation(None, [image], False), Stopwatch())
            yield shot, (estimation := tracked.estimation)
            lost = 0 if estimation.posterior.best else lost + 1
            if lost >= (_PATIENCE[bool(estimation.belief.held)] if searches else 1):
                return


def _draw_film(known: Sequence[Mesh], rng: Rng) -> Iterator[Shot]:
    turn, stir = np.exp(rng.uniform(math.log(0.015), math.log(0.2), 2)) * (rng.random(2) < 0.6)
    pans, has_look_alike = int(rng.integers(4, _SHOTS)) * (rng.random() < 0.3), rng.random() < _LOOK_ALIKES
    script = Script(
        _SHOTS, turn, stir, 0.05 * (has_look_alike or rng.random() < 0.4), 0.2, 0.02, rng.random() < 0.4, pans
    )
    world = draw_set(known, rng)
    if not has_look_alike:
        return filmed(world, script, rng)
    return (_as_stranger(each, len(world.things) - 1) for each in filmed(with_look_alike(world, rng), script, rng))


def _as_stranger(shot: Shot, index: int) -> Shot:
    for things in (shot.things, shot.scene.things):
        things[index] = things[index]._replace(shape=-1)
    return shot


def runs_from_film(known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Run]:
    film, runs = Film(known, shared, rng), []
    for subject, camera in itertools.product(film.subjects, CAMERAS):
        shape, radius, _ = film.shots[0].things[subject.number]
        belief = film.first_belief(subject) if camera == COLOUR or rng.random() > _UNAIDED else Belief()
        truths = film.truths(subject, camera, tells_paints=bool(belief.held) and camera != DEPTH)
        frames = film.play(subject.known.model_at(radius, shared), belief, camera)
        own = [subject.number] if belief.held else []
        runs.append(Run(camera, shape, radius, belief, list(_takes(frames, truths, own))))
    for subject in film.subjects[:_IMPOSTORS]:
        shape, radius = impostor_of(film.shots[0].things[subject.number], len(known), rng)
        truths = [Truth(each.scene, each.scene.depth, shape, known[shape], radius) for each in film.shots]
        if all(each.shape != shape for each in film.shots[0].things):
            frames = film.play(known[shape].model_at(radius, shared), Belief(), camera := int(rng.integers(COLOUR)))
            runs.append(Run(camera, shape, radius, Belief(), list(_takes(frames, truths, []))))
    return runs


def _takes(frames: Iterable[tuple[int, Estimation]], truths: Sequence[Truth], own: list[int]) -> Iterator[Take]:
    """Once the object is the `own` thing, its twins are wrong, until the tracker has gone over to one."""
    for shot, estimation in frames:
        truth, posterior, scale = truths[shot], estimation.posterior, 1 / estimation.body.radius
        kept = [each for place, each in enumerate(posterior.ranked) if place < _KEPT or each.step.is_continuous]
        candidates = [_bare(each.candidate) for each in kept[: 2 * _KEPT]]
        labels = [truth.label(scaled_poses(each.pose, scale), own) for each in candidates]
        yield Take(estimation.now, candidates, labels, estimation.free_space)
        if posterior.best and posterior.state is State.TRACKING:
            own = truth.things_at(scaled_poses(posterior.best.candidate.pose, scale)) or own


def _bare(candidate: Candidate) -> Candidate:
    """With no view of a larger array."""
    return candidate._replace(cues=None, pose=candidate.pose.copy())


def _order(rng: Rng) -> Iterator[int]:
    """Of the shots, with pauses and cuts."""
    shot, stride, is_paused = 0, int(rng.choice(_STRIDES)), False
    for _ in range(_FRAMES):
        yield shot
        is_paused = rng.random() < (0.8 if is_paused else 0.05)
        stride = stride if 0 <= shot + stride < _SHOTS else -stride
        shot = int(rng.integers(_SHOTS)) if rng.random() < _CUTS else shot + stride * (not is_paused)


class _Watched(TrackedObject):
    estimation: Estimation

    def begin(self, observation: Observation) -> Estimation:
        self.estimation = super().begin(observation)
        return self.estimation
