"""Compiling or loading every tracking kernel ahead of time, so that no frame waits for the compiler."""

import threading

import numpy as np

from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import depth_image
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.colour_image import NO_COLOUR, colour_image
from dotrack.core.tracking.evaluate import Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Motion, separation_of
from dotrack.core.tracking.output.smoothing import Smoother
from dotrack.core.tracking.propose.search.cascade import Search
from dotrack.core.tracking.propose.search.seeds import find_seeds
from dotrack.core.tracking.propose.search.starts import Starts
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.scene.static import StaticScene
from dotrack.core.tracking.score.rivals import against_rivals
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.core.tracking.tracks import Track, carrying_on

_is_loaded = threading.Event()


def warm_up(model: TrackingModel, with_colour: bool = False) -> None:
    if not _is_loaded.is_set():
        _load_kernels(model)
        _is_loaded.set()
    if with_colour:  # apart from the rest, so that depth alone does not wait for it
        ColourFollower(model)
        colour_image(NO_COLOUR.pixels)


def _load_kernels(model: TrackingModel) -> None:
    parts, pose = model.parts, np.eye(4)
    image = depth_image(np.zeros((1, 1), np.uint16), 1.0, Intrinsics(1, 1, 0, 0).pinhole)
    starts = Starts(parts).at(np.ones((1, 3)), np.zeros((1, 3)), None, np.random.default_rng(0))
    find_seeds(image, parts.radius, np.random.default_rng(0))
    against_rivals(Search(parts, image, pose, threads=1).run(starts[:1]), parts.symmetry)
    Follower(parts).free_space(image, pose)
    equivalent_near(parts.symmetry, pose, pose)
    Claim(parts, pose).clashes_with(Claim(parts, pose))
    scene = StaticScene(parts)
    scene.note(image, pose, is_calm=True)
    scene.against_support_face(image, pose)
    scene.rules_out(image, pose)
    motion, hypothesis = Motion(pose, pose), Hypothesis(pose.copy(), 0.0, 0.0, 0.0)
    motion.step_to(pose)
    carrying_on(Track(motion), hypothesis)
    hypothesis.is_rival_of(hypothesis._replace(pose=pose))
    separation_of(pose, pose)
    Smoother(model, 0.0)
