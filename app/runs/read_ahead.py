"""Reading a recording's next frame while the last is drawn. Each takes about half of a frame's time."""

from concurrent.futures import Future, ThreadPoolExecutor

from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame


class ReadAhead:
    """For one thread."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "dotrack-reading")
        self._next: tuple[int, Future[Frame]] | None = None

    def begin(self, recording: Recording, position: int) -> None:
        """Past the end it does nothing."""
        if position < len(recording.numbers):
            self._next = position, self._worker.submit(recording.read, recording.numbers[position])

    def read(self, recording: Recording, position: int) -> Frame | None:
        """As `read_or_skip`, by position."""
        ahead, self._next = self._next, None
        if ahead and ahead[0] == position and not ahead[1].exception():
            return ahead[1].result()
        return recording.read_or_skip(recording.numbers[position])

    def close(self) -> None:
        """After this, the recording may be closed."""
        self._worker.shutdown()
