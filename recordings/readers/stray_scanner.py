"""A scan of the iPhone app Stray Scanner: depth/, rgb.mp4, odometry.csv, and the colour camera's camera_matrix.csv."""

import csv
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import FAR_FROM_MIDDLE, Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import Capture
from dotrack.recordings.lens_fit import calibrated_shape, fitted
from dotrack.recordings.readers.image_folder import ImageFolder
from dotrack.recordings.readers.video import Video
from dotrack.recordings.recording import colour_or_none
from dotrack.recordings.text_files import find_named, read_text

Content = TypeVar("Content")

_log = logging.getLogger(__name__)


class StrayScan(ImageFolder):
    def __init__(self, folder: Path, depth_folder: Path) -> None:
        super().__init__(folder, depth_folder)
        self.format = "Stray Scanner"
        self._odometry = _optional(find_named(folder, "odometry.csv"), _read_odometry) or {}
        self._video = _optional(find_named(folder, "rgb.mp4"), Video)
        if all(number in self._odometry for number in self.numbers):
            self._times = [self._odometry[number]["timestamp"] for number in self.numbers]

    def close(self) -> None:
        with self._reading:
            if self._video:
                self._video.close()

    def _capture(self, number: int, with_colour: bool) -> Capture:
        capture, video = super()._capture(number, with_colour), self._video
        if with_colour and video:
            capture = replace(capture, colour=colour_or_none(lambda: video.picture(number, capture.shape)))
        if capture.lens is None:
            return capture
        # The depth is the colour camera's view, only smaller, so scaling calls for no warning.
        lens = replace(capture.lens, shape=calibrated_shape(capture.lens, capture.shape))
        if video and lens.intrinsics.off_middle(video.shape) < FAR_FROM_MIDDLE:
            lens = replace(lens, shape=video.shape)
        with suppress(InputError):  # it is raised again where the lens is needed
            capture = replace(capture, lens=fitted(lens, capture.shape))
        return capture

    def _calibration(self, index: int) -> tuple[Lens | None, float | None]:
        """The focal length changes with the focus, and newer versions of the app state it for each frame."""
        row = self._odometry.get(self.numbers[index], {})
        if not all(row.get(name, 0) > 0 for name in ("fx", "fy", "cx", "cy")):
            return super()._calibration(index)
        return Lens(Intrinsics(row["fx"], row["fy"], row["cx"], row["cy"])), None


def _optional(path: Path | None, read: Callable[[Path], Content]) -> Content | None:
    """A scan that was cut off leaves these files unfinished, and its depth can still be tracked."""
    try:
        return read(path) if path else None
    except InputError as error:
        _log.warning("%s. The scan is read without it.", error)
        return None


def _read_odometry(path: Path) -> dict[int, dict[str, float]]:
    """Its rows, by frame number. The camera's own poses in it are no object's, and are not used."""
    with about_file(path):
        rows = csv.DictReader(read_text(path).splitlines(), skipinitialspace=True, restval="")
        if "qw" in (rows.fieldnames or ()) and "frame" not in (rows.fieldnames or ()):  # the app's first versions
            return {}
        if not {"timestamp", "frame"} <= set(rows.fieldnames or ()):
            raise InputError("it is damaged: its heading must name the columns timestamp and frame")
        used = [name for name in ("timestamp", "fx", "fy", "cx", "cy") if name in (rows.fieldnames or ())]
        try:
            return {int(row["frame"]): {name: float(row[name]) for name in used} for row in rows}
        except (ValueError, csv.Error) as error:
            raise InputError(f"line {rows.line_num} is damaged or truncated") from error
