"""ICP trackers from Open3D and small_gicp, to compare with.

Both get a cropped and thinned scene, the model's visible points for free, and a wide gate and then a narrow one.
"""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import open3d
import small_gicp

from dotrack import TrackingModel
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import transform_points
from dotrack.recordings.source import Frame

_GRID, _WINDOW = 48, 1.8
"""Samples across the window, and its radius in the object's."""
_GATES = 0.03, 0.012
_NEIGHBOURS, _STEPS = 12, 10

Align = Callable[[Floats, Floats], Floats]
"""(M, 3) model points and (N, 3) scene points -> the (4, 4) motion of the model."""


def by_open3d(model: Floats, scene: Floats) -> Floats:
    """Point to plane, with a robust loss."""
    source, target = (open3d.geometry.PointCloud(open3d.utility.Vector3dVector(each)) for each in (model, scene))
    target.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(_NEIGHBOURS))
    library, motion = open3d.pipelines.registration, np.eye(4)
    for gate in _GATES:
        estimator = library.TransformationEstimationPointToPlane(library.TukeyLoss(gate))
        criteria = library.ICPConvergenceCriteria(max_iteration=_STEPS)
        motion = library.registration_icp(source, target, gate, motion, estimator, criteria).transformation
    return np.asarray(motion)


def by_small_gicp(model: Floats, scene: Floats) -> Floats:
    source, target = small_gicp.PointCloud(model), small_gicp.PointCloud(scene)
    tree, motion = small_gicp.KdTree(target), np.eye(4)
    small_gicp.estimate_covariances(target, tree, _NEIGHBOURS)
    small_gicp.estimate_covariances(source, num_neighbors=_NEIGHBOURS)
    for gate in _GATES:
        # Its default tolerance, a millimetre, is meant for vehicles.
        settings = {"max_correspondence_distance": gate, "max_iterations": _STEPS, "translation_epsilon": 1e-4}
        motion = small_gicp.align(target, source, tree, motion, "GICP", **settings).T_target_source
    return np.asarray(motion)


def follow(align: Align, model: TrackingModel, pose: Floats, frames: Iterable[Frame]) -> Iterator[tuple[Floats, float]]:
    """Each frame's pose and milliseconds."""
    views, centred = model.parts.viewpoints, np.eye(4)
    centred[:3, 3] = model.centre
    # Both libraries linearise turns about the origin, so that is put at the object's centre.
    pose = pose @ centred
    for frame in frames:
        visible = model.radius * views.surface[np.argmin(views.directions @ (pose[:3, 3] @ pose[:3, :3])), :, :3]
        began = time.perf_counter()
        scene = transform_points(np.linalg.inv(pose), _window(frame, pose[:3, 3], _WINDOW * model.radius))
        if len(scene) > 2 * _NEIGHBOURS:
            moved = pose @ align(visible.astype(np.float64), scene)
            pose = moved if np.isfinite(moved).all() and moved[2, 3] > 0 else pose
        yield pose @ np.linalg.inv(centred), 1000 * (time.perf_counter() - began)


def _window(frame: Frame, centre: Floats, radius: float) -> Floats:
    height, width = frame.depth.shape
    diagonal = centre + np.outer(np.linspace(-radius, radius, _GRID), (1, 1, 0))
    columns, rows = np.rint(frame.intrinsics.project(diagonal)).astype(int).T
    columns, rows = np.meshgrid(columns[(columns >= 0) & (columns < width)], rows[(rows >= 0) & (rows < height)])
    points = frame.intrinsics.back_project(columns, rows, frame.depth[rows, columns] * frame.depth_scale).reshape(-1, 3)
    return np.asarray(points[(points[:, 2] > 0) & (np.linalg.norm(points - centre, axis=1) < radius)])
