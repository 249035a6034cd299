"""The poses that searches start from, (N, 4, 4) in the unit frame. Neighbours are kept together."""

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.poses import EVERY_SIDE, make_pose, spread_rotations, turns_to_every_side
from dotrack.core.geometry.resting import Undersides
from dotrack.core.geometry.rigid import (
    IDENTITY,
    Rigid,
    compose,
    frame_along,
    from_matrix,
    relative,
    transform,
    write_matrix,
)
from dotrack.core.geometry.vectors import Vector, length, scaled, vector_at
from dotrack.core.tracking.model import Parts, nearest_direction

ORIENTATIONS = 40
"""Per position. One of them is then nearly always within the coarse maps' reach."""

_RESTING = 14
"""How many of those go to ways of lying on a table, where there is one."""
_SPREAD, _FEWER_SPREAD = (make_pose(spread_rotations(count), 0) for count in (ORIENTATIONS, ORIENTATIONS - _RESTING))
_NUDGES = turns_to_every_side(np.radians(45))
_TILTS = make_pose(turns_to_every_side(np.radians(10)), 0)
_OFFSETS = 0.8 * EVERY_SIDE
_WIDE_OFFSETS = 0.8 * np.mgrid[-4:5, -4:5, -1:2].reshape(3, -1).T
_WIDE_OFFSETS = _WIDE_OFFSETS[np.linalg.norm(_WIDE_OFFSETS, axis=1) < 3.3]


def shifted(pose: Floats) -> Floats:
    """A (4, 4) pose at places up to three radii around it: a jolt to the camera shifts it and hardly rotates it."""
    return _placed(np.tile(pose[:3, :3], (len(_WIDE_OFFSETS), 1, 1, 1)), pose[:3, 3] + _WIDE_OFFSETS)


def tilted(pose: Floats) -> Floats:
    """A (4, 4) pose, and that rotated a little to every side."""
    return np.asarray(pose @ _TILTS)


class Starts:
    def __init__(self, parts: Parts) -> None:
        self._near_symmetries = parts.symmetry.near
        surface, directions = parts.viewpoints.surface[::10, :24, :3], parts.viewpoints.directions[::10].copy()
        self._directions, self._visible_middles = directions, surface.mean(axis=1)
        self._undersides = Undersides(surface.reshape(-1, 3))

    def near(self, poses: Floats, rng: np.random.Generator) -> Floats:
        """Each of (M, 4, 4) poses moved a little, rotated every way on the spot, and as its symmetric poses."""
        starts = []
        for pose, rotated in zip(poses, _rotated_every_way(poses[:, :3, 3], rng), strict=True):
            nudged = np.tile(_NUDGES @ pose[:3, :3], (len(_OFFSETS), 1, 1, 1))
            starts += [_placed(nudged, pose[:3, 3] + _OFFSETS), rotated, pose @ self._near_symmetries]
        return np.concatenate(starts)

    def at(self, points: Floats, ups: Floats, last: Floats | None, rng: np.random.Generator) -> Floats:
        """The object behind each of (S, 3) points of measured surface, rotated every way, and as it `last` was.

        `ups` (S, 3) is the normal of the table under each point, or zero.
        """
        starts = _rotated_every_way(points, rng)
        undersides = self._undersides.draw(len(points) * _RESTING, rng)
        _lay_down(_FEWER_SPREAD, ups, undersides, rng.normal(size=undersides.shape), starts)
        if last is not None:
            starts[:, 0, :3, :3] = last[:3, :3]
        _set_back(self._directions, self._visible_middles, starts := starts.reshape(-1, 4, 4))
        return starts


def _rotated_every_way(points: Floats, rng: np.random.Generator) -> Floats:
    """(S, ORIENTATIONS, 4, 4) at (S, 3) points. Each set is rotated at random, so that neighbours fill its gaps."""
    starts = np.empty((len(points), ORIENTATIONS, 4, 4))
    _spread_at(_SPREAD, np.hstack([rng.normal(size=(len(points), 6)), points]), starts)
    return starts


@kernel
def _spread_at(spread: Floats, frames: Floats, starts: Floats) -> None:
    """`frames` (S, 9) are as `frame_along` takes them."""
    for seed in range(len(frames)):
        frame = frame_along(vector_at(frames, seed, 0), vector_at(frames, seed, 3), vector_at(frames, seed, 6))
        _write_spread(frame, spread, starts[seed])


@jitted
def _write_spread(frame: Rigid, spread: Floats, starts: Floats) -> None:
    for index in range(len(spread)):
        write_matrix(compose(frame, from_matrix(spread[index])), starts[index])


@kernel
def _lay_down(fewer: Floats, ups: Floats, undersides: Floats, sideways: Floats, starts: Floats) -> None:
    """Over a table, the last _RESTING starts put an underside against it, and a spread of `fewer` takes the others."""
    for seed in range(len(ups)):
        up, frame = vector_at(ups, seed, 0), from_matrix(starts[seed, 0])
        if length(up) == 0.0:
            continue
        _write_spread(frame, fewer, starts[seed])
        table = frame_along(scaled(up, -1.0), frame.y_axis, frame.origin)
        for index in range(_RESTING):
            row = seed * _RESTING + index
            underside, side = vector_at(undersides, row, 0), vector_at(sideways, row, 0)
            write_matrix(_lying_on(table, underside, side), starts[seed, len(fewer) + index])


@jitted
def _lying_on(table: Rigid, underside: Vector, sideways: Vector) -> Rigid:
    """The table's x axis points down."""
    return compose(table, relative(frame_along(underside, sideways, IDENTITY.origin), IDENTITY))


@kernel
def _set_back(directions: Floats32, visible_middles: Floats32, poses: Floats) -> None:
    """Move (N, 4, 4) poses in place, so that the middle of the side that each shows is where its centre was."""
    for index in range(len(poses)):
        pose = from_matrix(poses[index])
        middle = vector_at(visible_middles, nearest_direction(directions, pose), 0)
        poses[index, 0, 3], poses[index, 1, 3], poses[index, 2, 3] = transform(pose, scaled(middle, -1.0))


def _placed(rotations: Floats, positions: Floats) -> Floats:
    """(S, K, 3, 3) and (S, 3) -> (S K, 4, 4)."""
    return make_pose(rotations, positions[:, None]).reshape(-1, 4, 4)
