"""The tracker that users hold: depth images in, poses out."""

import enum
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.camera import Intrinsics, Pinhole
from dotrack.core.depth import check_depth, depth_image, metres_per_unit
from dotrack.core.errors import InputError
from dotrack.core.poses import as_rigid
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.step import follow
from dotrack.core.tracking.workspace import workspace_for

_TRACKING_SCORE = 0.3
_LOST_SCORE = 0.1
_MAX_RANGE = 30.0
"""Metres. A pose beyond this was written in millimetres."""


class State(enum.StrEnum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"


@dataclass(frozen=True, eq=False)
class TrackResult:
    state: State
    score: float
    """How well the pose agrees with the image, from 0 to 1."""
    pose: Floats | None
    """(4, 4) `camera_from_object` in metres, in the frame of the mesh file; None when lost."""
    ms: float
    """The time that this frame took."""


class Tracker:
    """Follows one object from `pose`, its (4, 4) `camera_from_object` in the first image."""

    def __init__(self, model: TrackingModel, pose: ArrayLike) -> None:
        self.model = model
        self._workspace = workspace_for(model.parts)
        self._pose = model.to_unit_pose(as_rigid(pose))
        if self._pose[2, 3] <= 0:
            raise InputError("the pose puts the object behind the camera, whose z axis points forward")
        if (distance := np.linalg.norm(self._pose[:3, 3]) * model.radius) > _MAX_RANGE:
            raise InputError(f"the pose puts the object {distance:.0f} m away; its translation must be in metres")
        self._usual_score = 1.0
        # Compile or load the kernel now, and not in the first frame's time.
        nothing = depth_image(np.zeros((1, 1), np.uint16), 1.0, Pinhole(1.0, 1.0, 0.0, 0.0))
        follow(model.parts, nothing, self._pose.copy(), 0.0, self._workspace)

    def track(self, depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None = None) -> TrackResult:
        """Find the object in the next image.

        `depth` is (H, W), along z, with 0, NaN or infinity where nothing was measured. `depth_scale` is its metres per
        unit: by default 0.001 for integers and 1 for floats. `intrinsics` may be a 3x3 camera matrix.
        """
        began = time.perf_counter()
        depth = check_depth(depth)
        camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
        image = depth_image(depth, metres_per_unit(depth, depth_scale) / self.model.radius, camera.pinhole)
        found = self._pose.copy()
        score = follow(self.model.parts, image, found, 0.9 * self._usual_score, self._workspace)
        if score < _LOST_SCORE:
            # The last pose stays as the start for the next image.
            return TrackResult(State.LOST, score, None, 1000 * (time.perf_counter() - began))
        self._pose = found
        self._usual_score = max(self._usual_score + 0.2 * (score - self._usual_score), _TRACKING_SCORE)
        state = State.TRACKING if score >= _TRACKING_SCORE else State.UNCERTAIN
        return TrackResult(state, score, self.model.from_unit_pose(found), 1000 * (time.perf_counter() - began))
