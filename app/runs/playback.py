"""Showing a document's frames, on a worker thread that takes orders. No Qt.

A camera is tracked as it comes. A recording is tracked only while it plays, and only where the document is blank.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial

from dotrack.app.document.document import Document, Edit
from dotrack.app.document.review import nearest_pose
from dotrack.app.document.rows import as_row
from dotrack.app.drawing.overlay import Pictures, Style, depth_range, draw
from dotrack.app.runs.read_ahead import ReadAhead
from dotrack.app.runs.resuming import Resuming
from dotrack.app.runs.run import NotFoundError, Target, TrackedFrame, TrackingRun
from dotrack.core.errors import CancelledError, InputError
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame, Source, frame_rate

_RATE_FRAMES = 30
_LONGEST_GAP = 0.5
"""Seconds. A longer gap in a recording is not waited out."""

Sink = Callable[[Pictures, float], None]
"""Takes each new frame's pictures and time."""


@dataclass(frozen=True)
class Shown:
    """A frame that is ready for the screen."""

    tracked: TrackedFrame
    models: Mapping[str, TrackingModel]
    pictures: Pictures
    near_far: tuple[float, float]
    position: int
    """Its place in the recording, or among the camera's frames that were tracked, from 0."""
    rate: float | None
    """Recent frames a second; None just after a start."""


