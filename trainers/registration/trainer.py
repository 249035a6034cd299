"""From a mesh or a set of points to a registration model."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.engine import learn_maps
from dotrack.core.geometry.mesh import Mesh, cell_means
from dotrack.core.geometry.outer_surface import outer_surface
from dotrack.core.geometry.point_sets import check_not_collinear, measured_rows
from dotrack.core.geometry.poses import spread_directions
from dotrack.core.geometry.scans import local_planes, neighbours
from dotrack.core.geometry.spread import spread
from dotrack.core.registration.model import TABLE_SPAN, RegistrationModel, Stage, Surface
from dotrack.trainers.progress import OnProgress, Phase
from dotrack.trainers.registration.examples import CloudExamples
from dotrack.trainers.registration.scenes import SceneMaker
from dotrack.trainers.registration.settings import RouteSettings

_FEWEST_POINTS = 10
_DENSE_POINTS = 20_000
_MOST_ANCHORS = 472
_TABLE_SHAPES = {2: (400, 400, 1), 3: (80, 80, 80)}


def train_registration_model(
    shape: Mesh | Floats, name: str, recipe: Sequence[RouteSettings], seed: int, on_progress: OnProgress | None = None
) -> RegistrationModel:
    """Train on a mesh, or on (N, 3) or (N, 2) points. The model keeps their units."""
    rng = np.random.default_rng(seed)
    Phase(on_progress, "Sampling the shape", 0.0, 0.05).report(0.0)
    corners = (
        shape.vertices
        if isinstance(shape, Mesh)
        else measured_rows(shape, shape.shape[-1], "the points", _FEWEST_POINTS)
    )
    check_not_collinear(corners, "the points")
    dimensions, scale = corners.shape[1], float(np.ptp(corners, axis=0).max() / 2)
    centre = np.append((corners.min(axis=0) + corners.max(axis=0)) / 2, 0)[:3]
    unit = shape.rescaled(1 / scale, centre) if isinstance(shape, Mesh) else (corners - centre[:dimensions]) / scale
    surface = _surface(_dense_points(unit, rng), dimensions)
    anchors = spread(surface.points, min(_MOST_ANCHORS, len(surface.points)))
    maker = SceneMaker(surface.points[:, :3], anchors[:, :3], dimensions, rng)
    plan = [(settings, side) for settings in recipe for side in spread_directions(settings.sides)]
    ends = 0.05 + 0.95 * np.cumsum([0, *(each.examples for each, _ in plan)]) / sum(each.examples for each, _ in plan)
    routes: list[tuple[Stage, ...]] = []
    for (settings, side), start, end in zip(plan, ends, ends[1:], strict=False):
        phase = Phase(on_progress, "Maps for clutter" if routes else "Maps for any scene", start, end)
        examples = CloudExamples(maker, settings, side, dimensions, rng, phase.part(0, 0.3))
        routes.append(_learn_route(examples, settings, anchors, phase.part(0.3, 1)))
    record = {"routes": [dataclasses.asdict(settings) for settings in recipe], "seed": seed}
    return RegistrationModel(name, dimensions, centre, scale, tuple(routes), surface, record)


def _learn_route(
    examples: CloudExamples, settings: RouteSettings, anchors: Floats32, phase: Phase
) -> tuple[Stage, ...]:
    stages, blank, count = [], np.empty((0, 0, 0), np.float32), len(settings.stages)
    for index, each in enumerate(settings.stages):
        examples.stage = Stage(anchors[: each.anchors], each.reach, settings.scenes != "paper", blank, each.max_steps)
        learned = learn_maps(examples, each.maps, each.ridge, each.robust_scale)
        stages.append(
            examples.stage._replace(maps=phase.part(index / count, (index + 1) / count).learn(learned, each.maps))
        )
    return tuple(stages)


def _dense_points(shape: Mesh | Floats, rng: np.random.Generator) -> Floats:
    """(N, 6) points and normals. The sign of a normal is free: it only swaps a front with a back."""
    if isinstance(shape, Mesh):
        return np.hstack(outer_surface(shape).sample(_DENSE_POINTS, rng))
    points = shape if len(shape) <= _DENSE_POINTS else rng.permutation(cell_means(shape, 0.012)[0])[:_DENSE_POINTS]
    padding = (0, 0), (0, 3 - points.shape[1])
    return np.hstack([np.pad(part, padding) for part in (points, local_planes(KDTree(points), points)[1])])


def _surface(dense: Floats, dimensions: int) -> Surface:
    tree, shape = KDTree(dense[:, :3]), _TABLE_SHAPES[dimensions]
    centres = (np.moveaxis(np.indices(shape), 0, -1) + 0.5) / shape * (2 * TABLE_SPAN) - TABLE_SPAN
    # A voxel that is far from the surface may name any point, as none is near enough to count.
    distances, rows = tree.query(centres, distance_upper_bound=0.25, workers=-1)
    nearest = np.where(np.isfinite(distances), rows, 0).astype(np.uint16)
    spacing = float(np.median(neighbours(tree, dense[:, :3], 3)[0][:, -1]))
    return Surface(dense.astype(np.float32), nearest, spacing)
