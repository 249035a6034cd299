"""Placing an object by hand: what the mouse does to its pose."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import lengths
from dotrack.core.geometry.poses import make_pose
from dotrack.core.geometry.rotations import from_angles, from_vector
from dotrack.core.tracking.model import TrackingModel
from dotrack.recordings.source import Frame

_UPRIGHT = from_angles(115, 0, 0)
"""The mesh's z axis up, seen a little from above."""
_DEGREES_A_PIXEL = 0.6


class Placement:
    def __init__(self, model: TrackingModel, frame: Frame, pose: Floats | None) -> None:
        """With no pose it starts in the middle of the frame."""
        self._model = model
        self._turn = _UPRIGHT if pose is None else pose[:3, :3]
        self._centre = np.array([0, 0, 6 * model.radius]) if pose is None else self._turn @ model.centre + pose[:3, 3]
        if pose is None:
            self.move_to(frame, frame.depth.shape[1] / 2, frame.depth.shape[0] / 2)

    @property
    def pose(self) -> Floats:
        return make_pose(self._turn, self._centre - self._turn @ self._model.centre)

    def move_to(self, frame: Frame, column: float, row: float) -> None:
        """Centre it on the pixel, just behind the surface there. Over a hole it keeps its distance."""
        top, left = max(round(row) - 3, 0), max(round(column) - 3, 0)
        metres = lengths(frame.depth[top : top + 7, left : left + 7], frame.depth_scale)
        half_thickness = float(self._model.mesh.extent.min()) / 2
        depth = np.median(metres[metres > 0]) + half_thickness if metres.any() else self._centre[2]
        self._centre = frame.intrinsics.back_project(np.array(column), np.array(row), np.array(depth))

    def turn(self, across: float, down: float, about_sight: bool = False) -> None:
        """By a drag of so many pixels, as on a trackball."""
        vector = np.array([0, 0, across] if about_sight else [down, -across, 0]) * _DEGREES_A_PIXEL
        self._turn = from_vector(np.radians(vector)) @ self._turn

    def push(self, notches: float) -> None:
        """Away from the camera."""
        depth = max(self._centre[2] + 0.1 * notches * self._model.radius, 1.1 * self._model.radius)
        self._centre = self._centre * depth / self._centre[2]
