"""The registration problem's part of Algorithm 1."""

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.poses import make_pose, unit_rows
from dotrack.core.geometry.rigid import from_matrix
from dotrack.core.registration.descent import measure_feature
from dotrack.core.registration.model import Stage
from dotrack.core.registration.thinning import MOST_POINTS, thinned
from dotrack.core.sides import feature_length
from dotrack.trainers.motions import errors_of, move_all
from dotrack.trainers.progress import Phase, in_shares
from dotrack.trainers.registration.scenes import SceneMaker
from dotrack.trainers.registration.settings import RouteSettings


class CloudExamples:
    """Implements `engine.Examples`. The scenes are in the shape's frame, so every solution is the identity."""

    stage: Stage
    """The feature to measure. Set it before learning."""

    def __init__(
        self,
        maker: SceneMaker,
        settings: RouteSettings,
        side: Floats,
        dimensions: int,
        rng: np.random.Generator,
        phase: Phase,
    ) -> None:
        count, axes = settings.examples, np.arange(3) < dimensions
        turn_axes = unit_rows(rng.normal(size=(count, 3)) * (axes if dimensions == 3 else ~axes))
        turns = Rotation.from_rotvec(turn_axes * rng.uniform(0, settings.max_degrees, (count, 1)), True).as_matrix()
        shifts = turns @ (rng.uniform(-settings.max_shift, settings.max_shift, (count, 3)) * axes)[:, :, None]
        self._estimates = make_pose(turns, shifts[:, :, 0])
        self._points, self._sizes = np.empty((count, 3, MOST_POINTS), np.float32), np.empty(count, np.int64)
        for index, estimate in enumerate(self._estimates):
            if index % 500 == 0:
                phase.report(index / count)
            self._points[index], self._sizes[index] = thinned(maker.draw(settings.scenes, side), estimate[:3, 3].copy())

    def features(self) -> Floats32:
        features = np.empty((len(self._sizes), feature_length(len(self.stage.anchors))), np.float32)
        in_shares(
            functools.partial(_measure_features, self.stage), self._points, self._sizes, self._estimates, features
        )
        return features

    def errors(self) -> Floats:
        return errors_of(self._estimates, np.tile(np.eye(4), (len(self._sizes), 1, 1)))

    def move(self, steps: Array) -> None:
        move_all(self._estimates, steps.astype(np.float64))


@kernel
def _measure_features(stage: Stage, points: Floats32, sizes: Array, estimates: Floats, features: Floats32) -> None:
    for index in range(len(sizes)):
        measure_feature(stage, points[index], sizes[index], from_matrix(estimates[index]), features[index])
