"""The pictures of a video file, by their place in it."""

import bisect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np

from dotrack.core.arrays import Bytes
from dotrack.core.errors import InputError, about_file

_READ_AHEAD = 30
"""A picture up to this far ahead is decoded up to, and one farther off is sought."""
_EVERY_PICTURE = {"ignore_editlist": "1"}
"""An MP4's edit list hides a picture that is stamped before 0, as Stray Scanner's first is."""


class Video:
    def __init__(self, path: Path) -> None:
        self._path = path
        with about_file(path), decoding(), ExitStack() as opened:
            self._container = opened.enter_context(av.open(f"file:{path}", options=_EVERY_PICTURE))
            if not self._container.streams.video:
                raise InputError("the video is damaged: it has no pictures")
            self._stream = self._container.streams.video[0]
            self.shape = self._stream.codec_context.height, self._stream.codec_context.width
            self._stamps = sorted(each.pts for each in self._container.demux(self._stream) if each.pts is not None)
            opened.pop_all()
        self.times = [float(each * (self._stream.time_base or 0)) for each in self._stamps]
        self._pictures: Iterator[Any] = iter(())
        self._next: int | None = None

    def picture(self, index: int, shape: tuple[int, ...] | None = None) -> Bytes | None:
        """(H, W, 3) RGB, resized. With no `shape` it is turned upright, as players show it. None beyond the end."""
        if index >= len(self._stamps):
            return None
        with about_file(self._path), decoding():
            if self._next is None or not self._next <= index <= self._next + _READ_AHEAD:
                self._container.seek(self._stamps[index], stream=self._stream)
                self._pictures = self._container.decode(self._stream)
            self._next = None  # after a failure, seek
            for picture in self._pictures:
                if bisect.bisect_left(self._stamps, picture.pts) >= index:
                    self._next = index + 1
                    height, width = (shape or self.shape)[:2]
                    pixels = picture.reformat(width, height, "rgb24", interpolation="AREA").to_ndarray()
                    return np.ascontiguousarray(
                        np.rot90(pixels, 0 if shape else round(picture.rotation / 90)), np.uint8
                    )
        return None

    def close(self) -> None:
        self._container.close()


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise InputError(f"the video is damaged or truncated ({error.strerror})") from error
