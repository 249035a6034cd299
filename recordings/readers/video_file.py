"""A video file, as a recording with no depth."""

from pathlib import Path

from dotrack.core.errors import InputError
from dotrack.core.limits import check_pixels
from dotrack.recordings.capture import Capture
from dotrack.recordings.readers.video import Video
from dotrack.recordings.recording import Recording


class VideoFile(Recording):
    format = "video"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._video = Video(path)
        check_pixels(*self._video.shape[::-1])
        self.numbers = range(len(self._video.times))
        if not self.numbers:
            raise InputError(f"{path}: the video has no pictures")

    def close(self) -> None:
        with self._reading:
            self._video.close()

    def _capture(self, number: int, with_colour: bool) -> Capture:
        if (colour := self._video.picture(number)) is None:
            raise InputError(f"{self.name}: the video ends before frame {number}")
        return Capture.of_colour(self._video.times[number], colour, None)
