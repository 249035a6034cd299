"""The frames that a scan keeps, and what they say of any point in space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.depth import DepthImage, depth_image, measured_point
from dotrack.core.geometry.poses import inverse, transform_points, unit_rows
from dotrack.core.geometry.rigid import from_matrix, rotate, transform
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.geometry.vectors import dot, normalised, vector_at
from dotrack.core.scanning.odometry import Way
from dotrack.core.scanning.picture import Picture
from dotrack.core.scanning.samples import NORMAL, POINT, Samples

_PANNING = 0.4
"""Against a step around the object. A turn of the camera shows other surroundings, and the same side."""
_DECISIVE = 0.15
_CLEARANCE = 0.5
"""In tolerances: how far to the side of a line of sight space must be empty too."""
_SLANT = 0.3
"""The least cosine that widens the tolerance along a line of sight."""


class Cutout(NamedTuple):
    surface: Picture
    """The part of a frame around the object, with depth only on that."""
    clear_to: Floats32
    """(H, W): how far each line of sight is empty..."""
    clear_around: Floats32
    """...and how far its neighbours are too, which allows for errors of the pose."""

    @classmethod
    def of(cls, picture: Picture, mask: Array) -> "Cutout":
        distance = float(np.median(picture.depth[mask]))
        square = np.ones((2 * picture.pixels_for(_CLEARANCE * tolerance_at(distance), distance) + 1,) * 2, np.uint8)
        filled = np.where(picture.depth > 0, picture.depth, cv2.medianBlur(picture.depth, 5))
        eroded = np.asarray(cv2.erode(filled, square), np.float32)
        return cls(picture._replace(depth=picture.depth * mask), filled, eroded)


@dataclass(eq=False)
class View:
    number: int
    """The frame's."""
    serial: int
    """Counts the views of a scan."""
    pose: Floats
    """(4, 4) `camera_from_object`. Closing a loop moves it."""
    picture: Picture
    cutout: Cutout
    samples: Samples
    """In the camera's frame."""
    way: Way = Way.AROUND
    """By which it was placed."""

    def placed_samples(self) -> Samples:
        """In the object's frame."""
        return self.samples.moved(inverse(self.pose))

    def placed_points(self) -> Floats:
        """(N, 3) on the object, in its frame."""
        return transform_points(inverse(self.pose), self.samples.of_object[:, :NORMAL])


def remoteness(poses: Floats, pose: Floats, centre: Floats) -> Floats:
    """(N,): about the radians between the standpoints of (N, 4, 4) poses and of one, seen from the object's centre."""
    every = np.concatenate([poses, pose[None]])
    sights = centre + np.einsum("nji,nj->ni", every[:, :3, :3], every[:, :3, 3])
    ranges = 0.5 * np.log(np.linalg.norm(sights, axis=1, keepdims=True))
    standpoints = np.hstack([unit_rows(sights), _PANNING * every[:, 2, :3], ranges])
    return np.asarray(np.linalg.norm(standpoints[:-1] - standpoints[-1], axis=1))


class Votes(NamedTuple):
    """For each point, a count of views."""

    on_object: Array
    seen_through: Array

    @property
    def is_empty(self) -> Array:
        """A finger that is held still is seen often, and seen through only in the few views from before it came."""
        return np.asarray(self.seen_through > _DECISIVE * self.on_object + 1)


def votes(views: Sequence[View], points: Array, normals: Array | None = None, *, strictly: bool = False) -> Votes:
    """On (N, 3) points in the object's frame. Without their normals, none counts as on the object."""
    counts = np.zeros((len(points), 2), np.int32)
    oriented = np.hstack([points, np.zeros_like(points) if normals is None else normals], dtype=np.float32)
    for view in views:
        surface, clear_to = view.cutout.surface, view.cutout.clear_to if strictly else view.cutout.clear_around
        images = (depth_image(each, 1.0, surface.camera.pinhole) for each in (surface.depth, clear_to))
        _vote(oriented, view.pose, next(images), next(images), counts)
    return Votes(*counts.T)


@kernel
def _vote(oriented: Floats32, pose: Floats, surface: DepthImage, clear_to: DepthImage, counts: Array) -> None:
    placed = from_matrix(pose)
    for index in range(len(oriented)):
        point = transform(placed, vector_at(oriented, index, POINT))
        facing = -dot(rotate(placed, vector_at(oriented, index, NORMAL)), normalised(point))
        tolerance, gap = tolerance_at(point[2]), abs(measured_point(surface, point)[2] - point[2])
        counts[index, 0] += facing > 0.0 and gap * max(facing, _SLANT) < tolerance
        counts[index, 1] += point[2] > 0.0 and measured_point(clear_to, point)[2] > point[2] + tolerance
