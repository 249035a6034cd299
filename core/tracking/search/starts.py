"""The poses that searches start from, (N, 4, 4) in the unit frame. Neighbours are kept together."""

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.poses import (
    EVERY_SIDE,
    make_pose,
    seen_from,
    spread_rotations,
    turns_to_every_side,
)
from dotrack.core.geometry.resting import Undersides
from dotrack.core.geometry.rigid import from_matrix, transform
from dotrack.core.geometry.vectors import scaled, vector_at
from dotrack.core.tracking.model import Parts, nearest_direction

ORIENTATIONS = 40
"""Per position. One of them is then nearly always within the coarse maps' reach."""

_RESTING = 14
"""How many of those go to ways of lying on a table, where there is one."""
_SPREAD, _FEWER_SPREAD = spread_rotations(ORIENTATIONS), spread_rotations(ORIENTATIONS - _RESTING)
_NUDGES = turns_to_every_side(np.radians(45))
_OFFSETS = 0.8 * EVERY_SIDE
_WIDE_OFFSETS = 0.8 * np.mgrid[-4:5, -4:5, -1:2].reshape(3, -1).T
_WIDE_OFFSETS = _WIDE_OFFSETS[np.linalg.norm(_WIDE_OFFSETS, axis=1) < 3.3]


def shifted(pose: Floats) -> Floats:
    """A (4, 4) pose at places up to three radii around it: a jolt to the camera shifts it and hardly turns it."""
    return _placed(np.tile(pose[:3, :3], (len(_WIDE_OFFSETS), 1, 1, 1)), pose[:3, 3] + _WIDE_OFFSETS)


class Starts:
    def __init__(self, parts: Parts) -> None:
        self._near_symmetries = parts.symmetry.near
        surface, directions = parts.views.surface[::10, :24, :3], parts.views.directions[::10].copy()
        self._directions, self._visible_middles = directions, surface.mean(axis=1)
        self._undersides = Undersides(surface.reshape(-1, 3))

    def near(self, poses: Floats, rng: np.random.Generator) -> Floats:
        """Each of (M, 4, 4) poses shifted and turned a little, turned every way on the spot, and as its look-alikes."""
        starts = []
        for pose in poses:
            nudged = np.tile(_NUDGES @ pose[:3, :3], (len(_OFFSETS), 1, 1, 1))
            starts.append(_placed(nudged, pose[:3, 3] + _OFFSETS))
            starts.append(_placed(_turned_at_random(_SPREAD, 1, rng), pose[None, :3, 3]))
            starts.append(pose @ self._near_symmetries)
        return np.concatenate(starts)

    def at(self, points: Floats, ups: Floats, last: Floats | None, rng: np.random.Generator) -> Floats:
        """The object behind each of (S, 3) points of measured surface, turned every way, and as it `last` was.

        `ups` (S, 3) is the normal of the table under each point, or zero.
        """
        rotations = _turned_at_random(_SPREAD, len(points), rng)
        on_table = ups.any(axis=1)
        if count := int(on_table.sum()):
            spread = _turned_at_random(_FEWER_SPREAD, count, rng)
            rotations[on_table] = np.concatenate([spread, self._resting(ups[on_table], rng)], axis=1)
        if last is not None:
            rotations[:, 0] = last[:3, :3]
        starts = _placed(rotations, points)
        _set_back(self._directions, self._visible_middles, starts)
        return starts

    def _resting(self, ups: Floats, rng: np.random.Generator) -> Floats:
        """(S, _RESTING, 3, 3) rotations that put an underside against each table, at any turn about its normal."""
        count = len(ups) * _RESTING
        undersides = self._undersides.draw(count, rng)
        # Both take their direction to -z.
        from_object = seen_from(undersides, np.zeros(count), rng.uniform(0, 2 * np.pi, count))[:, :3, :3]
        from_camera = seen_from(-ups, np.zeros(len(ups)))[:, None, :3, :3]
        return np.asarray(from_camera.swapaxes(2, 3) @ from_object.reshape(len(ups), _RESTING, 3, 3))


@kernel
def _set_back(directions: Floats32, visible_middles: Floats32, poses: Floats) -> None:
    """Move (N, 4, 4) poses in place, so that the middle of the side that each shows is where its centre was."""
    for index in range(len(poses)):
        pose = from_matrix(poses[index])
        middle = vector_at(visible_middles, nearest_direction(directions, pose), 0)
        poses[index, 0, 3], poses[index, 1, 3], poses[index, 2, 3] = transform(pose, scaled(middle, -1.0))


def _turned_at_random(rotations: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, 3, 3): copies of a set, each turned its own way so that neighbours fill each other's gaps."""
    turns = Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
    return np.tensordot(turns, rotations, (2, 1)).swapaxes(1, 2)


def _placed(rotations: Floats, positions: Floats) -> Floats:
    """(S, K, 3, 3) and (S, 3) -> (S K, 4, 4)."""
    return make_pose(rotations, positions[:, None]).reshape(-1, 4, 4)
