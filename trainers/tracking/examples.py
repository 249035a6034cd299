"""The tracking problem's part of Algorithm 1: rendered windows, each with a true and an estimated pose."""

import math

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.rigid import from_matrix
from dotrack.core.sides import feature_length
from dotrack.core.tracking.model import Stage
from dotrack.core.tracking.refine.feature import measure_feature, sample_window
from dotrack.core.tracking.symmetry import Symmetry, equivalent_near
from dotrack.core.tracking.terms.workspace import point_buffer
from dotrack.trainers.motions import errors_of, move_all
from dotrack.trainers.tracking.scene_images import render_scenes, window_camera
from dotrack.trainers.tracking.scenes import Scenes


class WindowExamples:
    """Implements `engine.Examples`. An estimate is the motion since the window was sampled."""

    def __init__(
        self, mesh: Mesh, winding: int, symmetry: Symmetry, stage: Stage, scenes: Scenes, rng: np.random.Generator
    ) -> None:
        count = len(scenes.truths)
        self._stage, self._symmetry = stage, symmetry
        self._points, self._counts = point_buffer(stage.grid, count), np.zeros(count, np.int64)
        images = render_scenes(mesh, scenes, stage.half_span, stage.grid, rng, winding)
        _sample_windows(stage, images, np.empty((0, 0), np.uint16), scenes.estimates, self._points, self._counts)
        self._solutions: Array = np.linalg.solve(scenes.estimates, scenes.truths)
        self._motions = np.tile(np.eye(4), (count, 1, 1))

    def features(self) -> Floats32:
        features = np.empty((len(self._counts), feature_length(len(self._stage.anchors))), np.float32)
        _measure_features(self._stage, self._points, self._counts, self._motions, features)
        return features

    def errors(self) -> Floats:
        """To the nearest pose that looks like the true one: no map could learn which of those was meant."""
        return errors_of(self._motions, equivalent_near(self._symmetry, self._solutions, self._motions))

    def move(self, steps: Array) -> None:
        move_all(self._motions, steps.astype(np.float64))


@kernel
def _sample_windows(
    stage: Stage, images: Floats32, no_counts: Array, estimates: Floats, points: Floats32, counts: Array
) -> None:
    for index in range(len(images)):
        camera = window_camera(estimates[index, 2, 3], stage.half_span, stage.grid)
        image = DepthImage(no_counts, images[index], 1.0, camera, math.inf)
        counts[index] = sample_window(image, from_matrix(estimates[index]), stage.half_span, stage.grid, points[index])


@kernel
def _measure_features(stage: Stage, points: Floats32, counts: Array, motions: Floats, features: Floats32) -> None:
    for index in range(len(motions)):
        measure_feature(stage, points[index], counts[index], from_matrix(motions[index]), features[index])
