"""The results of every frame so far, kept small: for the timeline, the plots, seeking and export."""

import threading
from collections.abc import Iterator

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.tracking.belief import State
from dotrack.core.tracking.tracker import TrackResult
from dotrack.recordings.writers.base import FramePoses

STATES = None, State.LOST, State.UNCERTAIN, State.TRACKING
"""By their code in a row. 0 is a frame that has not been tracked."""
_ROW = np.dtype(
    [
        *(("state", "u1"), ("number", "i8"), ("time", "f8"), ("pose", "f4", (4, 4))),
        *(("score", "f4"), ("ms", "f4"), ("confidence", "f4"), ("track", "u4")),
    ]
)


class History:
    """By object and position, which is a frame's place in a recording or in the order of a camera's. Thread-safe."""

    def __init__(self) -> None:
        self._rows: dict[str, Array] = {}
        self._lock = threading.Lock()
        self.unsaved = False

    def note(self, position: int, poses: FramePoses) -> None:
        with self._lock:
            for name, result in poses.results.items():
                rows = self._rows.get(name, np.zeros(0, _ROW))
                if position >= len(rows):
                    rows = self._rows[name] = np.concatenate(
                        [rows, np.zeros(position + 1024 - len(rows) * 7 // 8, _ROW)]
                    )
                is_new = rows["state"][position] < STATES.index(State.UNCERTAIN)
                self.unsaved |= bool(is_new and result.pose is not None)
                pose = np.nan if result.pose is None else result.pose
                figures = result.score, result.ms, result.confidence, result.track
                rows[position] = STATES.index(result.state), poses.number, poses.time, pose, *figures

    def forget(self, name: str) -> None:
        with self._lock:
            self._rows.pop(name, None)
            self.unsaved &= bool(self._rows)

    def rows(self, name: str, start: int, stop: int, step: int = 1) -> Array:
        """A copy, with a row for each position in the range."""
        rows = np.zeros(len(range(start, stop, step)), _ROW)
        with self._lock:
            known = self._rows.get(name, rows[:0])[start:stop:step]
            rows[: len(known)] = known
        return rows

    def at(self, position: int) -> dict[str, TrackResult]:
        with self._lock:
            rows = {name: rows[position].copy() for name, rows in self._rows.items() if position < len(rows)}
        return {name: _result(row) for name, row in rows.items() if row["state"]}

    def frames(self) -> Iterator[FramePoses]:
        """Every tracked frame, in order."""
        with self._lock:
            tables = {name: rows.copy() for name, rows in self._rows.items()}
        for position in range(max(map(len, tables.values()), default=0)):
            rows = {
                name: rows[position]
                for name, rows in tables.items()
                if position < len(rows) and rows[position]["state"]
            }
            if rows:
                first = next(iter(rows.values()))
                yield FramePoses(
                    int(first["number"]), float(first["time"]), {name: _result(row) for name, row in rows.items()}
                )


def _result(row: Array) -> TrackResult:
    state = STATES[row["state"]] or State.LOST
    pose = None if state is State.LOST else row["pose"].astype(np.float64)
    return TrackResult(state, float(row["score"]), pose, float(row["ms"]), float(row["confidence"]), int(row["track"]))
