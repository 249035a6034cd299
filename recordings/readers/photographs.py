"""A folder of photographs, as a recording with no depth."""

import functools
from collections.abc import Sequence
from pathlib import Path

from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import Capture
from dotrack.recordings.images import COLOUR_SUFFIXES, read_photograph
from dotrack.recordings.lens_files import read_lens
from dotrack.recordings.readers.file_names import frame_numbers, images_in, times_in
from dotrack.recordings.readers.folder_calibration import colour_lens_file
from dotrack.recordings.readers.image_folder import colour_folder
from dotrack.recordings.recording import UNTIMED_RATE, Recording


def photographs_in(folder: Path) -> Sequence[Path]:
    return images_in(colour_folder(folder) or folder, COLOUR_SUFFIXES)


class Photographs(Recording):
    format = "photographs"

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._folder, self._files = folder, photographs_in(folder)
        self.numbers = frame_numbers(self._files)
        self._times = times_in(self._files) or [number / UNTIMED_RATE for number in self.numbers]

    def frame_name(self, number: int) -> str:
        return self._files[self.position_of(number)].stem

    def _capture(self, number: int, with_colour: bool) -> Capture:
        index, lens = self.position_of(number), self.overrides.lens or self._stated_lens
        return Capture.of_colour(self._times[index], read_photograph(self._files[index]), lens)

    @functools.cached_property
    def _stated_lens(self) -> Lens | None:
        return read_lens(path) if (path := colour_lens_file(self._folder)) else None
