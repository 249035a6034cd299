"""Writing tracking results."""

import json
import sys
from pathlib import Path
from typing import BinaryIO, Protocol

from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.tracker import TrackResult
from dotrack.recordings.source import Frame

STANDARD_OUTPUT = "-"


class PoseWriter(Protocol):
    def write(self, frame: Frame, results: dict[str, TrackResult]) -> None:
        """Record one frame's results, by object name. They survive a kill once this returns."""

    def close(self) -> None: ...


def open_writer(destination: str) -> PoseWriter:
    if destination == STANDARD_OUTPUT:
        return JsonLinesWriter(None)
    # Not .json, which is what a recording's own files end in.
    if Path(destination).suffix.lower() not in (".jsonl", ".ndjson", ""):
        raise InputError(f"{destination}: poses are written as JSON Lines; end the name in .jsonl")
    return JsonLinesWriter(Path(destination))


class JsonLinesWriter:
    """To a file, or to standard output for None. The file is not touched until there is a result to put in it."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def write(self, frame: Frame, results: dict[str, TrackResult]) -> None:
        lines = "".join(json.dumps(_record(frame, name, result)) + "\n" for name, result in results.items())
        if self._path is None:
            sys.stdout.write(lines)
            sys.stdout.flush()
            return
        with about_file(self._path):
            self._file = self._file or self._path.open("wb", buffering=0)
            _append_whole(self._file, lines.encode())

    def close(self) -> None:
        if self._file:
            self._file.close()


def _append_whole(file: BinaryIO, content: bytes) -> None:
    """A full disk leaves no part of a line behind."""
    written = 0
    try:
        while written < len(content):
            written += file.write(content[written:])
    except OSError:
        if written:
            file.truncate(file.tell() - written)
        raise


def _record(frame: Frame, name: str, result: TrackResult) -> dict[str, object]:
    return {
        "frame": frame.number,
        "time": round(frame.time, 6),
        "object": name,
        "state": result.state.value,
        "score": round(result.score, 3),
        "pose": None if result.pose is None else result.pose.round(9).tolist(),
        "ms": round(result.ms, 4),
    }
