"""From a mesh to a tracking model."""

import dataclasses
import math

import numpy as np
from threadpoolctl import threadpool_limits

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.engine import LearnedMap, learn_maps
from dotrack.core.errors import InputError
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.outer_surface import outer_surface
from dotrack.core.geometry.poses import spread_directions, unit_rows
from dotrack.core.geometry.render import winding_of
from dotrack.core.geometry.simplify import levels_of_detail
from dotrack.core.tracking.model import Parts, Shared, Stage, TrackingModel, Viewpoints
from dotrack.core.tracking.symmetry import Symmetry
from dotrack.models.verifier_file import bundled_verifier
from dotrack.trainers.progress import OnProgress, Phase
from dotrack.trainers.tracking.examples import WindowExamples
from dotrack.trainers.tracking.scenes import draw_scenes
from dotrack.trainers.tracking.self_test import self_test
from dotrack.trainers.tracking.settings import StageSettings, TrackingSettings
from dotrack.trainers.tracking.symmetries import find_symmetry
from dotrack.trainers.tracking.views import VIEW_COUNT, ViewSampler, choose_anchors, view_poses

_VIEW_TRIANGLES = 12_000
_DRAWN_TRIANGLES = 4000
_FINE_TRIANGLES, _COARSE_TRIANGLES = 500, 300
"""In the scenes of each stage. More would be smaller than its samples."""
_THINNEST_SEEN = 0.002
"""Metres. Depth cameras do not show a thinner wire."""
_SIZE_RANGE = 0.01, 5.0
_GRID_RANGE = 16, 56
_SECTOR_OVERLAP = 1.5


def train_tracking_model(
    mesh: Mesh,
    name: str,
    settings: TrackingSettings,
    on_progress: OnProgress | None = None,
    shared: Shared | None = None,
) -> TrackingModel:
    """Train on a mesh in metres. The same mesh and settings give the same model, on any number of cores."""
    check_trackable(mesh)
    Phase(on_progress, "Viewing the object", 0.0, 0.1).report(0.0)
    mesh = outer_surface(mesh, _THINNEST_SEEN)
    centre, radius = mesh.centre, mesh.radius
    counts = _VIEW_TRIANGLES, _DRAWN_TRIANGLES, _FINE_TRIANGLES, _COARSE_TRIANGLES
    detailed, drawn, rough, rougher = levels_of_detail(mesh.rescaled(1 / radius, about=centre), counts)
    view_rng, coarse_rng, fine_rng, test_rng = np.random.default_rng(settings.seed).spawn(4)
    # Sectors train side by side, and BLAS threads on top of that would only fight.
    with threadpool_limits(1):
        views, area = _sample_views(detailed, view_rng, Phase(on_progress, "Viewing the object", 0.0, 0.1))
        Phase(on_progress, "Looking for symmetries", 0.1, 0.15).report(0.0)
        symmetry = find_symmetry(views.surface, radius, view_rng)
        subject = _Subject(rougher, radius, views, symmetry, area)
        coarse, errors = _train_stage(
            subject, settings.coarse, coarse_rng, Phase(on_progress, "Coarse maps", 0.15, 0.5), []
        )
        subject = dataclasses.replace(subject, mesh=rough)
        fine, _ = _train_stage(subject, settings.fine, fine_rng, Phase(on_progress, "Fine maps", 0.5, 0.95), errors)
        parts = Parts(coarse, fine, views, symmetry, radius, shared or bundled_verifier())
        outcome = self_test(parts, drawn, test_rng, Phase(on_progress, "Self-test", 0.95, 1.0))
    in_file_frame = drawn.rescaled(radius, about=-centre / radius)
    return TrackingModel(name, in_file_frame, centre, parts, dataclasses.asdict(settings), outcome)


