"""The poses that the verifier learns from: those that the tracker's own searching and following come up with."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import evaluate_in_radii
from dotrack.core.tracking.model import Shared
from dotrack.core.tracking.propose.search.cascade import Detection, poses_of
from dotrack.core.tracking.propose.search.finder import Budget, Finder
from dotrack.core.tracking.refine.refinement import CALM, COARSE, FINE, SOLVE, Refinement
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS
from dotrack.core.tracking.tracks import SAME_PLACE
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.labels import RIGHT, WRONG, KnownShape, Truth
from dotrack.trainers.verifier.scenes import Scene, Thing, draw_world, photograph
from dotrack.trainers.verifier.sensors import measure
from dotrack.trainers.verifier.shapes import FAMILIES, Rng

DETECTION, TRACKING = range(2)
"""The verifier's outputs."""

_SEARCH = Budget(seeds=90, new_seeds=90, revisits=3, results=16)
_THINGS, _IMPOSTORS, _NEAR_RESULTS = 7, 4, 4
_FEWEST_PIXELS = 100
_SWAPPED = 0.15
"""The share of impostors that are also followed. A track far more often slips than has its object swapped."""
_OTHER_SENSORS = 1
"""Searching is the slow part, so its results are refined again in what other sensors make of the same scene."""
_STEPS = (
    (Perturbation(math.radians(6), 0.06), SOLVE),
    (Perturbation(math.radians(12), 0.12), FINE),
    (Perturbation(math.radians(30), 0.4), FINE),
    (Perturbation(math.radians(35), 0.6), SOLVE),
    (Perturbation(math.radians(70), 1.2), COARSE),
)
"""How far off following starts, and what it runs. The last two often slip."""
_DRIFTS = (Perturbation(math.radians(5), 0.1), 10), (Perturbation(math.radians(10), 0.2), 6)
"""A motion for each frame, and for how many. Where the image does not hold a pose, a track falls behind bit by bit, and
ends where it looks better than any that has slipped at once."""


class Examples(NamedTuple):
    cues: Floats32
    """(N, F)."""
    poses: Floats
    labels: Floats
    betters: Array
    """How many rows on, or back, a search has a right pose in the same place as this wrong one. 0 for none."""
    outputs: Array
    """DETECTION or TRACKING."""
    shapes: Array
    searches: Array
    """The same number for the finalists of one search of a whole image, and -1 for any other pose."""


