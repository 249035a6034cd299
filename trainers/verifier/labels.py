"""Whether a pose is right, from what is known of a simulated scene. Lengths are in the unit frame."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import mean_distance, transform_points
from dotrack.core.tracking.model import Shared, TrackingModel
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.trainers.verifier.scenes import SHAPE, Scene

RIGHT, WRONG, BORDERLINE = 1.0, 0.0, math.nan

_ERRORS = 0.19, 0.28
"""The mean distance from the true pose up to which a pose is right, which is a tenth of the diameter, and from which
it is wrong."""
_SEEN_SHARES = 0.08, 0.14
"""With less of it measured, no pose is right: it would be a guess. With more, one can be."""
_TELLING_SHARES = 0.02, 0.05
"""A near-symmetric pose is right while no more of the visible surface tells it from the true pose, and then wrong."""
_ON_SURFACE, _LOOK_ALIKE = 0.05, 0.8


@dataclass(frozen=True, eq=False)
class KnownShape:
    mesh: Mesh
    """With a radius of 1."""
    model: TrackingModel

    def model_at(self, radius: float, shared: Shared) -> TrackingModel:
        model = self.model.resized(radius / self.model.radius)
        return replace(model, parts=model.parts._replace(radius=radius, shared=shared))

    @cached_property
    def _surface(self) -> KDTree:
        return KDTree(self.model.parts.viewpoints.surface[::6, :, :3].reshape(-1, 3))

    def is_off_surface(self, points: Floats) -> Array:
        """For (N, 3) points in its own frame."""
        return np.asarray(np.isinf(self._surface.query(points, distance_upper_bound=_ON_SURFACE)[0]))

    def view(self, pose: Floats) -> Floats:
        """(N, 3): the surface that a pose turns to the camera, in the camera's frame."""
        views = self.model.parts.viewpoints
        return transform_points(pose, views.surface[np.argmin(views.directions @ (pose[:3, 3] @ pose[:3, :3])), :, :3])


class Truth:
    """The things of one shape and size in one image. There may be none."""

    def __init__(self, scene: Scene, depth: Array, shape: int, known: KnownShape, radius: float) -> None:
        self._scene, self._depth, self._known, self._radius = scene, depth, known, radius
        self.poses = {
            index: thing.place(radius)
            for index, thing in enumerate(scene.things)
            if (thing.shape, thing.radius) == (shape, radius)
        }
        self._seen = {index: self._seen_points(index) for index in self.poses}

    def seen_share(self, index: int) -> float:
        return len(self._seen[index]) / int(self._known.model.parts.viewpoints.surface.shape[1])

    def things_at(self, pose: Floats) -> list[int]:
        return [index for index, truth in self.poses.items() if math.dist(truth[:3, 3], pose[:3, 3]) < _ERRORS[1]]

    def label(self, pose: Floats, among: Container[int] = ()) -> float:
        """As the pose of any of the things, or of one that is `among` these."""
        labels = [self._against(index, pose) for index in self.things_at(pose) if not among or index in among]
        return RIGHT if RIGHT in labels else BORDERLINE if np.isnan(labels).any() else WRONG

    def _against(self, index: int, pose: Floats) -> float:
        parts, truth = self._known.model.parts, self.poses[index]
        anchors = parts.fine.anchors[:, :3]
        label = _graded(float(mean_distance(pose, equivalent_near(parts.symmetry, truth, pose), anchors)), _ERRORS)
        if label != RIGHT and math.dist(truth[:3, 3], pose[:3, 3]) < _ERRORS[0] / 2:
            in_place = ~self._known.is_off_surface(transform_points(np.linalg.solve(truth, pose), anchors))
            if in_place.mean() > _LOOK_ALIKE:
                label = _graded(self._telling_share(index, pose), _TELLING_SHARES)
        return label and label * (1 - _graded(self.seen_share(index), _SEEN_SHARES))

    def _telling_share(self, index: int, pose: Floats) -> float:
        """What shows of the thing and is not in the pose, and what would show of the pose and is not there."""
        claimed = self._known.view(pose)
        pixels, inside = self._pixels(claimed)
        would_show = claimed[inside & (self._scene.depth[pixels] / self._radius > claimed[:, 2] - _ON_SURFACE)]
        unexplained = self._known.is_off_surface(transform_points(np.linalg.inv(pose), self._seen[index]))
        missing = self._known.is_off_surface(transform_points(np.linalg.inv(self.poses[index]), would_show))
        return float(unexplained.sum() + missing.sum()) / len(claimed)

    def _seen_points(self, index: int) -> Floats:
        points = self._known.view(self.poses[index])
        pixels, inside = self._pixels(points)
        return np.asarray(points[inside & (self._scene.owner[pixels] == index) & (self._depth[pixels] > 0)])

    def _pixels(self, points: Floats) -> tuple[tuple[Array, Array], Array]:
        places = np.rint(self._scene.camera.project(points)[:, ::-1]).clip(-1, SHAPE).astype(int)
        inside = ((places >= 0) & (places < SHAPE)).all(axis=1) & (points[:, 2] > 0)
        rows, columns = (places * inside[:, None]).T
        return (rows, columns), inside


def _graded(value: float, limits: tuple[float, float]) -> float:
    return RIGHT if value < limits[0] else WRONG if value > limits[1] else BORDERLINE
