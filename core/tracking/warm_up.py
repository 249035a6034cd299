"""Compiling or loading every tracking kernel ahead of time, so that no frame waits for the compiler."""

import threading

import numpy as np

from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import NO_IMAGE
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.geometry.render import render
from dotrack.core.tracking.adapt.colours import colours_of
from dotrack.core.tracking.adapt.learning import learn_texture
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR, colour_image
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import BEFORE_START, Motion, distance_between
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.output.covariance import match_terms
from dotrack.core.tracking.output.report import Reporter
from dotrack.core.tracking.propose.masking import masked_depth
from dotrack.core.tracking.propose.search.cascade import Cascade
from dotrack.core.tracking.propose.search.seeds import find_seeds
from dotrack.core.tracking.propose.search.starts import Starts
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.scene.static import Snapshot
from dotrack.core.tracking.scene.support_face import Floors
from dotrack.core.tracking.score.judgement import HELD, Inputs, judge
from dotrack.core.tracking.score.rivals import leads_over_rivals
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.core.tracking.terms.counting import learn_histograms
from dotrack.core.tracking.terms.depth.term import free_space_at
from dotrack.core.tracking.terms.term import run, sights_of

_IMAGE = PosedImage(NO_IMAGE.with_pixels(np.zeros((1, 1), np.uint16)), NO_COLOUR, np.eye(4))
_is_loaded = threading.Event()


def warm_up(model: TrackingModel, with_colour: bool = False) -> None:
    if not _is_loaded.is_set():
        _load_kernels(model)
        _is_loaded.set()
    if with_colour:  # apart from the rest, so that depth alone does not wait for it
        _load_colour_kernels(model)


def _load_kernels(model: TrackingModel) -> None:
    parts, pose, depth, rng = model.parts, np.eye(4), _IMAGE.depth, np.random.default_rng(0)
    find_seeds(depth, parts.radius, rng)
    Cascade(parts, depth, pose, threads=1).run(Starts(parts).at(np.ones((1, 3)), np.zeros((1, 3)), None, rng)[:1])
    (sight,) = sights_of(Body.rigid(parts), [NO_COLOURS], [_IMAGE])
    run(free_space_at, sight, pose)
    run(match_terms, sight, pose, False, new_system(), new_system())
    leads_over_rivals(pose[None], np.zeros(1), parts.symmetry, parts.radius)
    judge(parts.shared.filter, HELD, [0.0] * len(Inputs._fields))
    equivalent_near(parts.symmetry, pose, pose)
    Claim(parts, pose).clashes_with(Claim(parts, pose))
    render(model.unit_mesh, pose, Intrinsics(*depth.camera), (1, 1))
    Floors(parts, depth).ups(pose)
    Snapshot(parts, depth, pose).rules_out(depth, pose)
    moving = Motion(pose, parts.radius, time=-1.0, speed=1.0)
    moving.step_to(moving.predict(BEFORE_START), BEFORE_START)
    distance_between(pose, pose, parts.radius)
    Reporter(model, 0.0, with_covariance=False)


def _load_colour_kernels(model: TrackingModel) -> None:
    (sight,), pose = sights_of(Body.rigid(model.parts), [colours_of(model.first_appearance)], [_IMAGE]), np.eye(4)
    colour_image(NO_COLOUR.pixels)
    run(learn_histograms, sight, pose, 1.0, False)
    run(learn_texture, sight, pose)
    masked_depth(sight)
    _ = model.symmetric_motions
