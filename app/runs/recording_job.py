"""Recording a source to a folder, as the command and the window both do it."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from dotrack.cameras.camera import Camera
from dotrack.core.errors import DotrackError
from dotrack.recordings.recorder import Recorder
from dotrack.recordings.source import Source

_BACKLOG = 90
"""Frames that may wait for a slow disk before any is dropped."""


@dataclass
class RecordingJob:
    """Making one checks the folder."""

    source: Source
    folder: Path
    with_colour: bool = True
    dropped: int = 0
    seconds: float = 0.0

    def __post_init__(self) -> None:
        self._recorder = Recorder(self.folder, self.source)

    @property
    def count(self) -> int:
        return self._recorder.count

    def run(self, count: int | None = None, stop: threading.Event | None = None) -> Generator[None, None, None]:
        """Yields after each frame."""
        options = {"backlog": _BACKLOG} if isinstance(self.source, Camera) else {}
        frames = self.source.frames(count=count, with_colour=self.with_colour, stop=stop, **options)
        first = None
        with closing(self._recorder), closing(frames):
            for frame in frames:
                self._recorder.write(frame)
                first = first or frame
                self.seconds = frame.time - first.time
                self.dropped = frame.number - first.number + 1 - self.count if self.source.live else self.source.dropped
                yield

    def summary(self) -> str:
        if not self.count:
            return "Nothing was recorded."
        return f"Recorded {self.count} frames ({self.seconds:.1f} s, {self.dropped} dropped) to {self.folder}."


class BackgroundRecording:
    """Runs a job on a thread of its own. `on_end` gets its summary, and whether it failed."""

    def __init__(self, job: RecordingJob, on_end: Callable[[str, bool], None]) -> None:
        self.job, self._on_end, self._stop = job, on_end, threading.Event()
        self._thread = threading.Thread(target=self._work, name="dotrack-recorder")
        self._thread.start()

    def stop(self) -> None:
        """It ends when the frames that have arrived are written."""
        self._stop.set()

    def wait(self) -> None:
        self._thread.join()

    def _work(self) -> None:
        cause = ""
        try:
            for _ in self.job.run(stop=self._stop):
                pass
        except DotrackError as error:
            cause = f"{error}. "
        finally:
            self._on_end(cause + self.job.summary(), bool(cause))
