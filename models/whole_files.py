"""Writing all of a file or none of it, on a kill or a full disk.

It is first written to a draft beside it. A draft is not hidden, so that one which a kill leaves is seen and deleted.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dotrack.core.errors import about_file

_NAME_KEPT = 40
"""Characters. The whole name may already be as long as the file system allows."""


def write_whole(path: Path, content: bytes, durable: bool = False) -> None:
    """A `durable` file is on the disk, and outlasts a power cut, before it replaces an older one."""
    with _replacing(path) as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def nameless_draft(path: Path) -> Iterator[BinaryIO]:
    """For a file that takes long to make. Until the block has ended well it has no name, so a kill leaves nothing."""
    with about_file(path):
        draft = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115 (the block's own errors name their files)
    with draft:
        yield draft
        draft.seek(0)
        with _replacing(path) as file:
            shutil.copyfileobj(draft, file)


@contextmanager
def draft_folder(path: Path) -> Iterator[Path]:
    """For several files. Yields what stands in for `path`; whatever is made beside that goes beside `path`."""
    folder = _draft_of(path)
    try:
        with about_file(path):
            folder.mkdir()
        yield folder / path.name
        with about_file(path):
            for made in list(folder.iterdir()):
                if made.is_dir() and path.with_name(made.name).is_dir():
                    path.with_name(made.name).rmdir()
                made.replace(path.with_name(made.name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    draft = _draft_of(path)
    with about_file(path):
        try:
            with draft.open("xb") as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _draft_of(path: Path) -> Path:
    return path.with_name(f"{path.name[:_NAME_KEPT]}.{uuid.uuid4().hex[:8]}.part")
