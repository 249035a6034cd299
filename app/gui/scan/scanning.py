"""The Scan page's state: the scanner, its pass in the background, and what has come of it."""

import threading
import time
from contextlib import closing

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.gui.messages import explain
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.core.scanning.scan import Scan
from dotrack.core.scanning.scanner import Scanner
from dotrack.recordings.source import Source
from dotrack.scanning import scan_pass
from dotrack.trainers.progress import OnProgress, Progress

_PREVIEW_SECONDS = 0.8


class Scanning(QObject):
    """It scans the Track page's source, from the frame that is shown."""

    changed = pyqtSignal(arguments=[])
    frame_done = pyqtSignal(object, object, arguments=["frame", "status"])
    grown = pyqtSignal(object, arguments=["preview"])

    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._shell, self._session = shell, session
        self._scanner: Scanner | None = None
        self._task: Task | None = None
        self._stop, self._next = threading.Event(), 0
        self.result: Scan | None = None
        self.is_saved = False
        session.source_ending.connect(self._leave_source)

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    @property
    def takes_frames(self) -> bool:
        return self.is_busy and not self._stop.is_set()

    @property
    def has_begun(self) -> bool:
        return self.is_busy or self._scanner is not None

    @property
    def can_start(self) -> bool:
        recording = self._session.recording
        return bool(
            self._session.source and not self.is_busy and not (recording and self._next > recording.numbers[-1])
        )

    def start(self, pixel: tuple[float, float] | None = None) -> None:
        """Or go on, with the views that it has."""
        session, scanner = self._session, self._scanner
        if not (session.source and self.can_start):
            return
        session.set_playing(False)
        shown = session.shown.tracked.frame.number if session.shown else 0
        source, start = session.source, max(shown, self._next) if session.recording else None
        self._stop = stop = threading.Event()

        def work(on_progress: OnProgress) -> tuple[Scanner, Scan]:
            ensure_compiled("the scanner", on_progress)
            on_progress(Progress(0, "Scanning"))
            return self._run(scanner or Scanner(pixel), source, start, stop, on_progress)

        self._shell.banner.hide()
        self._task = self._shell.tasks.start(work, self._succeed, self._fail, has_own_stop=True)
        self.changed.emit()

    def stop(self) -> None:
        """The mesh is then made."""
        self._stop.set()
        self.changed.emit()

    def forget(self) -> None:
        self._stop.set()
        if self._task:
            self._task.cancel()
        self._scanner, self._task, self.result, self._next = None, None, None, 0
        self.changed.emit()

    def _run(
        self, scanner: Scanner, source: Source, start: int | None, stop: threading.Event, on_progress: OnProgress
    ) -> tuple[Scanner, Scan]:
        previewed = 0.0
        with closing(scan_pass(scanner, source, start, None, stop)) as steps:
            for frame, status in steps:
                on_progress(Progress(0, "Scanning"))
                self._next = self._next if stop.is_set() else frame.number + 1
                self.frame_done.emit(frame, status)
                if time.monotonic() - previewed > _PREVIEW_SECONDS:
                    self.grown.emit(scanner.preview())
                    previewed = time.monotonic()
        stop.set()
        self.changed.emit()
        return scanner, scanner.finish(lambda done: on_progress(Progress(done, "Making the mesh")))

    def _succeed(self, outcome: tuple[Scanner, Scan]) -> None:
        (self._scanner, self.result), self._task, self.is_saved = outcome, None, False
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._task, self._next = None, self._next if self._scanner else 0
        self._shell.banner.warn(explain(error))
        self.changed.emit()

    def _leave_source(self) -> None:
        """The views stay, so that another recording can add to them."""
        self._stop.set()
        self._next = 0