def joined(parts: Sequence[Examples]) -> Examples:
    return Examples(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def examples_from_scene(number: int, known: Sequence[KnownShape], shared: Shared, rng: Rng) -> Examples:
    scene = photograph(draw_world([each.mesh for each in known], rng))
    depths = [measure(scene, rng) for _ in range(1 + _OTHER_SENSORS)]

    def trials(shape: int, radius: float) -> list[_Trial]:
        return [_Trial(scene, depth, shape, known[shape], radius, shared) for depth in depths]

    # What is held comes last in a scene, and must not be passed over.
    order = range(len(scene.things) - 1, -1, -1)
    pixels = np.bincount(scene.owner[depths[0] > 0], minlength=len(order))
    things = [scene.things[index] for index in order if pixels[index] >= _FEWEST_PIXELS] or scene.things[:1]
    present = [each for each in things if each.shape >= 0]
    examples: list[Examples] = []
    for thing in present[:_THINGS]:
        own = trials(thing.shape, thing.radius)
        examples += [*_searched_at(own, thing), *_followed(own, thing, _STEPS, rng)]
    for index in rng.permutation(len(scene.things))[:_IMPOSTORS]:  # hidden ones too
        thing = scene.things[index]
        impostor = trials(*impostor_of(thing, len(known), rng))
        examples += _searched_at(impostor, thing)
        if rng.random() < _SWAPPED:
            examples += _followed(impostor, thing, _STEPS[1::3], rng)
    sought = trials(
        *(
            present[rng.integers(min(len(present), _THINGS))][:2]
            if present and rng.random() < 0.5
            else impostor_of(things[0], len(known), rng)
        )
    )
    return joined([*examples, *_searched(sought, sought[0].search(), number)])


def impostor_of(thing: Thing, known: int, rng: Rng) -> tuple[int, float]:
    """A shape and size that are not in the scene, but are like this thing's."""
    same_family = np.arange(thing.shape % len(FAMILIES), known, len(FAMILIES))
    others = np.setdiff1d(same_family if len(same_family) > 1 and rng.random() < 0.25 else range(known), [thing.shape])
    return int(rng.choice(others)), thing.radius * float(np.exp(rng.normal(0, 0.2)))


class _Trial:
    """One model in one image."""

    def __init__(self, scene: Scene, depth: Array, shape: int, known: KnownShape, radius: float, shared: Shared):
        self.parts = known.model.parts._replace(radius=radius, shared=shared)
        self._image, self._shape = depth_image(depth, 0.001 / radius, scene.camera.pinhole), shape
        self._body, self._truth = Body.rigid(self.parts), Truth(scene, depth, shape, known, radius)

    def search(self, near: Floats | None = None) -> list[Detection]:
        if near is None:
            return Finder(self.parts).everywhere(self._image, _SEARCH, None, [], threads=1)
        return Finder(self.parts).near(self._image, near[None], near)[:_NEAR_RESULTS]

    def drifted(self, pose: Floats, motion: Floats, frames: int) -> Floats:
        """Moving the start by the same (4, 4) `motion` again and again is like moving the object the other way."""
        for _ in range(frames):
            pose = evaluate_in_radii(self._body, self._image, (pose @ motion)[None], CALM).poses[0]
        return pose

    def settled(self, starts: Floats, entries: Sequence[Refinement], output: int, search: int = -1) -> Examples:
        cues, poses = np.zeros((len(starts), DEPTH_ROWS * COLUMNS), np.float32), np.zeros_like(starts)
        for index, (start, entry) in enumerate(zip(starts, entries, strict=True)):
            evaluated = evaluate_in_radii(self._body, self._image, start[None], entry)
            poses[index], cues[index] = evaluated.poses[0], evaluated.cues[0, 0, :DEPTH_ROWS].ravel()
        labels = np.array([self._truth.label(pose) for pose in poses])
        betters = betters_of(poses, labels) * (output == DETECTION)
        return Examples(
            cues, poses, labels, betters, *(np.full(len(poses), each) for each in (output, self._shape, search))
        )


def betters_of(poses: Floats, labels: Floats) -> Array:
    """A search keeps the best, so a wrong pose beside a right one need not seem unlikely: only less likely."""
    offsets = np.zeros(len(poses), int)
    for right in np.flatnonzero(labels == RIGHT)[::-1]:
        is_beside = np.linalg.norm(poses[:, :3, 3] - poses[right, :3, 3], axis=1) < SAME_PLACE
        rows = np.flatnonzero(is_beside & (labels == WRONG))
        offsets[rows] = right - rows
    return offsets


def _searched(trials: Sequence[_Trial], found: list[Detection], number: int = -1) -> Iterator[Examples]:
    for trial in trials:
        yield trial.settled(poses_of(found), [SOLVE] * len(found), DETECTION, number if trial is trials[0] else -1)


def _searched_at(trials: Sequence[_Trial], thing: Thing) -> Iterator[Examples]:
    return _searched(trials, trials[0].search(near=thing.place(trials[0].parts.radius)))


def _followed(
    trials: Sequence[_Trial], thing: Thing, steps: Sequence[tuple[Perturbation, Refinement]], rng: Rng
) -> Iterator[Examples]:
    """From around where a thing is. For an impostor, that thing has taken the object's place."""
    parts = trials[0].parts
    place = thing.place(parts.radius)
    for trial in trials:
        starts = [place @ step.draw(1, rng)[0] for step, _ in steps]
        quarter_turn = Rotation.from_rotvec(np.eye(3)[rng.integers(3)] * rng.integers(1, 4) * np.pi / 2).as_matrix()
        turns = [make_pose(quarter_turn, np.zeros(3)), *parts.symmetry.near]
        starts.append(place @ turns[rng.integers(len(turns))])
        starts += [trial.drifted(place, step.draw(1, rng)[0], frames) for step, frames in _DRIFTS]
        entries = [*(entry for _, entry in steps), FINE, *(CALM for _ in _DRIFTS)]
        yield trial.settled(np.array(starts), entries, TRACKING)
