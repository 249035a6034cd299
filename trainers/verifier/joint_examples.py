"""The poses that the joint network learns from: where the tracker ends up on colour, with good depth, poor or none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, scaled_poses
from dotrack.core.tracking.adapt.colours import colours_of
from dotrack.core.tracking.appearance import FROM_MESH
from dotrack.core.tracking.colour_image import colour_image
from dotrack.core.tracking.colour_model import ColourModel
from dotrack.core.tracking.evaluate import SCORE, Proposal, evaluate_to_tables
from dotrack.core.tracking.model import Shared
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.propose.search.cascade import poses_of
from dotrack.core.tracking.propose.search.finder import Finder
from dotrack.core.tracking.refine.refinement import CALM, COARSE, FINE, SOLVE, VERIFY, Refinement
from dotrack.core.tracking.terms.term import sights_of
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.clips import Script, Shot, draw_clip
from dotrack.trainers.verifier.colour_views import (
    GOOD,
    NONE,
    SENSORS,
    Subject,
    images_of,
    learned_colours,
    off_by,
    subjects_of,
    truth_of,
)
from dotrack.trainers.verifier.examples import DETECTION, TRACKING, Examples, betters_of
from dotrack.trainers.verifier.labels import WRONG, KnownShape
from dotrack.trainers.verifier.scenes import Thing
from dotrack.trainers.verifier.shapes import Rng

_STEPS = (
    (Perturbation(math.radians(3), 0.04), CALM),
    (Perturbation(math.radians(7), 0.12), SOLVE),
    (Perturbation(math.radians(12), 0.25), FINE),
    (Perturbation(math.radians(25), 0.6), FINE),
    (Perturbation(math.radians(35), 0.7), SOLVE),
    (Perturbation(math.radians(70), 1.5), COARSE),
)
"""How far off following starts, and what it runs."""
_STAYS = 3
"""Frames for which each is followed on. A track that has slipped settles where it looks best."""
_WHEN_LEARNED, _WHEN_MISLED = Perturbation(math.radians(4), 0.06), Perturbation(math.radians(35), 0.6)
_MISLED = 0.2
"""The share whose colours were learned from a wrong pose, which then matches them."""
_ABSENT, _LATE, _SAVED = 0.08, 0.1, 0.3
"""Shares: of meshes that are away, of cameras whose colour is late, and of searches with no histograms yet."""
_REPAINTED, _OTHER_HUE = 0.15, 0.6
"""The share of things that are also taken for one in other colours, whose channels' log-ratios differ by so much."""
_OLD_ORIENTATION = Perturbation(math.radians(45), 0.6)


def examples_from_clip(known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Examples]:
    turn = float(np.exp(rng.uniform(math.log(0.03), math.log(0.6))))
    script = Script(3, turn, turn * (rng.random() < 0.4), _ABSENT, 1 - _ABSENT)
    shots, examples = list(draw_clip([each.mesh for each in known], script, rng)), list[Examples]()
    if not (subjects := list(subjects_of(shots[0], known, shared))):
        return examples
    for sensor in SENSORS:
        images = images_of(shots, sensor, rng)
        if sensor == GOOD and rng.random() < _LATE:
            lag = int(rng.integers(1, 3))
            images = [each._replace(colour=images[max(now - lag, 0)].colour) for now, each in enumerate(images)]
        for subject in subjects:
            things = [shot.things[subject.number] for shot in shots]
            if is_misled := rng.random() < _MISLED:
                unknown = colours_of(subject.known.model.first_appearance)
                error = _Trial(subject, shots[0], images[0], unknown, sensor, rng).wrong_turn()
            else:
                error = off_by(_WHEN_LEARNED, things[0], rng)
            is_seen = any(each.number == subject.number for each in subjects_of(shots[1], known, shared))
            for now in (1, 2):
                frames = min(now, 1 + is_seen)
                colours = learned_colours(subject, images[:frames], [each.pose @ error for each in things[:frames]])
                trial = _Trial(subject, shots[now], images[now], colours, sensor, rng)
                examples += trial.followed(things[now]._replace(pose=things[now].pose @ error), is_misled)
            if not is_misled:
                examples += trial.searched()
            if rng.random() < _REPAINTED and (other := _repainted(images[0], shots[0], subject.number, rng)):
                colours = learned_colours(subject, [other], [things[0].pose])
                examples.append(_Trial(subject, shots[1], images[1], colours, sensor, rng).mistaken())
    return examples


def _repainted(image: PosedImage, shot: Shot, number: int, rng: Rng) -> PosedImage | None:
    """With one thing in another hue, if it has any."""
    pixels, is_own = shot.colour.copy(), shot.scene.owner == number
    own = pixels[is_own].astype(np.float32)
    new = (own * np.exp(rng.normal(0, 0.6, 3))).clip(0, 255)
    if np.ptp(np.log((new.mean(axis=0) + 20) / (own.mean(axis=0) + 20))) < _OTHER_HUE:
        return None
    pixels[is_own] = new
    return image._replace(colour=colour_image(pixels))


