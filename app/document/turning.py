"""Turning a range of poses to a look-alike: one that depth can hardly tell from them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.app.document.document import Edit
from dotrack.app.document.rows import TRACKING, UNCERTAIN
from dotrack.app.reports.axes import axis_name
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.colour.look_alikes import look_alike_turns
from dotrack.core.tracking.model import TrackingModel


class Turn(NamedTuple):
    words: str
    motion: Floats
    """(4, 4), of the mesh's frame, in metres: `pose @ motion` looks like `pose`."""


def turns_of(model: TrackingModel) -> list[Turn]:
    """The widest come first. A free spin is given in steps."""
    turns = []
    for unit in look_alike_turns(model.parts.symmetry, model.first_appearance.patches):
        rotation, vector = unit[:3, :3], Rotation.from_matrix(unit[:3, :3]).as_rotvec(degrees=True)
        size = float(np.linalg.norm(vector))
        degrees = round(size) * (1 if round(size) == 180 else int(np.sign(vector[np.abs(vector).argmax()])))
        motion = make_pose(rotation, model.centre + model.radius * unit[:3, 3] - rotation @ model.centre)
        turns.append((-round(size), Turn(f"{degrees}° about {axis_name(vector / size)}", motion)))
    return [turn for _, turn in sorted(turns, key=lambda each: each[0])]


def turn_range(edit: Edit, name: str, positions: range, motion: Floats) -> int:
    """Returns how many poses it turned. They get new track numbers, and the first becomes a correction."""
    rows = edit.document.rows(name, positions.start, positions.stop)
    if len(posed := np.flatnonzero(rows["state"] >= UNCERTAIN)):
        rows["pose"][posed] = rows["pose"][posed] @ motion
        rows["track"][posed] = edit.document.free_track(name) + np.unique(rows["track"][posed], return_inverse=True)[1]
        rows["is_correction"][posed[0]] = True
        edit.write(name, positions.start, rows)
    return len(posed)


def likeliest_turn(turns: list[Turn], rows: Array, positions: range) -> int:
    """The index of the one that best joins a range to the pose before it, or else to the one after."""
    held = np.flatnonzero(rows["state"] == TRACKING)
    before, after = held[held < positions.start], held[held >= positions.stop]
    if not (len(before) or len(after)):
        return 0
    own, other = rows["pose"][[positions[0], before[-1]] if len(before) else [positions[-1], after[0]], :3, :3]
    return int(np.argmax([np.vdot(own @ turn.motion[:3, :3], other) for turn in turns]))
