"""A picture of a mesh by itself, for previews and thumbnails. It needs no OpenGL."""

import cv2
import numpy as np

from dotrack.core.arrays import Bytes
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose, unit_rows
from dotrack.core.geometry.render import render
from dotrack.core.geometry.rotations import from_angles

_DISTANCE = 5.0
_LIGHT = unit_rows(np.array([-0.35, -0.55, -0.75]))
_CLAY = 150, 180, 215
_OVERSAMPLING = 2


def portrait(mesh: Mesh, side: int, yaw: float = 25.0, pitch: float = 20.0) -> Bytes:
    """(side, side, 4) RGBA, with the mesh's z axis up. The angles are in degrees."""
    size, turn = _OVERSAMPLING * side, from_angles(90 + pitch, 0, 0) @ from_angles(0, 0, yaw)
    pose = make_pose(turn, np.array([0, 0, _DISTANCE * mesh.radius]) - turn @ mesh.centre)
    focal = 0.47 * size * _DISTANCE
    shown = render(mesh, pose, Intrinsics(focal, focal, size / 2, size / 2), (size, size)).triangle
    shades = (0.35 + 0.65 * np.abs(mesh.normals @ (_LIGHT @ turn)))[:, None] * _CLAY
    # NO_TRIANGLE, which is -1, picks the added clear row.
    palette = np.vstack([np.pad(shades, ((0, 0), (0, 1)), constant_values=255), (*_CLAY, 0)]).astype(np.uint8)
    return np.asarray(cv2.resize(palette.take(shown, axis=0), (side, side), interpolation=cv2.INTER_AREA), np.uint8)
