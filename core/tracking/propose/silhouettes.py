"""Poses from a region of the image: those in which the object's silhouette has its shape, its size and its place.

Outlines are compared by their support functions, h(a) = max p . (cos a, sin a). The mean of that is the size, and its
first harmonic is the place (the Steiner point). What is left is the shape, which a turn in the image merely shifts.
"""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, seen_from, transform_points
from dotrack.core.geometry.rotations import from_vector
from dotrack.core.tracking.model import Viewpoints

_TURNS = 32
_ANGLES = 2 * np.pi * np.arange(_TURNS) / _TURNS
_OUTWARD = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_ROLLS = from_vector(_ANGLES[:, None] * np.eye(3)[2])
_SHIFTED = np.add.outer(np.arange(_TURNS), np.arange(_TURNS)) % _TURNS
_DISTANCE = 7.0
"""Radii. Perspective is taken as from there."""
_ALIKE = 1 + 2 * math.cos(math.radians(35))
_OF_SIZE = 0.06
"""An error of size counts so much of one of shape. The depth of a region is not that of the object's centre."""
_PER_TURN = 0.003
"""The mean square misfit that is worth a turn of 60 degrees from the expected orientation."""


class Silhouettes:
    def __init__(self, views: Viewpoints) -> None:
        poses = seen_from(views.directions[::2].astype(float), _DISTANCE)
        points = transform_points(poses, views.outline[::2, :, :3])
        self._rotations = (_ROLLS @ poses[:, None, :3, :3]).reshape(-1, 3, 3)
        self._sizes, self._places, self._shapes = _described(_DISTANCE * points[..., :2] / points[..., 2:])
        self._squares = np.sum(self._shapes**2, axis=1)

    def misfit(self, rays: Floats, distance: float = math.nan) -> float:
        """That of the pose which fits best."""
        size, _, shape = _described(_on_plane(rays)[1])
        return float(self._misfits(size * distance, shape).min())

    def fitted(self, rays: Floats, count: int, distance: float = math.nan, like: Floats | None = None) -> Floats:
        """(count, 4, 4) unit-frame poses, best first, from the (N, 3) lines of sight to a region's outline.

        `distance` is the region's, in radii. `like` is the (4, 4) pose at which the object last showed. About that side
        is then expected.
        """
        toward, points = _on_plane(rays)
        size, place, shape = _described(points)
        misfits, poses = self._misfits(size * distance, shape), []
        if like is not None:
            misfits -= _PER_TURN * self._agreements(_facing(like[:3, 3]).T @ like[:3, :3])
        for _ in range(count):
            view, turn = divmod(best := int(misfits.argmin()), _TURNS)
            distance = self._sizes[view] / size
            aside = distance * place - _ROLLS[turn, :2, :2] @ self._places[view]
            poses.append(make_pose(toward @ self._rotations[best], toward @ (*aside, distance)))
            misfits[self._agreements(self._rotations[best]) > _ALIKE] = np.inf
        return np.array(poses)

    def _misfits(self, size: Floats, shape: Floats) -> Floats:
        """Mean squares, for each rotation. The size counts unless it is NaN."""
        own = self._squares + shape @ shape
        if not math.isnan(size):
            own += _TURNS * _OF_SIZE * np.log(self._sizes / size) ** 2
        return np.ravel((own[:, None] - 2 * self._shapes @ shape[_SHIFTED]) / _TURNS)

    def _agreements(self, rotation: Floats) -> Floats:
        """1 + 2 cos(the angle to each)."""
        return np.asarray(np.einsum("nij,ij->n", self._rotations, rotation))


def _on_plane(rays: Floats) -> tuple[Floats, Floats]:
    """The rotation of a camera that looks straight at them, and their (N, 2) points in its image."""
    rays = rays @ (toward := _facing(rays.mean(axis=0)))
    return toward, rays[:, :2] / rays[:, 2:]


def _described(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The size, the place and the shape of each (..., N, 2) outline."""
    support = (points @ _OUTWARD).max(axis=-2)
    size, place = support.mean(axis=-1), support @ _OUTWARD.T * (2 / _TURNS)
    return size, place, (support - place @ _OUTWARD) / (size[..., None] + 1e-9) - 1


def _facing(ray: Floats) -> Floats:
    """The least rotation that takes the camera's axis to a line of sight."""
    x, y, z = (ray / math.hypot(*ray)).tolist()
    return np.array(
        [(1 - x * x / (1 + z), -x * y / (1 + z), x), (-x * y / (1 + z), 1 - y * y / (1 + z), y), (-x, -y, z)]
    )
