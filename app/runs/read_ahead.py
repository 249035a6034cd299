"""Reading a recording's next frame while the last is tracked and drawn. Each takes about half of a frame's time."""

from concurrent.futures import Future, ThreadPoolExecutor

from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame


class ReadAhead:
    """For one thread."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "dotrack-reading")
        self._next: tuple[int, Future[Frame]] | None = None

    def read(self, recording: Recording, position: int, goes_on: bool) -> Frame | None:
        """As `read_or_skip`, by position. If it `goes_on`, the following frame is begun."""
        ahead, self._next, numbers = self._next, None, recording.numbers
        is_ready = ahead and ahead[0] == position and not ahead[1].exception()
        frame = ahead[1].result() if ahead and is_ready else recording.read_or_skip(numbers[position])
        if goes_on and position + 1 < len(numbers):
            self._next = position + 1, self._worker.submit(recording.read, numbers[position + 1])
        return frame

    def close(self) -> None:
        """After this, the recording may be closed."""
        self._worker.shutdown()
