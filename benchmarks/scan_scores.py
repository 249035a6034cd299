"""A scan against the true mesh. Lengths are in metres, and poses are (4, 4)."""

from collections.abc import Iterable

import numpy as np
import open3d

import dotrack
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import transform_points
from dotrack.recordings.source import Frame

_SAMPLES = 20_000


def distances(points: Floats, mesh: dotrack.Mesh) -> Floats:
    scene = open3d.t.geometry.RaycastingScene()
    tensor = open3d.core.Tensor.from_numpy
    scene.add_triangles(tensor(mesh.vertices.astype(np.float32)), tensor(mesh.triangles.astype(np.uint32)))
    return np.asarray(scene.compute_distance(tensor(points.astype(np.float32))).numpy(), np.float64)


def points_on(mesh: dotrack.Mesh) -> Floats:
    return mesh.sample(_SAMPLES, np.random.default_rng(0))[0]


def true_from_scan(scan: dotrack.Scan, truth: dotrack.Mesh, first_reference: Floats) -> Floats:
    """By ICP, from where the first frame puts it."""
    source, target = (open3d.geometry.PointCloud() for _ in range(2))
    source.points = open3d.utility.Vector3dVector(points_on(scan.mesh))
    target.points, target.normals = map(open3d.utility.Vector3dVector, truth.sample(_SAMPLES, np.random.default_rng(1)))
    registration, start = open3d.pipelines.registration, np.linalg.inv(first_reference) @ scan.poses[min(scan.poses)]
    method = registration.TransformationEstimationPointToPlane(registration.TukeyLoss(0.006))
    return np.array(registration.registration_icp(source, target, 0.01, start, method).transformation)


def moved(mesh: dotrack.Mesh, pose: Floats) -> dotrack.Mesh:
    return dotrack.Mesh(transform_points(pose, mesh.vertices), mesh.triangles)


def visible(truth: dotrack.Mesh, posed_frames: Iterable[tuple[Frame, Floats]]) -> Floats:
    """The points on it that the camera has measured in at least two of the frames."""
    points = points_on(truth)
    counts: Array = np.zeros(len(points), int)
    for frame, pose in posed_frames:
        placed = transform_points(pose, points)
        columns, rows = np.rint(frame.intrinsics.project(placed)).astype(int).T
        depths = frame.depth[rows.clip(0, len(frame.depth) - 1), columns.clip(0, frame.depth.shape[1] - 1)]
        counts += np.abs(depths * frame.depth_scale - placed[:, 2]) < 0.001 + 0.003 * placed[:, 2] ** 2
    return np.asarray(points[counts >= 2])
