"""Scanning a camera or a recording, and writing the result."""

import logging
import os
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

from numpy.typing import ArrayLike

from dotrack.core.errors import DotrackError, InputError, about_file
from dotrack.core.scanning.scan import Scan
from dotrack.core.scanning.scanner import Scanner, ScanStatus
from dotrack.models.whole_files import write_whole
from dotrack.recordings.formats import open_recording
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.writers.files import check_writable


def scan(
    source: Source | str | os.PathLike[str],
    pixel: ArrayLike | None = None,
    *,
    start: int | None = None,
    frames: int | None = None,
    on_status: Callable[[ScanStatus], bool | None] | None = None,
) -> Scan:
    """Scan the object at a `pixel` (column, row) of the first frame, or else the one nearest its middle.

    `source` is an open camera or recording, or a recording's path. `on_status` is called after every frame, and may
    return True to finish with what has been seen.
    """
    if not isinstance(source, Source):
        with open_recording(source) as recording:
            return scan(recording, pixel, start=start, frames=frames, on_status=on_status)
    scanner = Scanner(pixel)
    with closing(scan_pass(scanner, source, start, frames, threading.Event())) as steps:
        for _, status in steps:
            if on_status and on_status(status):
                break
    return scanner.finish()


def scan_pass(
    scanner: Scanner, source: Source, start: int | None, count: int | None, stop: threading.Event
) -> Generator[tuple[Frame, ScanStatus], None, None]:
    """A source that fails midway only ends the pass, so that what was scanned is kept."""
    views = 0
    with closing(source.frames(start, count=count, stop=stop)) as frames:
        try:
            for frame in frames:
                status = add_frame(scanner, frame)
                views = status.views
                yield frame, status
        except DotrackError as error:
            if not views:
                raise
            if not stop.is_set():
                logging.getLogger(__name__).warning("%s. The scan ends here.", error)


def add_frame(scanner: Scanner, frame: Frame) -> ScanStatus:
    return scanner.add(frame.depth, frame.intrinsics, frame.depth_scale, colour=frame.colour, number=frame.number)


def check_scan_destination(path: Path) -> None:
    """Fail now, and not after the scan, where its mesh could not be written."""
    with about_file(path):
        if path.suffix.lower() != ".ply":
            raise InputError("a scan is written as PLY; end its name in .ply")
        check_writable(path)


def save_scan(scan: Scan, path: str | os.PathLike[str]) -> None:
    """As a binary PLY file in metres, with vertex colours if it has any."""
    import trimesh

    check_scan_destination(Path(path))
    mesh = trimesh.Trimesh(scan.surface.vertices, scan.surface.triangles, vertex_colors=scan.colours, process=False)
    write_whole(Path(path), trimesh.exchange.ply.export_ply(mesh))
