"""Turning a range of poses to a look-alike: one that depth can hardly tell from them."""

from typing import NamedTuple

import numpy as np

from dotrack.app.document.document import Edit
from dotrack.app.document.review import is_flip
from dotrack.app.document.rows import TRACKING, UNCERTAIN
from dotrack.app.reports.axes import axis_name
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import make_pose
from dotrack.core.geometry.rotations import to_vector
from dotrack.core.tracking.model import TrackingModel


class Turn(NamedTuple):
    words: str
    motion: Floats
    """(4, 4), of the mesh's frame, in metres: `pose @ motion` looks like `pose`."""


def turns_of(model: TrackingModel) -> list[Turn]:
    """The widest come first. A free spin is given in steps."""
    turns = []
    for unit in model.symmetric_motions:
        rotation, vector = unit[:3, :3], np.degrees(to_vector(unit[:3, :3]))
        size = float(np.linalg.norm(vector))
        degrees = round(size) * (1 if round(size) == 180 else int(np.sign(vector[np.abs(vector).argmax()])))
        motion = make_pose(rotation, model.centre + model.radius * unit[:3, 3] - rotation @ model.centre)
        turns.append((-round(size), Turn(f"{degrees}° about {axis_name(vector / size)}", motion)))
    return [turn for _, turn in sorted(turns, key=lambda each: each[0])]


def turn_range(edit: Edit, name: str, positions: range, motion: Floats) -> int:
    """Returns how many poses it turned. They get new track numbers.

    Where the range then meets its neighbours in a flip, both sides become corrections, so that tracking again carries
    neither into the other. Where it joins them, they are none.
    """
    rows = edit.document.rows(name)
    posed = np.flatnonzero(rows["state"] >= UNCERTAIN)
    if not len(turned := posed[(posed >= positions.start) & (posed < positions.stop)]):
        return 0
    rows["pose"][turned] = rows["pose"][turned] @ motion
    rows["track"][turned] = edit.document.free_track(name) + np.unique(rows["track"][turned], return_inverse=True)[1]
    before, after = posed[posed < turned[0]][-1:], posed[posed > turned[-1]][:1]
    for sides in ([turned[-1], *after], [*before, turned[0]]):
        if len(sides) == 2:
            rows["is_correction"][sides] = is_flip(*rows["pose"][sides])
    rows["is_correction"][turned[0]] |= not len(before)
    edit.write(name, 0, rows)
    return len(turned)


def remove_correction(edit: Edit, name: str, position: int) -> None:
    """Its pose stays, until that frame is tracked again."""
    rows = edit.document.rows(name, position, position + 1)
    rows["is_correction"] = False
    edit.write(name, position, rows)


def likeliest_turn(turns: list[Turn], rows: Array, positions: range) -> int:
    """The index of the one that best joins a range to the pose before it, or else to the one after."""
    held = np.flatnonzero(rows["state"] == TRACKING)
    before, after = held[held < positions.start], held[held >= positions.stop]
    if not (len(before) or len(after)):
        return 0
    own, other = rows["pose"][[positions[0], before[-1]] if len(before) else [positions[-1], after[0]], :3, :3]
    return int(np.argmax([np.vdot(own @ turn.motion[:3, :3], other) for turn in turns]))
