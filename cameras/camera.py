"""A live camera as a source of frames: a thread that keeps up with the device, and reconnects when it fails."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, replace

from dotrack.cameras.device import CameraError, Device, RosDevice
from dotrack.core.errors import InputError, about_file
from dotrack.recordings.capture import Capture, Overrides
from dotrack.recordings.colour_watch import ColourWatch
from dotrack.recordings.plausibility import check_plausible, check_size
from dotrack.recordings.source import Frame, Source, frame_rate
from dotrack.recordings.transforms import TransformTree

STALL_SECONDS = 2.0
START_SECONDS = 6.0
"""A camera may take this long over its first frame."""
RETRY_SECONDS = 1.0
CLOSE_SECONDS = 3.0
_POLL_SECONDS = 0.1
_RATE_FRAMES = 30

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Reader:
    waiting: deque[Frame]
    with_colour: bool
    stop: threading.Event | None


class Camera(Source):
    """Frames are numbered as they arrive, so a gap in the numbers is frames that the reader was too slow for.

    Times are Unix times, at the pace of the device's own clock; a ROS topic's are its stamps. Several threads
    may each read `frames`.
    """

    live = True

    def __init__(self, connect: Callable[[], Device], overrides: Overrides) -> None:
        self._connect, self._overrides = connect, overrides
        self._device: Device | None = connect()
        self.name = self._device.name
        self._ros = self._device if isinstance(self._device, RosDevice) else None
        self.problem: str | None = None
        """Why no frames are coming, while none are."""
        self._colour = ColourWatch(self.name)
        self._changed = threading.Condition()
        self._readers: list[_Reader] = []
        self._closed = threading.Event()
        self._failure: Exception | None = None
        self._received = 0
        self._arrivals: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._thread = threading.Thread(target=self._work, name="dotrack-camera", daemon=True)

    @property
    def rate(self) -> float | None:
        """Recent frames a second from the device."""
        with self._changed:
            return frame_rate(self._arrivals)

    @property
    def has_depth(self) -> bool:
        return self._overrides.with_depth

    @property
    def frame_id(self) -> str:
        return self._ros.frame_id if self._ros else ""

    def frames(
        self,
        start: int | None = None,
        stride: int = 1,
        count: int | None = None,
        *,
        with_colour: bool = True,
        stop: threading.Event | None = None,
        backlog: int = 1,
    ) -> Generator[Frame, None, None]:
        """Only the newest `backlog` frames wait for a slow reader. While the camera is gone, this waits for it."""
        reader = _Reader(deque(maxlen=backlog), with_colour, stop)
        with self._changed:
            self._readers.append(reader)
            if self._thread.ident is None and not self._closed.is_set():
                self._thread.start()
        try:
            due, delivered = start or 0, 0
            while delivered != count and (frame := self._take(reader)):
                if frame.number >= due:
                    due, delivered = frame.number + stride, delivered + 1
                    yield frame
        finally:
            with self._changed:
                self._readers.remove(reader)

    def transforms(self) -> TransformTree:
        return self._ros.transforms() if self._ros else super().transforms()

    def close(self) -> None:
        """The device is closed on the camera's own thread, so an SDK that blocks is left behind."""
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
            if self._thread.ident is None:
                self._thread.start()
        self._thread.join(CLOSE_SECONDS)

    def _take(self, reader: _Reader) -> Frame | None:
        with self._changed:
            while not (reader.waiting or self._failure or self._is_over(reader)):
                self._changed.wait(_POLL_SECONDS)
            if self._failure and not reader.waiting:
                raise self._failure
            return reader.waiting.popleft() if reader.waiting else None

    def _is_over(self, reader: _Reader) -> bool:
        """It gets no new frames, and only those that already wait."""
        return self._closed.is_set() or bool(reader.stop and reader.stop.is_set())

    def _work(self) -> None:
        try:
            while self._device or self._reconnect():
                try:
                    self._stream()
                    return
                except CameraError as error:
                    if self._ros:  # there is nothing to plug in again
                        raise
                    self._disconnect()
                    if not self.problem:
                        _log.warning("%s: %s. Check its cable; dotrack keeps trying to reconnect.", self.name, error)
                    self.problem = str(error)
        except Exception as error:  # a thread has no caller to raise to, so the readers get it
            self._failure = error
        finally:
            self._disconnect()

    def _stream(self) -> None:
        """Until the camera is closed."""
        deadline, clock_offset, checked = time.monotonic() + START_SECONDS, None, self._overrides == Overrides()
        fitted = None
        while not self._closed.is_set():
            if (capture := self._grab()) is None:
                if time.monotonic() > deadline:
                    self._note_stall()
                    deadline = time.monotonic() + STALL_SECONDS
                continue
            # A device's clock starts anew with each connection, and some wrap around or are reset.
            if clock_offset is None or abs(capture.time + clock_offset - time.time()) > STALL_SECONDS:
                clock_offset = time.time() - capture.time
            capture = replace(self._overrides.apply(capture), time=capture.time + (0 if self._ros else clock_offset))
            with about_file(self.name):
                checked = checked or check_plausible(capture, self.name)
                if self._ros and not self._overrides.lens and fitted != (capture.lens, capture.shape):
                    check_size(capture, self.name)
                    fitted = capture.lens, capture.shape
                self._deliver(capture)
            deadline = time.monotonic() + STALL_SECONDS
            if self.problem:
                self.problem = None
                _log.warning("%s is back.", self.name)

    def _note_stall(self) -> None:
        if self._ros is None:
            raise CameraError("it sends no frames")
        if (problem := self._ros.problem()) != self.problem:
            _log.warning("%s: %s. dotrack keeps waiting.", self.name, problem)
        with self._changed:
            self._arrivals.clear()
            self.problem = problem

    def _grab(self) -> Capture | None:
        try:
            return self._device.grab(_POLL_SECONDS) if self._device else None
        except (CameraError, InputError):
            raise
        except Exception as error:  # each SDK has its own kinds
            raise CameraError(f"it stopped ({str(error) or type(error).__name__})") from error

    def _deliver(self, capture: Capture) -> None:
        with self._changed:
            with_colour = not self.has_depth or any(reader.with_colour for reader in self._readers)
        capture = capture if with_colour else replace(capture, colour=None, colour_fault="")
        # A device's own SDK knows where its colour camera is.
        develop = self._colour.develop_and_watch if self._ros else self._colour.develop
        frame = develop(capture, self._received + capture.missed)
        with self._changed:
            self._received = frame.number + 1
            self._arrivals.append(time.perf_counter())
            readers = [reader for reader in self._readers if not self._is_over(reader)]
            overflows = any(len(reader.waiting) == reader.waiting.maxlen for reader in readers)
            self.dropped += overflows + (capture.missed if readers else 0)
            for reader in readers:
                reader.waiting.append(frame)
            self._changed.notify_all()

    def _reconnect(self) -> bool:
        """False if the camera is closed first."""
        while not self._closed.wait(RETRY_SECONDS):
            with suppress(CameraError):
                self._device = self._connect()
                return True
        return False

    def _disconnect(self) -> None:
        device, self._device = self._device, None
        with self._changed:
            self._arrivals.clear()
        if device:
            with suppress(Exception):  # an unplugged device fails to close, and there is nothing more to do for it
                device.close()
