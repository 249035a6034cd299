"""Compiling or loading every tracking kernel ahead of time, so that no frame waits for the compiler."""

import numpy as np

from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.poses import make_pose
from dotrack.core.geometry.render import render
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.crop import crop_around
from dotrack.core.tracking.follow.step import follow
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.search.cascade import Search
from dotrack.core.tracking.smoothing import smooth
from dotrack.core.tracking.workspace import workspace_for


def warm_up(model: TrackingModel) -> None:
    parts, camera, pose = model.parts, Intrinsics(1, 1, 0, 0), np.eye(4)
    nothing = depth_image(np.zeros((1, 1), np.uint16), 1.0, camera.pinhole)
    follow(parts, nothing, (pose, pose), 0.0, False, (np.eye(4), np.eye(4)), workspace_for(parts))
    Search(parts, nothing, pose, 1).run(pose[None])
    Claim(parts, pose).clashes_with(Claim(parts, pose))
    smooth(pose.copy(), pose, 1.0, np.ones(4), np.eye(4))
    crop_around(nothing, make_pose(np.eye(3), (0, 0, 5)))
    render(model.unit_mesh, pose, camera, (1, 1))
