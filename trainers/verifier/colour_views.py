"""A thing as a tracker would meet it in a clip: its colours learned from earlier frames, and then a new frame."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.tracking.adapt.colours import colours_of, from_given_pose, from_tracked_pose
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_model import ColourModel
from dotrack.core.tracking.evaluate import Proposal, evaluate
from dotrack.core.tracking.model import Shared
from dotrack.core.tracking.observation import PosedImage, View, ViewChecker
from dotrack.core.tracking.refine.refinement import VERIFY
from dotrack.core.tracking.terms.term import sights_of
from dotrack.trainers.tracking.scenes import Perturbation
from dotrack.trainers.verifier.clips import Shot
from dotrack.trainers.verifier.labels import KnownShape, Truth
from dotrack.trainers.verifier.scenes import Thing
from dotrack.trainers.verifier.sensors import measure, measure_poorly
from dotrack.trainers.verifier.shapes import Rng
from dotrack.trainers.verifier.stereo import measure_by_stereo

SENSORS = GOOD, POOR, NONE = range(3)
_STEREO = 0.35
"""The share of poor sensors that are a real matcher."""
_SMALLEST, _LEAST_SHOWN, _MOST_THINGS = 20, 0.35, 4
"""A thing's radius in pixels, and its area in the first frame in square radii."""


class Subject(NamedTuple):
    number: int
    """Among the scene's things."""
    known: KnownShape
    body: Body


def subjects_of(first: Shot, known: Sequence[KnownShape], shared: Shared) -> Iterator[Subject]:
    """Those that a user could have given a pose for. What is held comes last in a scene, and so first here."""
    scene, count = first.scene, 0
    areas = np.bincount(scene.owner.ravel(), minlength=len(scene.things))
    for index, (shape, radius, pose) in reversed(list(enumerate(scene.things))):
        pixels = radius * scene.camera.fx / max(pose[2, 3], 1e-3)
        is_seen = pose[2, 3] > 1.5 * radius and pixels > _SMALLEST and areas[index] > _LEAST_SHOWN * pixels**2
        if shape >= 0 and is_seen and (count := count + 1) <= _MOST_THINGS:
            yield Subject(index, known[shape], Body.rigid(known[shape].model_at(radius, shared).parts))


def truth_of(shot: Shot, subject: Subject, depth: Array, tells_paints: bool) -> Truth:
    """What `depth` has no pixel of counts as hidden. With `tells_paints`, a copy in other colours is another object."""
    scene, textures, (shape, radius, _) = shot.scene, shot.paints.textures, shot.things[subject.number]
    if tells_paints:
        are_alike = (np.array_equal(each, textures[subject.number]) for each in textures)
        things = zip(scene.things, are_alike, strict=False)
        scene = scene._replace(things=[each if is_alike else each._replace(shape=-1) for each, is_alike in things])
    return Truth(scene, depth, shape, subject.known, radius)


def images_of(shots: Sequence[Shot], sensor: int, rng: Rng) -> list[PosedImage]:
    """By one depth camera. With NONE, there is no depth image or an empty one."""
    seed, is_empty, is_stereo = rng.integers(2**32), rng.random() < 0.5, rng.random() < _STEREO

    def depth_of(shot: Shot) -> Array | None:
        if sensor == NONE:
            return np.zeros(shot.scene.depth.shape, np.uint16) if is_empty else None
        if sensor == POOR and is_stereo:
            return measure_by_stereo(shot.scene, shot.colour, np.random.default_rng(seed))
        return (measure if sensor == GOOD else measure_poorly)(shot.scene, np.random.default_rng(seed))

    views = (View(depth_of(shot), shot.scene.camera, colour=shot.colour) for shot in shots)
    return [ViewChecker().observe([view], None, is_tracking=False).images[0] for view in views]


def off_by(how: Perturbation, thing: Thing, rng: Rng, along_sight: float = 1.5) -> Floats:
    """A (4, 4) motion in the thing's frame, in metres. Its shift is stretched `along_sight`."""
    motion, ray = how.draw(1, rng)[0], thing.pose[:3, 3] @ thing.pose[:3, :3] / np.linalg.norm(thing.pose[:3, 3])
    motion[:3, 3] = thing.radius * (motion[:3, 3] + (along_sight - 1) * ray * (ray @ motion[:3, 3]))
    return np.asarray(motion)


def learned_colours(subject: Subject, images: Sequence[PosedImage], poses: Sequence[Floats]) -> ColourModel:
    """From a given pose in the first image, and from a sure one in each."""
    colours = colours_of(subject.known.model.first_appearance)
    colours = from_given_pose(sights_of(subject.body, [colours], images[:1])[0], poses[0])
    for image, pose in zip(images, poses, strict=True):
        sights = sights_of(subject.body, [colours], [image])
        (seen,) = evaluate(sights, Proposal(pose[None], VERIFY))
        assert seen.cues is not None
        colours = from_tracked_pose(sights, seen._replace(detection=np.inf), seen.cues, 0.0)
    return colours
