"""Playing a recording at its own pace on a worker thread, tracking as it goes. No Qt."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dotrack.app.overlay import Pictures, depth_range, draw
from dotrack.app.run import Target, TrackedFrame, TrackingRun
from dotrack.recordings.source import Source

_RATE_FRAMES = 30


@dataclass(frozen=True)
class Shown:
    """A frame that is ready for the screen."""

    tracked: TrackedFrame
    pictures: Pictures
    position: int
    """Its place in the recording, from 0."""
    rate: float | None
    """Recent frames a second; None just after a start."""


class Playback:
    """One pass through a recording, or endless ones. The first frame is shown even when it starts paused.

    Both callbacks come from the worker. `on_frame` means that `take_newest` has a frame; it is not called again until
    that has been taken, so a slow screen skips frames and builds no queue. `on_end` gets the error, if there was one.
    """

    def __init__(
        self,
        recording: Source,
        targets: Sequence[Target],
        loop: bool,
        on_frame: Callable[[], None],
        on_end: Callable[[Exception | None], None],
    ) -> None:
        self._recording, self._targets, self._loop = recording, tuple(targets), loop
        self._on_frame, self._on_end = on_frame, on_end
        self._changed = threading.Condition()
        self._playing = self._stopped = False
        self._newest: Shown | None = None
        self._shown_at: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._due = 0.0
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._work, name="dotrack-playback")

    def set_playing(self, playing: bool) -> None:
        with self._changed:
            self._playing = playing
            self._shown_at.clear()
            self._changed.notify_all()

    def stop(self) -> None:
        """Returns at once. The thread ends after the frame that it is on."""
        with self._changed:
            self._stopped = True
            self._stop.set()
            self._changed.notify_all()

    def take_newest(self) -> Shown | None:
        with self._changed:
            newest, self._newest = self._newest, None
        return newest

    def _work(self) -> None:
        try:
            while self._play_through() and self._loop:
                pass
        except Exception as error:  # a thread has no caller to raise to
            self._on_end(error)
        else:
            self._on_end(None)

    def _play_through(self) -> bool:
        """False if it was stopped."""
        run = TrackingRun(self._recording, self._targets, live=True)
        near_far, last_time = None, None
        for position, tracked in enumerate(map(run.track, self._recording.frames(stop=self._stop))):
            near_far = near_far or depth_range(tracked.frame)
            pictures = draw(tracked, run.models, near_far or (0.2, 2.0))
            if last_time is not None and not self._wait(0 if self._recording.live else tracked.frame.time - last_time):
                return False
            last_time = tracked.frame.time
            self._publish(tracked, pictures, position)
        return not self._stopped

    def _wait(self, interval: float) -> bool:
        """Until the next frame is due and playing is on. A late frame is not made up for by rushing the next."""
        with self._changed:
            self._due = max(self._due + interval, time.monotonic())
            self._changed.wait_for(lambda: self._stopped, self._due - time.monotonic())
            self._changed.wait_for(lambda: self._stopped or self._playing)
            return not self._stopped

    def _publish(self, tracked: TrackedFrame, pictures: Pictures, position: int) -> None:
        with self._changed:
            times = self._shown_at
            times.append(time.perf_counter())
            rate = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 5 else None
            was_taken, self._newest = self._newest is None, Shown(tracked, pictures, position, rate)
        if was_taken:
            self._on_frame()
