"""One object's results as a table, with a row for each *position*: a frame's place in its source, from 0."""

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.recordings.source import Frame
from dotrack.recordings.writers.base import FramePoses

BLANK, LOST, UNCERTAIN, TRACKING = range(4)
"""The codes of `state`, from worst to best. A blank frame has not been tracked."""
STATES = None, State.LOST, State.UNCERTAIN, State.TRACKING
"""By their code."""
ROW = np.dtype(
    [
        *(("state", "u1"), ("is_correction", "?"), ("number", "i8"), ("time", "f8"), ("pose", "f8", (4, 4))),
        *(("score", "f4"), ("ms", "f4"), ("confidence", "f4"), ("track", "u4"), ("nanoseconds", "i8")),
    ]
)
"""A correction is a pose that the user gave or chose. `pose` is all zeros where there is none."""


def blank_rows(count: int) -> Array:
    return np.zeros(count, ROW)


def as_row(result: TrackResult, frame: Frame | FramePoses, is_correction: bool = False) -> Array:
    pose = 0.0 if result.pose is None else result.pose
    figures = result.score, result.ms, result.confidence, result.track, frame.nanoseconds
    return np.array([(STATES.index(result.state), is_correction, frame.number, frame.time, pose, *figures)], ROW)


def as_result(row: Array) -> TrackResult:
    """Of a row that is not blank."""
    state = STATES[row["state"]] or State.LOST
    pose = None if state is State.LOST else row["pose"].copy()
    return TrackResult(state, float(row["score"]), pose, float(row["ms"]), float(row["confidence"]), int(row["track"]))


def spells(chosen: Array) -> Array:
    """(K, 2): the start and the stop of each run of True."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
