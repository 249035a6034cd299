"""Tracking a camera, or a recording at its own pace, on a worker thread that takes orders. No Qt."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from dotrack.app.drawing.overlay import Pictures, Style, depth_range, draw
from dotrack.app.runs.history import History
from dotrack.app.runs.run import Target, TrackedFrame, TrackingRun
from dotrack.core.errors import InputError
from dotrack.core.tracking.belief import State
from dotrack.core.tracking.model import TrackingModel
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
        self, source: Source, style: Style, on_frame: Callable[[], None], on_halt: Callable[[Exception | None], None]
    ) -> None:
        self.history = History()
        self.speed, self.loop = 1.0, False
        self._source, self._run, self._style = source, TrackingRun(source, ()), style
        self._on_frame, self._on_halt = on_frame, on_halt
        self._changed, self._stop = threading.Condition(), threading.Event()
        self._orders: deque[Callable[[], None]] = deque()
        self._wanted: tuple[int, bool] | None = 0, True
        self._playing = source.live
        self._position = 0
        self._current: TrackedFrame | None = None
        self._must_track = self._must_restart = False
        self._newest: Shown | None = None
        self._near_far: tuple[float, float] | None = None
        self._sink: Sink | None = None
        self._shown_at: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._due = 0.0
        self.thread = threading.Thread(target=self._work, name="dotrack-playback", daemon=True)

    def put(self, name: str, target: Target) -> None:
        """Add an object, or start it anew, at the current frame."""
        self._order(partial(self._put, name, target))

    def remove(self, name: str) -> None:
        self._order(partial(self._run.remove, name))
        self._order(partial(self.history.forget, name))

    def set_style(self, style: Style) -> None:
        self._order(partial(setattr, self, "_style", style))

    def use_colour(self, with_colour: bool) -> None:
        self._order(partial(setattr, self._run, "with_colour", with_colour))

    def learned_models(self) -> Future[dict[str, TrackingModel]]:
        """By name, with the colours that have been learned when the worker gets to it."""
        answer: Future[dict[str, TrackingModel]] = Future()
        self._order(lambda: answer.set_result(self._run.learned_models))
        return answer

    def set_sink(self, sink: Sink | None) -> None:
        self._sink = sink

    def set_playing(self, playing: bool) -> None:
        with self._changed:
            self._playing = playing or self._source.live
            self._shown_at.clear()
            self._changed.notify_all()

    def seek(self, position: int, track: bool = True) -> None:
        """The newest request wins. Without `track`, as in a drag, only what is already known is drawn."""
        with self._changed:
            self._wanted = position, track
            self._changed.notify_all()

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

    def _put(self, name: str, target: Target) -> None:
        if self._must_restart:
            self._restart_trackers()
        self._run.put(name, target)
        self._must_track = True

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

    def _follow_camera(self) -> None:
        with closing(self._source.frames(stop=self._stop)) as frames:
            for frame in frames:
                self._obey()
                self._position += self._current is not None
                self._track(frame)
                self._publish(is_new=True)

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
            self._go_to(recording, min(max(wanted[0], 0), len(recording.numbers) - 1), wanted[1])
        elif self._time_to_next() == 0 and not self._must_track:
            self._advance(recording)
        elif had_orders and self._current:
            if self._must_track:
                self._track(self._current.frame)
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

    def _go_to(self, recording: Recording, position: int, track: bool) -> None:
        self._must_restart |= position not in (self._position, self._position + 1) or not track
        self._position, previous = position, self._current
        if (frame := recording.read_or_skip(recording.numbers[position])) is None:
            return
        # A late frame is not made up for by rushing the next.
        gap = frame.time - previous.frame.time if previous and not self._must_restart else 0.0
        self._due = (
            max(self._due + min(max(gap, 0.0), _LONGEST_GAP) / self.speed, time.monotonic())
            if gap > 0
            else time.monotonic() + 0.02
        )
        if track:
            self._track(frame)
        else:
            self._current = TrackedFrame(frame, self.history.at(position))
        self._publish(is_new=True)

    def _track(self, frame: Frame) -> None:
        if self._must_restart:
            self._restart_trackers()
        # While paused there is no next frame to bring a background search's result.
        self._must_track, self._run.live = False, self._playing
        try:
            self._current = self._run.track(frame)
        except InputError as error:  # a first pose or a mask that cannot be used
            self._current, self._must_restart = TrackedFrame(frame, {}), True
            self._halt(error)
        self.history.note(self._position, self._current.poses)

    def _restart_trackers(self) -> None:
        """After a jump: from the pose that was found here before, or else by a search."""
        known, self._must_restart = self.history.at(self._position), False
        for name, model in self._run.models.items():
            held = name in known and known[name].state is State.TRACKING
            self._run.put(name, Target(model, pose=known[name].pose if held else None, is_resumed=True))

    def _halt(self, error: Exception | None) -> None:
        self.set_playing(False)
        self._on_halt(error)

    def _publish(self, is_new: bool) -> None:
        if self._current is None:
            return
        models = self._run.models
        tracked = replace(
            self._current, results={name: each for name, each in self._current.results.items() if name in models}
        )
        self._near_far = self._near_far or depth_range(tracked.frame)
        near_far = self._style.near_far or self._near_far or (0.2, 2.0)
        pictures = draw(
            tracked,
            self._run.learned_models if self._style.painted else models,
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
