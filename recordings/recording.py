"""Recordings: sources whose frames can be read in any order."""

import bisect
import logging
import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress

from dotrack.core.arrays import Array, Bytes
from dotrack.core.errors import InputError, about_file
from dotrack.recordings.capture import Capture, Overrides, checked_lens
from dotrack.recordings.colour_watch import FRAMES_COMPARED, ColourWatch
from dotrack.recordings.plausibility import check_plausible
from dotrack.recordings.rectify import straightening
from dotrack.recordings.source import Frame, Source

UNTIMED_RATE = 30.0
"""Frames a second, for formats that hold no times."""
_EARLY_FRAMES = 300
"""A seek may have to read through all that lies before it."""

_log = logging.getLogger(__name__)


class DamagedFrameError(InputError):
    """One frame cannot be read. Others may be."""


class Recording(Source):
    """A format sets `name`, `format` and `numbers`, and writes `_capture`. No frame is kept."""

    format: str
    numbers: Sequence[int]
    """The frame numbers, ascending. They need not start at 0 or be consecutive."""

    def __init__(self, name: object) -> None:
        self.name = str(name)
        self.overrides = Overrides()
        self._reading = threading.RLock()
        self._plausible = self._has_surveyed = False
        self._colour_watch = ColourWatch(self.name)

    @abstractmethod
    def _capture(self, number: int, with_colour: bool) -> Capture:
        """Raises InputError where the frame is damaged."""

    @property
    def has_depth(self) -> bool:
        return self.overrides.with_depth

    def _stored_mask(self, number: int, shape: tuple[int, ...]) -> Array | None:
        return None

    def capture(self, number: int, with_colour: bool = True) -> Capture:
        """A frame as it is stored, with the overrides applied and nothing checked."""
        self.position_of(number)
        with self._reading:
            try:
                return self.overrides.apply(self._capture(number, with_colour or not self.has_depth))
            except InputError as error:
                raise DamagedFrameError(str(error)) from error

    def nanoseconds_at(self, number: int) -> int:
        """A frame's time as ROS stamped it, or 0."""
        return 0

    def read(self, number: int, with_colour: bool = True) -> Frame:
        capture = self.capture(number, with_colour)
        try:
            with about_file(self.name):
                self._survey_colour(capture)
                frame = self._colour_watch.develop(capture, number)
                if not self.has_depth and frame.colour is None:
                    raise InputError("there is no colour to track on, and --no-depth leaves the depth out")
                self.check_plausible(capture)
        except InputError as error:
            # Once a frame has passed, the fault lies with this one and not with the calibration.
            raise (DamagedFrameError(str(error)) if self._plausible else error) from None
        return frame

    def check_plausible(self, capture: Capture) -> None:
        """Until one frame has passed."""
        self._plausible = self._plausible or check_plausible(capture, self.name)

    def _survey_colour(self, capture: Capture) -> None:
        """Always on the same frames, so that what is read does not depend on where reading began."""

        def captures() -> Iterator[Capture]:
            early = self.numbers[:_EARLY_FRAMES]
            for number in early[:: math.ceil(len(early) / FRAMES_COMPARED)]:
                with suppress(DamagedFrameError):
                    yield self.capture(number)

        with self._reading:
            if capture.colour is not None and not (self._has_surveyed or self.simulated):
                self._has_surveyed = True
                self._colour_watch.survey(captures())

    def read_or_skip(self, number: int, with_colour: bool = True) -> Frame | None:
        """None, with a warning, for a damaged frame."""
        try:
            return self.read(number, with_colour)
        except DamagedFrameError as error:
            self.dropped += 1
            _log.warning("Skipped frame %d: %s", number, error)
            return None

    def frames(
        self,
        start: int | None = None,
        stride: int = 1,
        count: int | None = None,
        *,
        with_colour: bool = True,
        stop: threading.Event | None = None,
    ) -> Generator[Frame, None, None]:
        """Damaged frames are skipped, but for the first: a first pose or click was meant for that one."""
        first, *others = self.select(start, stride, count)
        yield self.read(first, with_colour)
        for number in others:
            if stop and stop.is_set():
                return
            if frame := self.read_or_skip(number, with_colour):
                yield frame

    def mask(self, number: int) -> Array | None:
        capture = self.capture(number, with_colour=False)
        mask = self._stored_mask(number, capture.depth.shape)
        if mask is None or capture.lens is None:
            return mask
        return straightening(checked_lens(capture), capture.shape).apply(mask, blend=False).astype(mask.dtype)

    def select(self, start: int | None = None, stride: int = 1, count: int | None = None) -> Sequence[int]:
        """The numbers of every `stride`-th frame from the frame numbered `start` on, at most `count` of them."""
        if stride < 1 or (count is not None and count < 1):
            raise InputError("the stride and the count of frames must be at least 1")
        numbers = self.numbers[0 if start is None else bisect.bisect_left(self.numbers, start) :]
        if not numbers:
            raise InputError(f"{self.name}: cannot start at frame {start}, as the last one is {self.numbers[-1]}")
        return numbers[::stride][:count]

    def position_of(self, number: int) -> int:
        """Its index in `numbers`."""
        index = bisect.bisect_left(self.numbers, number)
        if index == len(self.numbers) or self.numbers[index] != number:
            raise InputError(f"{self.name}: there is no frame {number}")
        return index


def colour_or_none(read: Callable[[], Bytes | None]) -> Bytes | None:
    """Tracking goes on without colour, so damage there does not cost the frame."""
    try:
        return read()
    except InputError as error:
        _log.warning("No colour for one frame: %s", error)
        return None


def nearest_index(times: Sequence[float], time: float) -> int:
    """In ascending times."""
    after = bisect.bisect_left(times, time)
    return min(range(max(after - 1, 0), min(after + 1, len(times))), key=lambda index: abs(times[index] - time))
