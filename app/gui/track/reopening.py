"""Opening saved work, or what a crash has left, and asking for a recording that has moved."""

import threading
import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from dotrack.app.document.document import Document
from dotrack.app.document.work_file import Origin, Work, read_work
from dotrack.app.gui.messages import Button, ask
from dotrack.app.gui.session import Session, prepare_tracker
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.keeping import Keeping
from dotrack.app.gui.track.opening import open_checked
from dotrack.app.gui.track.recovery import RecoveryCopy
from dotrack.app.gui.track.saving import Saving
from dotrack.core.errors import DotrackError, InputError
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame, Source
from dotrack.trainers.progress import OnProgress, Progress

_WHEN = "%H:%M on %d %B"


@dataclass
class _Opened:
    recording: Recording
    origin: Origin
    document: Document

    def close(self) -> None:
        self.recording.close()


class _PastCamera(Source):
    """All that an export needs to know of it."""

    def __init__(self, origin: Origin) -> None:
        self.name, self._frame_id = origin.name, origin.frame_id

    @property
    def frame_id(self) -> str:
        return self._frame_id

    def frames(
        self,
        start: int | None = None,
        stride: int = 1,
        count: int | None = None,
        *,
        with_colour: bool = True,
        stop: threading.Event | None = None,
    ) -> Generator[Frame, None, None]:
        yield from ()


class Reopening:
    def __init__(self, shell: Shell, session: Session, keeping: Keeping, saving: Saving) -> None:
        self._shell, self._session, self._keeping, self._saving = shell, session, keeping, saving

    def open(self, path: Path) -> None:
        def read(on_progress: OnProgress) -> Work:
            on_progress(Progress(0, f"Opening {path.name}"))
            return read_work(path)

        if self._keeping.may_leave():  # first, as it may save to this very file
            self._shell.banner.hide()
            self._shell.run(read, lambda work: self._locate(work, path, None), "")

    def offer_recovery(self) -> bool:
        """For each copy whose window has gone, until one is opened. Returns whether one is."""
        for copy in RecoveryCopy.orphans(self._shell.settings.folder):
            try:
                work, when = read_work(copy.path), time.strftime(_WHEN, time.localtime(copy.path.stat().st_mtime))
            except (DotrackError, OSError) as error:
                self._shell.complain(error, "It was kept for recovery after a crash. Delete it to end this message.")
                continue
            is_camera = work.origin.kind == "camera"
            question = f"dotrack ended with unsaved poses of {work.origin.name}, as of {when}."
            captions = {Button.Open: "Export them…" if is_camera else "Recover them", Button.Cancel: "Later"}
            answer = ask(self._shell.window, question, Button.Open | Button.Discard | Button.Cancel, captions)
            if answer is Button.Open and not is_camera:
                self._locate(work, work.saved_as, copy)
                return True
            if answer is Button.Discard or (
                answer is Button.Open and self._saving.export_now(work.document, _PastCamera(work.origin))
            ):
                copy.discard()
            copy.let_go()
        return False

    def _locate(self, work: Work, path: Path | None, recovered: RecoveryCopy | None) -> None:
        origin, name = work.origin, work.origin.name
        if origin.has_moved:
            question, captions = f"The recording is no longer at {name}.", {Button.Open: "Find it…"}
            if ask(self._shell.window, question, Button.Open | Button.Cancel, captions) is not Button.Open:
                return
            title = f"Where is {Path(name).name} now?"
            name = self._shell.ask_folder(title) if origin.kind == "folder" else self._shell.ask_file(title, "Any (*)")
        if not name:
            return

        def open_recording(on_progress: OnProgress) -> _Opened:
            if origin.kind == "camera":
                raise InputError("this work is of a camera, whose frames cannot be shown again")
            prepare_tracker(work.document.targets.values(), on_progress)
            options = origin.calibrated(self._shell.settings.folder / "calibrations")
            source = open_checked(name, options, on_progress)
            try:
                if not isinstance(source, Recording):
                    raise InputError(f"{name}: that is no recording")
                return _Opened(source, Origin.of(source, name, options), work.on(source))
            except BaseException:
                source.close()
                raise

        self._shell.run(
            open_recording, lambda opened: self._adopt(opened, work, path, recovered), "Nothing has changed."
        )

    def _adopt(self, opened: _Opened, work: Work, path: Path | None, recovered: RecoveryCopy | None) -> None:
        if not self._keeping.may_leave():
            opened.close()
            return
        self._session.open_document(opened.recording, opened.origin, opened.document)
        self._session.go_to(work.position)
        self._keeping.note_opened(path, recovered, is_changed=opened.origin.name != work.origin.name)
        if path:
            self._shell.settings.note_recent(path)
        if opened.origin.fingerprint != work.origin.fingerprint:
            self._shell.banner.warn(
                f"{opened.origin.name} begins with another picture than the recording of these poses."
            )
