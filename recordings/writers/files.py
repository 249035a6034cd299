"""Ways to write that leave no half of anything behind, on a kill or a full disk."""

import io
import os
import sys
from pathlib import Path
from typing import BinaryIO

from dotrack.core.errors import InputError, about_file


class LineFile:
    """A file that grows by whole lines, or standard output for None. It is not touched before the first line."""

    def __init__(self, path: Path | None, goes_on: bool = False) -> None:
        self._path, self._mode = path, "ab" if goes_on else "wb"
        self._file: BinaryIO | None = None

    def append(self, lines: str) -> None:
        if self._path is None:
            sys.stdout.write(lines)
            sys.stdout.flush()
            return
        with about_file(self._path):
            self._file = self._file or io.FileIO(self._path, self._mode)
            _append_whole(self._file, lines.encode(errors="replace"))

    def close(self) -> None:
        if self._file:
            self._file.close()


def _append_whole(file: BinaryIO, content: bytes) -> None:
    written = 0
    try:
        while written < len(content):
            written += file.write(content[written:])
    except OSError:
        if written:
            file.truncate(file.tell() - written)
        raise


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError("that is a folder; give a file's name")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} is read-only")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError("the file is read-only")


def check_new_folder(folder: Path) -> None:
    """Files of two runs must not mix, and those of the earlier one must not be lost."""
    with about_file(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError("it exists already; name a new or empty folder")
        if not os.access(nearest := next(filter(Path.exists, (folder, *folder.absolute().parents))), os.W_OK):
            raise InputError(f"the folder {nearest} is read-only")
