"""A search from Open3D's parts, to compare with: FPFH features, RANSAC and ICP. Lengths are in metres.

Its tutorial's recipe finds next to nothing in clutter, so it gets what a practitioner would add: the table and the far
room are cut away, each of the model's points has several matches, and each result is checked against the depth image.
"""

import numpy as np
import open3d
from scipy.spatial import KDTree

import dotrack
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import transform_points

_RANGE, _TABLE_BAND = 1.5, 0.007
_NORMAL_REACH, _FEATURE_REACH, _INLIER = 2.0, 5.0, 1.5
"""In voxels, as in the tutorial."""
_MATCHES, _RUNS, _ITERATIONS = 3, 3, 100_000
Cloud = open3d.geometry.PointCloud
_library = open3d.pipelines.registration


class FeatureSearch:
    def __init__(self, model: dotrack.TrackingModel, voxels: float) -> None:
        """It gets the model's outer surface, with normals that point outward, for free."""
        self._voxel, surface = model.radius / voxels, model.parts.viewpoints.surface.reshape(-1, 6).astype(float)
        cloud = _cloud(model.centre + model.radius * surface[:, :3])
        cloud.normals = open3d.utility.Vector3dVector(surface[:, 3:])
        self._cloud = cloud.voxel_down_sample(self._voxel).normalize_normals()
        self._features = self._describe(self._cloud)

    def find(self, depth: Array, camera: dotrack.Intrinsics, depth_scale: float) -> tuple[Floats | None, float]:
        """The best (4, 4) pose, and its score."""
        open3d.utility.random.seed(0)
        metres = depth * depth_scale
        rows, columns = np.nonzero((metres > 0) & (metres < _RANGE))
        scene = _cloud(camera.back_project(columns, rows, metres[rows, columns])).voxel_down_sample(self._voxel)
        if len(scene.points) < 100:
            return None, -1.0
        scene = scene.select_by_index(scene.segment_plane(_TABLE_BAND, 3, 200)[1], invert=True)
        scene.estimate_normals(open3d.geometry.KDTreeSearchParamHybrid(_NORMAL_REACH * self._voxel, 30))
        scene.orient_normals_towards_camera_location()
        nearest = np.asarray(KDTree(self._describe(scene)).query(self._features, _MATCHES)[1])
        pairs = np.column_stack([np.arange(nearest.size) // _MATCHES, nearest.ravel()])
        poses = [self._register(scene, pairs) for _ in range(_RUNS)]
        return max(((pose, self._score(pose, metres, camera)) for pose in poses), key=lambda each: each[1])

    def _describe(self, cloud: Cloud) -> Floats:
        reach = open3d.geometry.KDTreeSearchParamHybrid(_FEATURE_REACH * self._voxel, 100)
        return np.array(_library.compute_fpfh_feature(cloud, reach).data).T  # type: ignore[call-arg]

    def _register(self, scene: Cloud, pairs: Array) -> Floats:
        gate = _INLIER * self._voxel
        checks = [
            _library.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            _library.CorrespondenceCheckerBasedOnDistance(gate),
            _library.CorrespondenceCheckerBasedOnNormal(np.radians(35)),
        ]
        matches, limit = open3d.utility.Vector2iVector(pairs), _library.RANSACConvergenceCriteria(_ITERATIONS, 0.999)
        fit = _library.TransformationEstimationPointToPoint()
        rough = _library.registration_ransac_based_on_correspondence(
            self._cloud, scene, matches, gate, fit, 3, checks, limit
        )
        pose = np.array(rough.transformation)
        shown = self._cloud.select_by_index(np.flatnonzero(self._facing(pose)).tolist())
        robust = _library.TransformationEstimationPointToPlane(_library.TukeyLoss(gate))
        return np.array(_library.registration_icp(shown, scene, gate, pose, robust).transformation)

    def _facing(self, pose: Floats) -> Array:
        points = transform_points(pose, np.asarray(self._cloud.points))
        return np.asarray(np.sum(np.asarray(self._cloud.normals) @ pose[:3, :3].T * points, axis=1) < 0)

    def _score(self, pose: Floats, metres: Floats, camera: dotrack.Intrinsics) -> float:
        """The share of the side toward the camera that was measured, less the share that is seen through."""
        points = transform_points(pose, np.asarray(self._cloud.points)[self._facing(pose)])
        if not len(points) or points[:, 2].min() <= 0:
            return -1.0
        columns, rows = np.rint(camera.project(points)).astype(int).T
        gaps = metres[rows.clip(0, len(metres) - 1), columns.clip(0, metres.shape[1] - 1)] - points[:, 2]
        return float(np.mean(np.abs(gaps) < self._voxel) - np.mean(gaps > 2 * self._voxel))


def _cloud(points: Floats) -> Cloud:
    return Cloud(open3d.utility.Vector3dVector(points))