class Playback:
    """Every public method returns at once. A recording starts paused on its first frame.

    The callbacks come from the worker. `on_frame` means that `take_newest` has a frame; it is not called again until
    that has been taken, so a slow screen builds no queue. `on_halt` means that it paused by itself: at the end, or for
    the error that it gets.
    """

    def __init__(
        self,
        source: Source,
        document: Document,
        style: Style,
        on_frame: Callable[[], None],
        on_halt: Callable[[Exception | None], None],
    ) -> None:
        self.speed, self.loop = 1.0, False
        self._source, self._document, self._style = source, document, style
        self._resuming = Resuming(TrackingRun(source, ()), document)
        self._on_frame, self._on_halt = on_frame, on_halt
        self._changed, self._stop = threading.Condition(), threading.Event()
        self._orders: deque[Callable[[], None]] = deque()
        self._wanted: tuple[int, bool] | None = 0, False
        self._playing = source.live
        self._position = 0
        self._frame: Frame | None = None
        self._edit: Edit | None = None
        self._must_fill = self._is_damaged = False
        self._starts: dict[str, Target] = {}
        self._newest: Shown | None = None
        self._near_far: tuple[float, float] | None = None
        self._sink: Sink | None = None
        self._shown_at: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._due, self._reader = 0.0, ReadAhead()
        self.thread = threading.Thread(target=self._work, name="dotrack-playback", daemon=True)

    def fill_into(self, edit: Edit, this_frame: bool) -> None:
        """For as long as it is open, it gets the blank frames that are played."""
        with self._changed:
            if this_frame and self._wanted:  # that is this frame, and one that is asked for later is not
                self._wanted = self._wanted[0], True
            self._order(partial(self._take_edit, edit, this_frame))

    def restart(self, name: str, target: Target) -> None:
        """Start an object anew in a camera's next frame."""
        self._order(lambda: self._starts.update({name: target}))

    def forget(self, names: Collection[str]) -> None:
        """As `Resuming.forget`."""
        self._order(partial(self._resuming.forget, names))

    def teach(self, models: Mapping[str, TrackingModel]) -> None:
        """As `Resuming.teach`."""
        self._order(partial(self._resuming.teach, models))

    def redraw(self) -> None:
        """After the document has changed."""
        self._order(lambda: None)

    def set_style(self, style: Style) -> None:
        self._order(partial(setattr, self, "_style", style))

    def use_colour(self, with_colour: bool) -> None:
        self._order(partial(setattr, self._resuming.run, "with_colour", with_colour))

    def learned_models(self) -> Future[dict[str, TrackingModel]]:
        """By name, with the colours that have been learned when the worker gets to it."""
        answer: Future[dict[str, TrackingModel]] = Future()
        self._order(lambda: answer.set_result(self._resuming.learned_models))
        return answer

    def set_sink(self, sink: Sink | None) -> None:
        self._sink = sink

    def set_playing(self, playing: bool) -> None:
        with self._changed:
            self._playing = playing or self._source.live
            self._shown_at.clear()
            self._changed.notify_all()

    def seek(self, position: int, fill: bool = False) -> None:
        """The newest request wins. With `fill`, the frame counts as played."""
        with self._changed:
            self._wanted = position, fill
            self._changed.notify_all()

    def step(self, frames: int) -> None:
        """From the last frame that was asked for. A step forward counts as playing."""
        with self._changed:
            self.seek((self._wanted[0] if self._wanted else self._position) + frames, fill=frames == 1)

    def stop(self) -> None:
        """The thread ends after the frame that it is on."""
        with self._changed:
            self._stop.set()
            self._changed.notify_all()

    def take_newest(self) -> Shown | None:
        with self._changed:
            newest, self._newest = self._newest, None
        return newest

    def _order(self, order: Callable[[], None]) -> None:
        with self._changed:
            self._orders.append(order)
            self._changed.notify_all()

    def _take_edit(self, edit: Edit, this_frame: bool) -> None:
        self._edit, self._must_fill = edit, self._must_fill or this_frame

    def _work(self) -> None:
        while not self._stop.is_set():
            try:
                if isinstance(self._source, Recording):
                    self._attend(self._source)
                else:
                    self._follow_camera()
            except Exception as error:  # a thread has no caller to raise to
                self._halt(error)
                self._stop.wait(1.0 if self._source.live else 0.0)
        self._reader.close()

    def _follow_camera(self) -> None:
        with closing(self._source.frames(stop=self._stop)) as frames:
            for frame in frames:
                self._obey()
                self._position, self._frame = self._position + (self._frame is not None), frame
                starts, self._starts = self._starts, {}
                tried = {name: start for name, each in starts.items() if (start := self._tried(name, each, frame))}
                self._resuming.forget([name for name in tried if starts[name].pose is not None])
                results = self._track(frame, self._document.targets, tried)
                self._document.note(self._position, TrackedFrame(frame, results).poses)
                self._publish(is_new=True)

    def _tried(self, name: str, target: Target, frame: Frame) -> Target | None:
        target = replace(target, like=nearest_pose(self._document, name, self._position))
        try:
            self._resuming.run.try_start(name, target, frame)
        except (InputError, NotFoundError) as error:
            self._on_halt(error)
            return None
        return target

    def _attend(self, recording: Recording) -> None:
        """Wait for something to do, and do it."""
        with self._changed:
            while not (self._stop.is_set() or self._orders or self._wanted) and (wait := self._time_to_next()) != 0:
                self._changed.wait(wait)
            wanted, self._wanted = self._wanted, None
        if self._stop.is_set():
            return
        had_orders = self._obey()
        if wanted:
            position = min(max(wanted[0], 0), len(recording.numbers) - 1)
            self._go_to(recording, position, wanted[1] or self._playing)
        elif self._time_to_next() == 0 and not (self._must_fill and self._frame):
            self._advance(recording)
        elif had_orders and self._frame:
            if self._must_fill:
                self._fill(self._frame)
            self._publish(is_new=False)

    def _time_to_next(self) -> float | None:
        return max(self._due - time.monotonic(), 0) if self._playing else None

    def _obey(self) -> bool:
        had_orders = bool(self._orders)
        while self._orders:
            self._orders.popleft()()
        return had_orders

    def _advance(self, recording: Recording) -> None:
        if self._position + 1 < len(recording.numbers):
            self._go_to(recording, self._position + 1, True)
        elif self.loop:
            self._go_to(recording, 0, True)
        else:
            self._halt(None)

    def _go_to(self, recording: Recording, position: int, fill: bool) -> None:
        previous = self._frame if position == self._position + 1 else None
        self._position, self._must_fill = position, False
        frame = self._reader.read(recording, position)
        self._is_damaged = frame is None
        if frame is None:
            self._resuming.skip(position)
            if last := self._frame:  # it is shown as a frame in which nothing was measured
                self._frame = replace(last, number=recording.numbers[position], depth=0 * last.depth, colour=None)
                self._publish(is_new=False)
            return
        self._frame, gap, now = frame, frame.time - previous.time if previous else 0.0, time.monotonic()
        # It makes up for being late by one frame at most, so that a stall is not followed by a rush.
        pause = min(gap, _LONGEST_GAP) / self.speed
        self._due = max(self._due + pause, now - pause) if gap > 0 else now + 0.02
        if fill:
            self._fill(frame)
        if self._playing:  # not sooner, or the tracker would wait for Python's lock after each of its kernels
            self._reader.begin(recording, position + 1)
        self._publish(is_new=True)

    def _fill(self, frame: Frame) -> None:
        self._must_fill, edit = False, self._edit
        blank = self._document.targets.keys() - self._document.at(self._position).keys()
        if blank and edit and edit.is_open and not self._is_damaged:
            with suppress(CancelledError):
                for name, result in self._track(frame, blank, {}).items():
                    edit.write(name, self._position, as_row(result, frame))

    def _track(self, frame: Frame, names: Collection[str], starts: Mapping[str, Target]) -> dict[str, TrackResult]:
        # While paused there is no next frame to bring a background search's result.
        self._resuming.run.live = self._playing
        try:
            return self._resuming.track(self._position, frame, names, starts).results
        except InputError as error:  # a first pose or a mask that cannot be used
            self._halt(error)
            return {}

    def _halt(self, error: Exception | None) -> None:
        self.set_playing(False)
        self._on_halt(error)

    def _publish(self, is_new: bool) -> None:
        if self._frame is None:
            return
        models = {name: target.model for name, target in self._document.targets.items()}
        stored = self._document.at(self._position)
        tracked = TrackedFrame(self._frame, {name: stored[name] for name in models if name in stored})
        self._near_far = self._near_far or depth_range(tracked.frame)
        near_far = self._style.near_far or self._near_far or (0.2, 2.0)
        pictures = draw(
            tracked,
            self._resuming.learned_models if self._style.painted else models,
            replace(self._style, near_far=near_far),
        )
        if is_new and (sink := self._sink):
            sink(pictures, tracked.frame.time)
        with self._changed:
            if is_new and self._playing:
                self._shown_at.append(time.perf_counter())
            rate = frame_rate(self._shown_at)
            was_taken, self._newest = (
                self._newest is None,
                Shown(tracked, models, pictures, near_far, self._position, rate),
            )
        if was_taken:
            self._on_frame()
