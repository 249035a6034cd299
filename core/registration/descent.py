"""The registration problem's feature, and its part of Algorithm 2."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.rigid import Rigid, Twist, from_matrix, mapped_twist, move, rotate, transform, write_matrix
from dotrack.core.geometry.vectors import vector_at
from dotrack.core.registration.model import Stage
from dotrack.core.sides import weigh_sides

_STATIONARY = 0.003


class Scene(NamedTuple):
    stage: Stage
    points: Floats32
    """(3, N), of which the first `size` count."""
    size: int
    feature: Floats32
    path: Floats
    """(M, 4, 4): room for every estimate on the way."""
    steps_taken: Array
    """(1,)."""


@jitted
def measure_feature(stage: Stage, points: Floats32, size: int, scene_from_shape: Rigid, feature: Floats32) -> None:
    """Front and back for each anchor, as shares of their total: so the scene's density does not matter."""
    total, last = 1e-9, 2 * len(stage.anchors)
    for index in range(len(stage.anchors)):
        anchor = transform(scene_from_shape, vector_at(stage.anchors, index, 0))
        normal = rotate(scene_from_shape, vector_at(stage.anchors, index, 3))
        front, back = weigh_sides(points, size, anchor, normal, stage.reach)
        feature[2 * index], feature[2 * index + 1] = front, back
        total += front + back
    for index in range(last):
        feature[index] = math.sqrt(feature[index] / total) if stage.rooted else feature[index] / total
    feature[last] = 1.0 if stage.rooted else 0.0


@kernel
def descend(scene: Scene, pose: Floats) -> None:
    """Move the (4, 4) `scene_from_shape` through one stage."""
    stage = scene.stage
    end = find_stationary_point(_predict, move, scene, from_matrix(pose), stage.maps, _STATIONARY, stage.max_steps)
    write_matrix(end, pose)


@jitted
def _predict(scene: Scene, pose: Rigid, update_map: Floats32) -> Twist:
    write_matrix(pose, scene.path[scene.steps_taken[0]])
    scene.steps_taken[0] += 1
    measure_feature(scene.stage, scene.points, scene.size, pose, scene.feature)
    return mapped_twist(update_map, scene.feature)
