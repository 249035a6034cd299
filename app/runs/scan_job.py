"""One pass of a scan, as the command line and the window both run it."""

import logging
import threading
from collections.abc import Generator
from contextlib import closing

from dotrack.core.errors import DotrackError
from dotrack.core.scanning.scanner import Scanner, ScanStatus
from dotrack.recordings.source import Frame, Source
from dotrack.scanning import add_frame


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
