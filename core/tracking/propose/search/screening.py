"""The quick step of a search: the coarse maps from many starts, and a cheap measure of where they lead."""

from typing import NamedTuple

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.rigid import (
    IDENTITY,
    Rigid,
    Twist,
    compose,
    from_matrix,
    mapped_twist,
    move,
    relative,
    write_matrix,
)
from dotrack.core.geometry.vectors import length, subtract
from dotrack.core.tracking.model import Parts, nearest_direction, nearest_viewpoint
from dotrack.core.tracking.propose.search.feature_table import FeatureTable, look_up_feature
from dotrack.core.tracking.refine.feature import sample_window
from dotrack.core.tracking.refine.maps import STATIONARY, Scene
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.symmetry import nearest_equivalent
from dotrack.core.tracking.terms.depth.agreement import gather_evidence, score
from dotrack.core.tracking.terms.workspace import Workspace

RANK = 1
"""The column that poses are ranked by. The verifier's detection score goes there too."""
_SHARED_WINDOW = 0.4
_EFFORT = 0.34
"""The share of a view's points that the measure uses."""
_SLACK = 0.03
"""Radii added to the tolerance, for a pose that is not yet exact."""


class Screening(NamedTuple):
    maps: int
    """How many of the coarse ones run."""
    table: FeatureTable


class _Scene(NamedTuple):
    window: Scene
    table: FeatureTable


@kernel
def screen(
    parts: Parts,
    image: DepthImage,
    reference: Floats,
    poses: Floats,
    ratings: Floats,
    workspace: Workspace,
    how: Screening,
) -> None:
    """Move (N, 4, 4) unit-frame poses in place by the coarse maps, and fill a column of (N, 2) `ratings`.

    A run of neighbouring poses shares one window. Of equivalent poses, it gives the one nearest the (4, 4) `reference`.
    """
    stage = parts.coarse
    window, count = IDENTITY, 0
    for index in range(len(poses)):
        start = from_matrix(poses[index])
        if index == 0 or length(subtract(start.origin, window.origin)) > _SHARED_WINDOW:
            window = Rigid(IDENTITY.x_axis, IDENTITY.y_axis, IDENTITY.z_axis, start.origin)
            count = sample_window(image, window, stage.half_span, stage.grid, workspace.points)
        scene = _Scene(Scene(stage, workspace.points, count, workspace.feature), how.table)
        maps, motion = stage.maps[nearest_direction(stage.sectors, start)][: how.maps], relative(window, start)
        pose = compose(window, find_stationary_point(_predict, move, scene, motion, maps, STATIONARY, how.maps))
        ratings[index, RANK] = _promise(parts, image, pose, workspace)
        write_matrix(nearest_equivalent(parts.symmetry, pose, from_matrix(reference)), poses[index])


@jitted
def _predict(scene: _Scene, motion: Rigid, update_map: Floats32) -> Twist:
    stage, points, count, feature = scene.window
    look_up_feature(scene.table, stage, points, count, motion, feature)
    return mapped_twist(update_map, feature)


@jitted
def _promise(parts: Parts, image: DepthImage, pose: Rigid, workspace: Workspace) -> float:
    """How much of the image a rough pose explains. It only says which poses are worth more work."""
    tolerance = depth_tolerance(pose.origin[2], parts.radius) + _SLACK
    points, outline = nearest_viewpoint(parts.viewpoints, pose, _EFFORT)
    evidence = gather_evidence(points, outline, image, pose, tolerance, workspace.ring)
    surface = evidence.closeness - 0.3 * evidence.confirmed - 0.4 * evidence.seen_through - 0.6 * evidence.buried
    return surface + 0.25 * (evidence.edge + 0.4 * evidence.open_edge - evidence.no_edge) + 0.5 * score(evidence)
