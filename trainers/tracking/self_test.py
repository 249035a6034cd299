"""The test that ends training: the whole tracker, on scenes that the maps have not seen."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import mean_distance, spread_directions
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import TRACKING, evaluate_in_radii
from dotrack.core.tracking.model import Parts, SelfTest
from dotrack.core.tracking.refine.refinement import COARSE, FINE
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.trainers.progress import Phase
from dotrack.trainers.tracking.scene_images import render_scenes, window_camera
from dotrack.trainers.tracking.scenes import Perturbation, draw_scenes

_SCENES, _BATCHES = 400, 4
_PERTURBATION = Perturbation(math.radians(40), 0.6)
_HALF_SPAN, _IMAGE_SIZE = 2.5, 160


def self_test(parts: Parts, mesh: Mesh, rng: np.random.Generator, phase: Phase) -> SelfTest:
    """`mesh` is in the unit frame."""
    batches = list(zip(np.array_split(spread_directions(_SCENES), _BATCHES), rng.spawn(_BATCHES), strict=True))
    errors = np.concatenate(phase.map(lambda batch: _errors(parts, mesh, *batch), batches))
    return SelfTest(
        scenes=_SCENES,
        max_angle=_PERTURBATION.max_angle,
        max_shift=_PERTURBATION.max_shift * parts.radius,
        success=float(np.mean(errors < 0.2)),
        median_error=float(np.median(errors)) * parts.radius,
    )


def _errors(parts: Parts, mesh: Mesh, directions: Floats, rng: np.random.Generator) -> Floats:
    """In radii, for a scene that is seen from each of (N, 3) directions."""
    scenes = draw_scenes(mesh, parts.radius, directions, _PERTURBATION, rng)
    poses, body = scenes.estimates.copy(), Body.rigid(parts)
    for pose, depth in zip(poses, render_scenes(mesh, scenes, _HALF_SPAN, _IMAGE_SIZE, rng), strict=True):
        image = depth_image(depth, 1.0, window_camera(float(pose[2, 3]), _HALF_SPAN, _IMAGE_SIZE))
        attempts = [evaluate_in_radii(body, image, pose[None], how) for how in (COARSE, FINE)]
        pose[:] = max(attempts, key=lambda each: each.verdicts[0, TRACKING]).poses[0]
    truths = np.array([equivalent_near(parts.symmetry, *pair) for pair in zip(scenes.truths, poses, strict=True)])
    return mean_distance(poses, truths, rng.choice(parts.viewpoints.surface.reshape(-1, 6), 200)[:, :3])