class _Trial:
    """One model in one image."""

    def __init__(self, subject: Subject, shot: Shot, image: PosedImage, colours: ColourModel, sensor: int, rng: Rng):
        self._subject, self._shot, self._image, self._sensor, self._rng = subject, shot, image, sensor, rng
        self._sights, self._own = sights_of(subject.body, [colours], [image]), shot.things[subject.number]

    def followed(self, thing: Thing, is_misled: bool) -> Iterator[Examples]:
        """From around a place. With poor depth it may be either term that leads."""
        rng, poses = self._rng, []
        for step, how in _STEPS[: 2 if is_misled else None]:
            by_colour = self._sensor == NONE or rng.random() < (0.25 if self._sensor == GOOD else 0.6)
            start = thing.pose @ off_by(step, thing, rng)
            pose = self._refined(start[None], SOLVE if by_colour and how is CALM else how, by_colour)
            for _ in range(rng.choice([0, _STAYS])):
                pose = self._refined(pose, SOLVE if by_colour else CALM, by_colour)
            poses.append(pose[0])
        for output in (TRACKING, DETECTION)[: 1 + is_misled]:  # what it has learned there must prove nothing
            yield self._labelled(np.array(poses), output, tells_paints=False)

    def wrong_turn(self) -> Floats:
        """(4, 4), from the true pose: a rough guess, or to where depth fits in some other orientation."""
        own, rng = self._own, self._rng
        if self._sensor == NONE or rng.random() < 0.3:
            return off_by(_WHEN_MISLED, own, rng)
        starts = own.pose @ make_pose(Rotation.random(4, rng).as_matrix(), np.zeros((4, 3)))
        poses, verdicts, _ = evaluate_to_tables(self._sights, Proposal(starts, FINE))
        return np.asarray(np.linalg.solve(own.pose, poses[verdicts[:, SCORE].argmax()]))

    def searched(self) -> Iterator[Examples]:
        """At the thing, and at two others."""
        rng, own, things = self._rng, self._own, self._shot.things
        is_saved = self._sensor == GOOD and rng.random() < _SAVED
        tells_paints = self._forget_surroundings() if is_saved else True
        copies = [each for each in things if each[:2] == own[:2] and each is not own]
        for thing in own, things[rng.integers(len(things))], (copies or things)[rng.integers(len(copies or things))]:
            if thing.pose[2, 3] > own.radius:
                by_depth = self._sensor == GOOD or (self._sensor != NONE and rng.random() < 0.4)
                found = self._found_by_depth(thing) if by_depth else self._found_by_colour(thing)
                yield self._labelled(found, DETECTION, tells_paints)

    def mistaken(self) -> Examples:
        """At the thing, which is another object than the one whose colours are known."""
        found = self._refined(self._own.pose[None], SOLVE, self._sensor == NONE)
        return self._labelled(found, DETECTION, tells_paints=False)._replace(labels=np.array([WRONG]))

    def _found_by_depth(self, thing: Thing) -> Floats:
        radius, place = self._own.radius, thing.place(self._own.radius)
        found = Finder(self._subject.body.root).near(self._image.depth_in_radii(radius), place[None], place)[:4]
        starts = scaled_poses(poses_of(found), radius)
        return self._refined(starts, SOLVE, False) if self._rng.random() < 0.7 else starts

    def _found_by_colour(self, thing: Thing) -> Floats:
        place = self._own._replace(pose=make_pose(self._own.pose[:3, :3], thing.pose[:3, 3]))
        starts = np.array([place.pose @ off_by(_OLD_ORIENTATION, place, self._rng) for _ in range(6)])
        starts[3:, :3, :3] = Rotation.random(3, self._rng).as_matrix()
        return self._refined(self._refined(starts, COARSE, True), SOLVE, True)

    def _forget_surroundings(self) -> bool:
        """As a model comes from its file. Returns False if its colours are made up, as a mesh's may be."""
        _, colours, weights = self._sights[0].colours.appearance()
        if is_made_up := self._rng.random() < 0.25:
            colours, weights = np.broadcast_to(self._rng.uniform(0, 255, 3), colours.shape), np.ones_like(weights)
        if is_from_mesh := is_made_up or self._rng.random() < 0.3:
            weights = np.where(weights > 0, np.float32(FROM_MESH), np.float32(0))
        appearance = self._subject.known.model.first_appearance._replace(colours=colours, weights=weights)
        self._sights = sights_of(self._subject.body, [colours_of(appearance)._replace(is_known=True)], [self._image])
        return not is_from_mesh

    def _refined(self, starts: Floats, how: Refinement, by_colour: bool) -> Floats:
        return evaluate_to_tables(self._sights, Proposal(starts, how._replace(by_colour=bool(by_colour)))).poses

    def _labelled(self, poses: Floats, output: int, tells_paints: bool) -> Examples:
        own = self._own
        truth = truth_of(self._shot, self._subject, self._shot.scene.depth, tells_paints)
        cues = evaluate_to_tables(self._sights, Proposal(poses, VERIFY)).cues
        poses = scaled_poses(poses, 1 / own.radius)
        labels = np.array([truth.label(pose) for pose in poses])
        columns = (np.full(len(poses), each) for each in (output, own.shape, -1))
        return Examples(
            cues.reshape(len(poses), -1), poses, labels, betters_of(poses, labels) * (output == DETECTION), *columns
        )