def check_trackable(mesh: Mesh) -> None:
    """Refuse a mesh (in metres) that is flat, or whose size shows that its units are wrong."""
    centred = mesh.vertices - mesh.vertices.mean(axis=0)
    principal_axes = np.linalg.eigh(centred.T @ centred).eigenvectors
    extent = np.ptp(centred @ principal_axes, axis=0)
    if extent.min() <= 1e-4 * extent.max() or not mesh.area():
        raise InputError("the mesh is flat: it has no thickness, so depth cannot tell its pose")
    smallest, largest = _SIZE_RANGE
    if not smallest <= mesh.extent.max() <= largest:
        raise InputError(
            f"the object would be {1000 * mesh.extent.max():.6g} mm long, and only {1000 * smallest:g} to "
            f"{1000 * largest:g} mm can be tracked; check the mesh's units (--units)"
        )


@dataclasses.dataclass(frozen=True)
class _Subject:
    mesh: Mesh
    """In the unit frame."""
    radius: float
    views: Viewpoints
    symmetry: Symmetry
    silhouette_area: float


def _sample_views(mesh: Mesh, rng: np.random.Generator, phase: Phase) -> tuple[Viewpoints, float]:
    """The views, and the mean area of their silhouettes."""
    sampler, directions, rngs = ViewSampler(mesh), spread_directions(VIEW_COUNT), rng.spawn(VIEW_COUNT)
    poses = view_poses(directions)
    samples = phase.map(lambda index: sampler.sample(poses[index], rngs[index]), range(VIEW_COUNT))
    seen = [sample is not None for sample in samples]
    if sum(seen) < VIEW_COUNT / 2:
        raise InputError("the mesh is too thin or too scattered to be seen from most directions")
    surfaces, outlines, areas = zip(*filter(None, samples), strict=True)
    return Viewpoints(directions[seen].astype(np.float32), _as_stored(surfaces), _as_stored(outlines)), float(
        np.mean(areas)
    )


def _train_stage(
    subject: _Subject, settings: StageSettings, rng: np.random.Generator, phase: Phase, earlier_errors: list[float]
) -> tuple[Stage, list[float]]:
    """The stage, and the error after each map so far, as a mean over the sectors."""
    spacing = math.sqrt(subject.silhouette_area / settings.samples_on_object)
    sectors, rngs = spread_directions(settings.sectors), rng.spawn(settings.sectors)
    stage = Stage(
        half_span=settings.half_span,
        grid=int(np.clip(round(2 * settings.half_span / spacing), *_GRID_RANGE)),
        anchors=choose_anchors(subject.views.surface, settings.anchors, rng),
        reach=settings.reach,
        sectors=sectors.astype(np.float32),
        maps=np.empty((0, 0, 0, 0), np.float32),
    )
    winding = winding_of(subject.mesh)

    def train_sector(index: int) -> list[LearnedMap]:
        directions = _directions_around(
            sectors[index], _SECTOR_OVERLAP / settings.sectors, settings.examples, rngs[index]
        )
        scenes = draw_scenes(subject.mesh, subject.radius, directions, settings.perturbation, rngs[index])
        examples = WindowExamples(subject.mesh, winding, subject.symmetry, stage, scenes, rngs[index])
        return list(learn_maps(examples, settings.maps, settings.ridge, settings.robust_scale))

    def errors_of(sequences: list[list[LearnedMap]]) -> list[float]:
        return [*earlier_errors, *np.mean([[each.error for each in maps] for maps in sequences], axis=0).tolist()]

    learned = phase.map(train_sector, range(settings.sectors), errors_of)
    return stage._replace(maps=_as_stored([[each.matrix for each in maps] for maps in learned])), errors_of(learned)


def _directions_around(middle: Floats, share: float, count: int, rng: np.random.Generator) -> Floats:
    """Uniform on the cap around `middle` that covers this share of the sphere."""
    cosines = rng.uniform(max(1 - 2 * share, -1), 1, (count, 1))
    return np.asarray(
        cosines * middle + np.sqrt(1 - cosines**2) * unit_rows(np.cross(middle, rng.normal(size=(count, 3))))
    )


def _as_stored(values: object) -> Floats32:
    """Rounded to the half precision of the model file, so that a model tracks the same before and after saving."""
    return np.array(values, np.float16).astype(np.float32)
