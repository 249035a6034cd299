"""Pictures as an H.264 MP4 that keeps the source's pace."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import av
import cv2
import numpy as np

from dotrack.core.arrays import Bytes
from dotrack.core.errors import InputError, about_file

_TICKS = 90_000
"""A second."""
_SHORTEST, _LONGEST = 1 / 120, 1.0
"""Seconds that a picture is shown. Beyond these, the source's clock is wrong or has a gap."""


class VideoWriter:
    """The file is not touched before the first picture, and plays once it is closed. A `draft` takes its place."""

    def __init__(self, path: Path, draft: BinaryIO | None = None) -> None:
        if path.suffix.lower() != ".mp4":
            raise InputError(f"{path}: the video is an MP4; end its name in .mp4")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        self._path, self._draft = path, draft
        self._container: Any = None
        self._stream: Any = None
        self._last_time = self._elapsed = 0.0

    def write(self, picture: Bytes, time: float) -> None:
        """(H, W, 3) RGB, and the source's time in seconds."""
        with self._errors():
            if self._container is None:
                self._open(*picture.shape[:2])
            else:
                self._elapsed += float(np.clip(time - self._last_time, _SHORTEST, _LONGEST))
            self._last_time = time
            sized = np.asarray(cv2.resize(picture, (self._stream.width, self._stream.height)), np.uint8)
            frame = av.VideoFrame.from_ndarray(sized, format="rgb24")
            frame.pts, frame.time_base = round(self._elapsed * _TICKS), Fraction(1, _TICKS)
            self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        container, self._container = self._container, None
        if container:
            with self._errors(), container:
                container.mux(self._stream.encode())

    def _open(self, height: int, width: int) -> None:
        self._container = av.open(self._draft or f"file:{self._path}", "w", format="mp4")
        if "libx264" in av.codecs_available:
            self._stream = self._container.add_stream("libx264", 30, {"preset": "veryfast", "crf": "20", "bf": "0"})
        else:
            self._stream = self._container.add_stream("h264", 30)
        # The colour format that every player reads needs even sides.
        self._stream.height, self._stream.width, self._stream.pix_fmt = (
            height + height % 2,
            width + width % 2,
            "yuv420p",
        )
        self._stream.codec_context.time_base = Fraction(1, _TICKS)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with about_file(self._path):
            try:
                yield
            except av.FFmpegError as error:
                raise InputError(str(error.strerror).lower()) from error
