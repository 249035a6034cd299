"""The paper's registration protocols: each trial is a scene, a start and the true pose, with the shape in [-1, 1]."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from real_data import DATA
from scipy.spatial.transform import Rotation

from dotrack import Mesh
from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import cell_means
from dotrack.core.geometry.poses import make_pose, mean_distance, transform_points, unit_rows
from dotrack.models.shapes import read_shape

UWA_OBJECTS = "chef", "chicken", "parasaurolophus", "T-rex"
PLANE_SHAPES = "chinese", "cmu_road_data", "cpd_fish", "fish_X"


class Trial(NamedTuple):
    scene: Floats
    """(N, 3); z is 0 for a plane set. The start is the identity."""
    truth: Floats
    """(4, 4)."""


class Subject(NamedTuple):
    shape: Mesh | Floats
    points: Floats
    """(N, 3)."""
    draw: Callable[..., Trial]

    def succeeded(self, pose: Floats, trial: Trial) -> bool:
        """Within 0.05 of the longest side, which is 2."""
        return bool(mean_distance(pose, trial.truth, self.points[:: 1 + len(self.points) // 500]) < 0.1)


def motion(rng: np.random.Generator, degrees: float | None, shift: float, dimensions: int = 3) -> Floats:
    axis = unit_rows(rng.normal(size=3) * ((1, 1, 1) if dimensions == 3 else (0, 0, 1)))
    turn = Rotation.from_rotvec(axis * np.radians(rng.uniform(0, 60) if degrees is None else degrees))
    return make_pose(turn.as_matrix(), rng.uniform(-shift, shift, 3) * (np.arange(3) < dimensions))


def thinned_to(points: Floats, count: int) -> Floats:
    """By a grid, as MATLAB's pcdownsample does."""
    cell = np.ptp(points, axis=0).max() / 100
    while len(means := cell_means(points, cell)[0]) > count:
        cell *= 1.03
    return means


def _unit_mesh(path: str) -> tuple[Mesh, Floats, float]:
    shape = read_shape(DATA / path)
    mesh = Mesh(shape.points, shape.triangles)
    return mesh.rescaled(2 / mesh.extent.max(), mesh.centre), mesh.centre, mesh.extent.max() / 2


def bunny() -> Subject:
    mesh = _unit_mesh("bunny/bun_zipper.ply")[0]

    def draw(
        rng: np.random.Generator,
        points: int | None = None,
        noise: float = 0,
        angle: float | None = None,
        outliers: int = 0,
        missing: float = 0,
    ) -> Trial:
        scene = rng.choice(mesh.vertices, points or rng.integers(200, 601))
        scene = scene[np.argsort(scene @ rng.normal(size=3))[: round((1 - missing) * len(scene))]]
        truth = motion(rng, angle, 0.3)
        scene = transform_points(truth, scene) + rng.normal(0, noise, scene.shape)
        return Trial(np.vstack([scene, rng.uniform(-1, 1, (outliers, 3))]), truth)

    return Subject(mesh, mesh.vertices, draw)


def uwa(name: str) -> Subject:
    mesh, centre, scale = _unit_mesh(f"uwa/models/{name}.ply")
    scan = thinned_to(read_shape(DATA / "uwa/rs1.ply").points[::5], 1000)
    shape_from_scan = np.linalg.inv(np.loadtxt(DATA / f"uwa/gt/{name}-rs1.xf"))
    in_place = (transform_points(shape_from_scan, scan) - centre) / scale

    def draw(rng: np.random.Generator, angle: float) -> Trial:
        truth = motion(rng, angle, 0.4)
        return Trial(transform_points(truth, in_place), truth)

    return Subject(mesh, mesh.vertices, draw)


def plane_set(name: str) -> Subject:
    flat = read_shape(DATA / f"shapes2d/{name}.txt").points
    flat = flat - flat.mean(axis=0)
    flat /= np.abs(flat).max()
    points = np.pad(flat, ((0, 0), (0, 1)))

    def draw(
        rng: np.random.Generator, noise: float = 0, angle: float | None = None, outliers: float = 0, missing: float = 0
    ) -> Trial:
        farthest_first = np.argsort(-np.linalg.norm(points - rng.choice(points), axis=1))
        scene, truth = points[farthest_first[: round((1 - missing) * len(points))]], motion(rng, angle, 0.4, 2)
        scene = transform_points(truth, scene) + rng.normal(0, noise, scene.shape)
        strays = rng.uniform(-1.5, 1.5, (round(outliers * len(points)), 3))
        return Trial(np.vstack([scene, strays]) * (1, 1, 0), truth)

    return Subject(flat, points, draw)
