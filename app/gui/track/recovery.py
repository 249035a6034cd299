"""Copies of unsaved work, for after a crash. Each is locked for as long as its window lives."""

import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QLockFile

from dotrack.app.document.work_file import SUFFIX, Work, save_work
from dotrack.core.errors import about_file

_FOLDER = "recovery"


class RecoveryCopy:
    def __init__(self, settings_folder: Path, stem: str = "") -> None:
        self.path = settings_folder / _FOLDER / f"{stem or uuid.uuid4().hex[:16]}{SUFFIX}"
        self._lock = QLockFile(str(self.path.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)  # it is stale only once its process has gone

    @classmethod
    def orphans(cls, settings_folder: Path) -> Iterator["RecoveryCopy"]:
        """Those whose window has gone, each locked when it is given."""
        for path in sorted((settings_folder / _FOLDER).glob(f"*{SUFFIX}")):
            if (copy := cls(settings_folder, path.stem))._lock.tryLock(0):
                yield copy

    def write(self, work: Work) -> None:
        with about_file(self.path.parent):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        save_work(work, self.path)

    def let_go(self) -> None:
        self._lock.unlock()

    def discard(self) -> None:
        """With any draft of it that a kill has left."""
        for path in self.path.parent.glob(f"{self.path.name}*") if self._lock.isLocked() else ():
            with suppress(OSError):
                path.unlink()
        self.let_go()
