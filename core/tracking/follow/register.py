"""DO registration of the object to the depth image: the tracking problem's part of Algorithm 2."""

from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.rigid import Rigid, Twist, compose, mapped_twist, move, relative
from dotrack.core.tracking.follow.feature import measure_feature
from dotrack.core.tracking.follow.window import sample_window
from dotrack.core.tracking.model import Stage, nearest_direction
from dotrack.core.tracking.workspace import Workspace

STATIONARY, NEARLY_STATIONARY = 0.02, 0.06
"""A step shorter than this, in radians and radii, is left to the polish. The second is for a pose that starts close."""
EXTRA_STEPS = 3
"""How often the last map may be repeated."""


class Scene(NamedTuple):
    """One problem instance: the points of a window."""

    stage: Stage
    points: Floats32
    point_count: int
    feature: Floats32


@jitted
def register(stage: Stage, image: DepthImage, pose: Rigid, is_close: bool, workspace: Workspace) -> Rigid:
    """Move `pose` by the maps of the sector that it is seen from. With nothing in the window, it stays."""
    count = sample_window(image, pose, stage.half_span, stage.grid, workspace.points)
    if count == 0:
        return pose
    return descend(stage, pose, count, pose, EXTRA_STEPS, is_close, workspace)


@jitted
def descend(
    stage: Stage, window: Rigid, count: int, start: Rigid, extra_steps: int, is_close: bool, workspace: Workspace
) -> Rigid:
    """Algorithm 2 from `start`, on the `count` points in the workspace, which were sampled at the pose `window`.

    From afar, a short step may only mean that a map cannot tell the way. From close by, the pose is there.
    """
    scene = Scene(stage, workspace.points, count, workspace.feature)
    maps = stage.maps[nearest_direction(stage.sectors, start)]
    tolerance, most = NEARLY_STATIONARY if is_close else STATIONARY, len(maps) + extra_steps
    motion = find_stationary_point(_predict, move, scene, relative(window, start), maps, tolerance, most, is_close)
    return compose(window, motion)


@jitted
def _predict(scene: Scene, motion: Rigid, update_map: Floats32) -> Twist:
    feature = scene.feature
    measure_feature(scene.stage, scene.points, scene.point_count, motion, feature)
    return mapped_twist(update_map, feature)
