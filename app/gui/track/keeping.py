"""Keeping the work: saving it, asking before it would be lost, and a copy for recovery."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from dotrack.app.document.work_file import SUFFIX, Work, is_work_file, save_work
from dotrack.app.gui.messages import Button, ask
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.tasks import Task
from dotrack.app.gui.track.recovery import RecoveryCopy
from dotrack.app.gui.track.saving import Saving
from dotrack.core.errors import DotrackError, InputError

COPY_SECONDS = 15


class Keeping(QObject):
    changed = pyqtSignal(arguments=[])
    """The file has, or whether there is something to save."""

    def __init__(self, shell: Shell, session: Session, saving: Saving) -> None:
        super().__init__()
        self._shell, self._session, self._saving = shell, session, saving
        self.path: Path | None = None
        self.copy = RecoveryCopy(shell.settings.folder)
        self._kept: int | None = None
        """The version of the document that is in a file."""
        self._given_up: int | None = None
        """One that the user has agreed to lose. It still counts as unsaved, as opening another source may fail."""
        self._copied: int | None = None
        self._copying: Task | None = None
        self._was_unsaved = False
        self.save_action = shell.action(
            "&Save the work", self.save, "Save the models, poses and corrections", "Ctrl+S", "content-save-outline"
        )
        self.save_as_action = shell.action("Save the work &as…", self._save_as, "To another file", "Ctrl+Shift+S")
        self.timer = QTimer(self)
        self.timer.timeout.connect(self._keep_copy)
        self.timer.start(1000 * COPY_SECONDS)
        session.source_changed.connect(self._start_over)
        saving.exported.connect(self._note_export)
        self._start_over()

    @property
    def is_unsaved(self) -> bool:
        """Objects without poses are not worth asking about, and nor is a simulation that was never saved."""
        source, document = self._session.source, self._session.document
        has_worth = bool(self.path or (source and document.has_held_poses and not source.simulated))
        return has_worth and document.version != self._kept

    def refresh(self) -> None:
        if self.is_unsaved != self._was_unsaved:
            self._announce()

    def note_opened(self, path: Path | None, recovered: RecoveryCopy | None, is_changed: bool) -> None:
        """Work that was `recovered`, or whose recording was found elsewhere, is not in the user's file yet."""
        self.path, self.copy = path, recovered or self.copy
        if recovered or is_changed:
            self._kept = None
        self._announce()

    def may_leave(self, tasks: Sequence[Task] | None = None) -> bool:
        """Asks first where poses or tasks would be lost: those that read the source, or on quitting all `tasks`."""
        at_stake = [task for task in self._shell.tasks.at_stake if task in self._session.readers]
        if not self._shell.may_end(at_stake if tasks is None else tasks):
            return False
        if not self.is_unsaved or (tasks is None and self._session.document.version == self._given_up):
            return True
        was_playing = self._session.playing
        self._session.hold_still()
        question = "The poses have changed since they were saved." if self.path else "The poses have not been saved."
        answer = ask(self._shell.window, question, Button.Save | Button.Discard | Button.Cancel)
        if answer is Button.Discard or (answer is Button.Save and self.save()):
            self._given_up = self._session.document.version
            return True
        self._session.set_playing(was_playing)
        return False

    def save(self) -> bool:
        """Returns whether it did. A camera's frames cannot be opened again, so its poses are exported instead."""
        if (source := self._session.source) and source.live:
            return self._saving.export_now(self._session.document, source)
        return self._save_to(self.path) if self.path else self._save_as()

    def close(self, has_asked: bool) -> None:
        """Where the user was not asked, as after Ctrl-C, unsaved work stays for the next start."""
        self.timer.stop()
        self._end_copying()
        if not has_asked and self.is_unsaved and (work := self._work()):
            try:
                self.copy.write(work)
            except DotrackError as error:
                logging.getLogger(__name__).warning("The unsaved poses could not be kept: %s", error)
            self.copy.let_go()
        else:
            self.copy.discard()

    def _announce(self) -> None:
        self._was_unsaved = self.is_unsaved
        self.changed.emit()

    def _save_as(self) -> bool:
        origin, kinds = self._session.origin, {name_filter("Saved work", SUFFIX): SUFFIX}
        name = str(self.path) if self.path else f"{Path(origin.name).stem if origin else 'work'}{SUFFIX}"
        path = self._shell.ask_destination("Save the work", name, kinds)[0]
        return bool(path) and self._save_to(Path(path))

    def _save_to(self, path: Path) -> bool:
        if not (work := self._work()):
            return False
        try:
            if not is_work_file(path):
                raise InputError(f"{path}: the name of saved work must end in {SUFFIX}")
            save_work(replace(work, saved_as=None), path)
        except DotrackError as error:
            self._shell.complain(error, "The work is not saved; use File > Save the work as.")
            return False
        self.path, self._kept = path, work.document.version
        self._shell.settings.note_recent(path)
        self._shell.banner.tell(f"Saved {path}.")
        self._drop_copy()
        self._announce()
        return True

    def _work(self) -> Work | None:
        session = self._session
        position = session.shown.position if session.shown else 0
        return Work(session.origin, session.document.copy(), position, self.path) if session.origin else None

    def _note_export(self, version: int) -> None:
        """Once there is a file of the work, only that counts."""
        if not self.path:
            self._kept = version

    def _start_over(self) -> None:
        self.path, self._kept = None, self._session.document.version
        self.save_action.setEnabled(self._session.source is not None)
        self.save_as_action.setEnabled(self._session.recording is not None)
        self._drop_copy()
        self._announce()

    def _keep_copy(self) -> None:
        if self._copying and not self._copying.cancelled.is_set():
            return
        if not self.is_unsaved:
            self._drop_copy()
        elif self._session.document.version != self._copied and (work := self._work()):
            self._copied, copy = work.document.version, self.copy
            next_step = "So there is no copy to recover after a crash; save your work."
            self._copying = self._shell.run(lambda _: copy.write(work), lambda _: None, next_step)

    def _drop_copy(self) -> None:
        self._end_copying()
        self.copy.discard()
        self._copied = None

    def _end_copying(self) -> None:
        if self._copying:
            self._shell.tasks.end(self._copying)
        self._copying = None
