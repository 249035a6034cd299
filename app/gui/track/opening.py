"""Opening cameras and recordings, and asking for the calibration that one lacks."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtGui import QAction

from dotrack.app.gui.messages import explain, in_the_windows_words
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.tasks import Task
from dotrack.app.gui.track.calibration_dialog import CalibrationDialog
from dotrack.app.runs.demo import demo_targets
from dotrack.app.runs.sources import NO_OPTIONS, SourceOptions
from dotrack.recordings.formats import DEMO
from dotrack.recordings.lens_fit import CalibrationError
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source
from dotrack.trainers.progress import OnProgress, Progress


class Opening:
    def __init__(self, shell: Shell, session: Session, may_leave: Callable[[], bool]) -> None:
        self._shell, self._session, self._may_leave = shell, session, may_leave
        self._task: Task | None = None
        self._opened = "", NO_OPTIONS
        files = name_filter("Recordings", ".bag", ".db3", ".mcap", ".mkv", ".r3d")
        self.folder_action = self._asking(
            "Open a recording's &folder…",
            "Ctrl+O",
            "folder-open-outline",
            lambda: shell.ask_folder("Open a recording's folder"),
        )
        self.folder_action.setIconText("Open folder")
        self.file_action = self._asking(
            "Open a recording's f&ile…",
            "Ctrl+Shift+O",
            "file-video-outline",
            lambda: shell.ask_file("Open a recording's file", files),
        )
        self.file_action.setIconText("Open file")
        self.demo_action = shell.action(
            "Open the &demo",
            lambda: self.open(DEMO),
            "See it at work on a simulated camera",
            "Ctrl+D",
            "play-circle-outline",
        )
        self.close_action = shell.action(
            "&Close", self._close, "Close the camera or recording, and go to the start view", "Ctrl+W", "home-outline"
        )
        self.close_action.setIconText("Start")
        self.calibration_action = shell.action(
            "Ca&libration…", self._recalibrate, "Open this source again with other intrinsics or units of depth"
        )
        self.calibration_action.setEnabled(False)
        session.source_changed.connect(lambda: self.calibration_action.setEnabled(session.source is not None))

    def open(self, name: str, options: SourceOptions = NO_OPTIONS) -> None:
        """In the background. The newest request wins."""
        if not self._may_leave():
            return
        if self._task:
            self._task.cancel()
        self._shell.banner.hide()  # now, as opening may bring warnings of its own
        if self._session.source and self._session.source.live:  # it may be the same device
            self._session.open(None)

        def work(on_progress: OnProgress) -> Source:
            on_progress(Progress(0, f"Opening {Path(name).name}"))
            source = options.open(name)
            try:
                if isinstance(source, Recording):
                    source.read_or_skip(source.numbers[0], with_colour=False)  # shows what calibration is lacking
            except BaseException:
                source.close()
                raise
            return source

        self._task = self._shell.tasks.start(
            work, lambda source: self.adopt(source, name, options), lambda error: self._fail(name, options, error)
        )

    def open_demo_scan(self) -> bool:
        """Returns whether it did."""
        if may_leave := self._may_leave():
            self.adopt(NO_OPTIONS.open_to_scan(DEMO), DEMO, NO_OPTIONS, with_demo_objects=False)
        return may_leave

    def adopt(self, source: Source, name: str, options: SourceOptions, with_demo_objects: bool = True) -> None:
        self._opened = name, options
        if Path(name).exists():
            self._shell.settings.note_recent(Path(name))
        self._session.open(source, keep_objects=name != DEMO)
        if name == DEMO and with_demo_objects:
            self._session.add(demo_targets)

    def _asking(self, text: str, key: str, icon: str, ask: Callable[[], str]) -> QAction:
        tip = (
            "BOP, TUM, YCB, iPhone scans, plain depth and rgb folders, and ROS 2 bags"
            if "folder" in text
            else "RealSense and ROS bags, Azure Kinect MKV and Record3D"
        )
        return self._shell.action(text, lambda: self.open(path) if (path := ask()) else None, tip, key, icon)

    def _close(self) -> None:
        if self._may_leave():
            self._session.open(None)

    def _recalibrate(self) -> None:
        name, options = self._opened
        self._ask_calibration(name, options, f"What you give here overrules what {Path(name).name} says.")

    def _fail(self, name: str, options: SourceOptions, error: Exception) -> None:
        if isinstance(error, CalibrationError):
            self._ask_calibration(name, options, in_the_windows_words(explain(error), ""))
        else:
            self._shell.banner.warn(explain(error, "Choose another, or try again."))

    def _ask_calibration(self, name: str, options: SourceOptions, message: str) -> None:
        dialog = CalibrationDialog(self._shell, message, options)
        dialog.accepted.connect(lambda: self.open(name, dialog.options))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
