"""DO registration of the object to the depth image: the tracking problem's part of Algorithm 2."""

from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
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
    rescaled,
)
from dotrack.core.tracking.model import Stage, nearest_direction
from dotrack.core.tracking.refine.colour_maps import register_to_colours
from dotrack.core.tracking.refine.feature import measure_feature, sample_window
from dotrack.core.tracking.symmetry import nearest_equivalent
from dotrack.core.tracking.terms.term import Sight, to_unit_frame
from dotrack.core.tracking.terms.workspace import Workspace

STATIONARY = 0.02
"""A step shorter than this, in radians and radii, is left to the solver."""
FROM_AFAR, FROM_CLOSE, FROM_REST = 0.0, 0.06, 0.2
"""A step that ends the maps early. From afar, a short one may only mean that a map cannot tell the way. On a real
sensor's image the first map steps by 0.1 or more even at the right pose, so for a calm track that is stationary."""
EXTRA_STEPS = 3
"""How often the last map may be repeated."""


class Scene(NamedTuple):
    """One problem instance: the points of a window."""

    stage: Stage
    points: Floats32
    point_count: int
    feature: Floats32


class Maps(NamedTuple):
    """Which of DO's maps run."""

    coarse: bool = False
    fine: bool = False
    early_end: float = FROM_CLOSE
    fineness: float = 1.0
    """The share of the window's rows and columns that are sampled. These two are for the fine maps."""


@jitted
def apply_maps(sight: Sight, world_from_body: Rigid, maps: Maps, by_colour: bool, reference: Rigid) -> Rigid:
    """In a sight of the root link. Of equivalent poses, it gives the one nearest the `reference`."""
    parts, (half_span, grid, anchors, reach, sectors, fine_maps) = sight.parts, sight.parts.fine
    image, pose = to_unit_frame(sight, world_from_body)
    if by_colour:
        for _ in range(1 + maps.coarse):
            pose = register_to_colours(sight, image, pose, maps.early_end, not maps.coarse)
    else:
        if maps.coarse:
            pose = _register(parts.coarse, image.depth, pose, FROM_AFAR, sight.workspace)
        fine = Stage(half_span, round(maps.fineness * grid), anchors, reach, sectors, fine_maps)
        pose = _register(fine, image.depth, pose, maps.early_end, sight.workspace)
    pose = nearest_equivalent(parts.symmetry, pose, to_unit_frame(sight, reference)[1])
    return relative(from_matrix(sight.image.camera_from_world), rescaled(pose, parts.radius))


@jitted
def _register(stage: Stage, image: DepthImage, pose: Rigid, early_end: float, workspace: Workspace) -> Rigid:
    """Move `pose` by the maps of the sector that it is seen from. With nothing in the window, it stays."""
    count = sample_window(image, pose, stage.half_span, stage.grid, workspace.points)
    if count == 0:
        return pose
    scene = Scene(stage, workspace.points, count, workspace.feature)
    maps = stage.maps[nearest_direction(stage.sectors, pose)]
    tolerance, most_steps = max(early_end, STATIONARY), len(maps) + EXTRA_STEPS
    motion = find_stationary_point(_predict, move, scene, IDENTITY, maps, tolerance, most_steps, early_end > 0)
    return compose(pose, motion)


@jitted
def _predict(scene: Scene, motion: Rigid, update_map: Floats32) -> Twist:
    feature = scene.feature
    measure_feature(scene.stage, scene.points, scene.point_count, motion, feature)
    return mapped_twist(update_map, feature)
