"""An Azure Kinect recording, read with no SDK."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import av
import numpy as np

from dotrack.core.arrays import Bytes
from dotrack.core.errors import InputError, about_file
from dotrack.recordings.azure_calibration import AzureCalibration
from dotrack.recordings.capture import NO_DEPTH_ADVICE, Capture
from dotrack.recordings.lens_fit import CalibrationError
from dotrack.recordings.readers.video import decoding
from dotrack.recordings.recording import Recording, colour_or_none, nearest_index

_PAIRING_SECONDS = 0.02
_READ_AHEAD = 4
"""A packet up to this far ahead is read up to, and one farther off is sought."""


def has_depth_track(path: Path) -> bool:
    with about_file(path), decoding(), _open(path) as container:
        return any(stream.metadata.get("title") == "DEPTH" for stream in container.streams.video)


class AzureMkv(Recording):
    format = "Azure Kinect"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with about_file(path), decoding(), ExitStack() as opened:
            container = opened.enter_context(_open(path))
            streams = {stream.metadata.get("title"): stream for stream in container.streams.video}
            if "DEPTH" not in streams:
                finding = "the video has no DEPTH track, so it is not an Azure Kinect depth recording"
                raise CalibrationError(finding, NO_DEPTH_ADVICE)
            attached = {stream.name: stream.data for stream in container.streams.attachments}
            self._calibration = (
                AzureCalibration(attached["calibration.json"]) if "calibration.json" in attached else None
            )
            self._start = int(container.metadata.get("K4A_START_OFFSET_NS", 0)) / 1e9
            stamps = _stamps(container)
            # A container each, as the two are read at their own pace.
            tracks = {
                title: _Track(opened.enter_context(_open(path)), stream.index, stamps[stream.index])
                for title, stream in streams.items()
                if title in ("DEPTH", "COLOR") and stream.index in stamps
            }
            if "DEPTH" not in tracks:
                raise InputError("the DEPTH track holds no frames")
            self._depth, self._colour = tracks["DEPTH"], tracks.get("COLOR")
            self._opened = opened.pop_all()
        self.numbers = range(len(self._depth.times))

    def close(self) -> None:
        with self._reading:
            self._opened.close()

    def _capture(self, number: int, with_colour: bool) -> Capture:
        time, shape = self._depth.times[number], self._depth.shape
        with about_file(f"{self.name}, frame {number}"), decoding():
            content = bytes(self._depth.packet(number))
            if len(content) != 2 * shape[0] * shape[1]:
                raise InputError("the depth image is truncated")
        depth = np.frombuffer(content, ">u2").reshape(shape).astype(np.uint16)
        lens = self._calibration.depth_lens(shape) if self._calibration else None
        if with_colour and self._colour and not self._calibration:
            fault = "the file has no calibration.json, which says where its camera is"
            return Capture(self._start + time, depth, 0.001, lens, colour_fault=fault)
        colour = colour_or_none(lambda: self._colour_at(time)) if with_colour else None
        camera = self._calibration.colour_camera(self._colour.shape) if self._calibration and self._colour else None
        return Capture(self._start + time, depth, 0.001, lens, colour, camera)

    def _colour_at(self, time: float) -> Bytes | None:
        if self._colour is None:
            return None
        index = nearest_index(self._colour.times, time)
        if abs(self._colour.times[index] - time) > _PAIRING_SECONDS:
            return None
        with about_file(self.name), decoding():
            pictures = self._colour.packet(index).decode()
            return np.asarray(pictures[0].to_ndarray(format="rgb24"), np.uint8) if pictures else None


class _Track:
    """The packets of one stream, by index."""

    def __init__(self, container: Any, stream_index: int, stamps: list[int]) -> None:
        self._container, self._stream, self._stamps = container, container.streams[stream_index], stamps
        self._stream.codec_context.thread_count = 1  # more would hold frames back
        self.shape = self._stream.codec_context.height, self._stream.codec_context.width
        self.times = [float(stamp * self._stream.time_base) for stamp in stamps]
        self._packets, self._next = container.demux(self._stream), 0

    def packet(self, index: int) -> Any:
        if not self._next <= index <= self._next + _READ_AHEAD:
            self._container.seek(self._stamps[index], stream=self._stream)
            self._packets = self._container.demux(self._stream)
        self._next = -_READ_AHEAD - 1  # after a failure, seek
        for packet in self._packets:
            if packet.pts == self._stamps[index]:
                self._next = index + 1
                return packet
            if packet.pts is None or packet.pts > self._stamps[index]:
                break
        raise InputError("the frame cannot be found in the file")


def _open(path: Path) -> Any:
    return av.open(f"file:{path}", format="matroska")


def _stamps(container: Any) -> dict[int, list[int]]:
    """By stream. The format has no table of its frames, so this reads through the file once."""
    stamps: dict[int, set[int]] = {}
    try:
        for packet in container.demux(container.streams.video):
            if packet.pts is not None:
                stamps.setdefault(packet.stream.index, set()).add(packet.pts)
    except av.FFmpegError:
        if not stamps:  # otherwise, a recording that was cut off keeps what it has
            raise
    return {index: sorted(found) for index, found in stamps.items()}
