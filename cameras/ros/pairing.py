"""Which colour image goes with a depth image, and how long it is worth waiting for."""

import statistics
from collections import deque
from collections.abc import Sequence

from dotrack.cameras.ros.stream import Received
from dotrack.recordings.readers.ros_images import PAIRING_SECONDS
from dotrack.recordings.source import Stamp

_SAME_MOMENT = 0.017
"""Seconds between two stamps: half a frame at 30 a second."""
_LONGEST_WAIT, _MARGIN, _LAGS_KEPT = 0.025, 0.002, 15


class Pairing:
    """Depth waits as long as its colour usually takes, so a colour image that is lost holds up no pose."""

    def __init__(self, colours: Sequence[Received]) -> None:
        """`colours` are the last few, and are kept up by another."""
        self._colours, self._lags = colours, deque[float](maxlen=_LAGS_KEPT)
        self._last: Stamp | None = None

    def deadline(self, depth: Stamp) -> float:
        """By `time.perf_counter`. Call it once for each depth image."""
        if self._last and (colour := self.partner(self._last)) and _gap(colour, self._last) < _SAME_MOMENT:
            self._lags.append(max(colour.stamp.arrival - self._last.arrival, 0.0))
        self._last, usual = depth, statistics.median(self._lags) + _MARGIN if self._lags else 0.0
        return depth.arrival + (usual if usual <= _LONGEST_WAIT else 0.0)

    def has_come(self, depth: Stamp) -> bool:
        return bool(self._colours) and (depth.nanoseconds - self._colours[-1].stamp.nanoseconds) / 1e9 < _SAME_MOMENT

    def partner(self, depth: Stamp) -> Received | None:
        nearest = min(reversed(self._colours), key=lambda colour: _gap(colour, depth), default=None)
        return nearest if nearest and _gap(nearest, depth) <= PAIRING_SECONDS else None


def _gap(colour: Received, depth: Stamp) -> float:
    return abs(colour.stamp.nanoseconds - depth.nanoseconds) / 1e9
