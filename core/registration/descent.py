"""The registration problem's feature, and its part of Algorithm 2."""

import math
from typing import NamedTuple

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.rigid import Rigid, Twist, from_matrix, mapped_twist, move, write_matrix
from dotrack.core.lanes import LANES
from dotrack.core.registration.model import Stage
from dotrack.core.sides import weigh_sides, write_sides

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
    anchors, total, last = stage.anchors, 1e-9, 2 * len(stage.anchors)
    for first in range(0, len(anchors), LANES):
        front, back = weigh_sides(points, size, anchors, first, scene_from_shape, stage.reach)
        write_sides(feature, len(anchors), first, front, back)
    for index in range(last):
        total += feature[index]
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
