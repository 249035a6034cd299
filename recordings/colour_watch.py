"""Whether a source's colour can be used, and telling the user once why it cannot."""

import logging
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from dotrack.core.arrays import Floats32
from dotrack.core.errors import InputError
from dotrack.recordings.capture import ALIGNING_ADVICE, Capture, develop
from dotrack.recordings.edge_match import Edges, fits_better, lines_up
from dotrack.recordings.source import Frame

FRAMES_COMPARED = 4
_FIRST_PAUSE, _LONGEST_PAUSE = 10, 1000
"""Frames between two looks at a live source. A look takes longer than a frame."""
_MOST_CAUSES = 5
_OFF = f"it does not line up with the depth: their edges lie far apart. {ALIGNING_ADVICE}"

_log = logging.getLogger(__name__)


class ColourWatch:
    def __init__(self, source_name: str) -> None:
        self._source_name = source_name
        self._causes: list[str] = []
        self._fits: deque[Floats32] = deque(maxlen=FRAMES_COMPARED)
        self._lines_up: bool | None = None
        self._is_aligned_already = False
        self._due, self._pause = 0, _FIRST_PAUSE

    def develop(self, capture: Capture, number: int) -> Frame:
        """Without its colour, where that is known not to line up."""
        frame = develop(
            replace(capture, colour_camera=None) if self._is_aligned_already else capture, number, self._tell
        )
        return self._sifted(frame)

    def survey(self, captures: Iterable[Capture]) -> None:
        """Of a recording, before its first frame. It takes only as many as it needs."""
        for capture in captures:
            with suppress(InputError):  # whoever reads that frame is told
                frame, plain = develop(capture, 0), replace(capture, colour_camera=None)
                if capture.colour_camera and not self._fits and _fits_better(develop(plain, 0), frame):
                    self._is_aligned_already = True
                self._look(develop(plain, 0) if self._is_aligned_already else frame)
            if self._lines_up:
                break
        if self._is_aligned_already:
            _log.warning(
                "%s: its colour lines up better as it is than by its calibration, and is used so. If the depth was "
                "aligned to the colour, it needs the colour camera's intrinsics: give them with --intrinsics.",
                self._source_name,
            )

    def develop_and_watch(self, capture: Capture, number: int) -> Frame:
        """For a live source. It looks ever more rarely, until the colour is seen to line up."""
        frame = develop(capture, number, self._tell)
        if not self._lines_up and frame.colour is not None and number >= self._due:
            self._look(frame)
            self._due, self._pause = number + self._pause, min(2 * self._pause, _LONGEST_PAUSE)
        return self._sifted(frame) if len(self._fits) > 1 else frame  # one picture may only be late

    def _look(self, frame: Frame) -> None:
        if frame.colour is not None and (edges := Edges.of(frame.depth, frame.colour)).are_enough:
            self._fits.append(edges.fits())
            self._lines_up = lines_up(self._fits)

    def _sifted(self, frame: Frame) -> Frame:
        if self._lines_up is False and frame.colour is not None:
            self._tell(_OFF)
            return replace(frame, colour=None)
        return frame

    def _tell(self, cause: str) -> None:
        if cause not in self._causes and len(self._causes) < _MOST_CAUSES:
            self._causes.append(cause)
            _log.warning("%s: colour is left out: %s.", self._source_name, cause)


def _fits_better(frame: Frame, other: Frame) -> bool:
    if frame.colour is None or other.colour is None:
        return False
    return fits_better(Edges.of(frame.depth, frame.colour), Edges.of(other.depth, other.colour))
