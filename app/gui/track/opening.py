"""Opening cameras and recordings, and asking for the calibration that one lacks."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout

from dotrack.app.demo import demo_targets
from dotrack.app.gui.fields import FileField, choices
from dotrack.app.gui.messages import explain, plain_label
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.tasks import Task
from dotrack.app.sources import open_source
from dotrack.recordings.capture import CalibrationError
from dotrack.recordings.formats import DEMO
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source
from dotrack.trainers.progress import OnProgress, Progress

_SCALES: dict[str, object] = {
    "As the recording says": None,
    "1 mm": 0.001,
    "0.25 mm (L515)": 0.00025,
    "0.2 mm (TUM)": 0.0002,
    "0.1 mm": 0.0001,
    "1 m": 1.0,
}


class Opening:
    def __init__(self, shell: Shell, session: Session, may_leave: Callable[[], bool]) -> None:
        self._shell, self._session, self._may_leave = shell, session, may_leave
        self._task: Task | None = None
        files = name_filter("Recordings", ".bag", ".db3", ".mcap", ".mkv")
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
            lambda: shell.ask_file("Open a bag or an MKV", files),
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

    def open(self, name: str, intrinsics: str | None = None, depth_scale: float | None = None) -> None:
        """In the background. The newest request wins."""
        if not self._may_leave():
            return
        if self._task:
            self._task.cancel()
        if self._session.source and self._session.source.live:  # it may be the same device
            self._session.open(None)

        def work(on_progress: OnProgress) -> Source:
            on_progress(Progress(0, f"Opening {Path(name).name}"))
            source = open_source(name, intrinsics, depth_scale)
            try:
                if isinstance(source, Recording):
                    source.read_or_skip(source.numbers[0], with_colour=False)  # shows what calibration is lacking
            except BaseException:
                source.close()
                raise
            return source

        self._task = self._shell.tasks.start(
            work, lambda source: self.adopt(source, name), lambda error: self._fail(name, error)
        )

    def adopt(self, source: Source, name: str, with_demo_objects: bool = True) -> None:
        if Path(name).exists():
            self._shell.settings.note_recent(Path(name))
        self._shell.banner.hide()
        self._session.open(source, keep_objects=name != DEMO)
        if name == DEMO and with_demo_objects:
            self._session.add(demo_targets)

    def _asking(self, text: str, key: str, icon: str, ask: Callable[[], str]) -> QAction:
        tip = (
            "BOP, TUM, YCB, plain depth and rgb folders, and ROS 2 bags"
            if "folder" in text
            else "RealSense and ROS bags, and Azure Kinect MKV"
        )
        return self._shell.action(text, lambda: self.open(path) if (path := ask()) else None, tip, key, icon)

    def _close(self) -> None:
        if self._may_leave():
            self._session.open(None)

    def _fail(self, name: str, error: Exception) -> None:
        if not isinstance(error, CalibrationError):
            self._shell.banner.warn(explain(error, "Choose another, or try again."))
            return
        dialog = CalibrationDialog(self._shell, f"{name}: {error.finding}.")
        dialog.accepted.connect(
            lambda: self.open(name, dialog.intrinsics.path or None, dialog.depth_scale.currentData())
        )
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()


class CalibrationDialog(QDialog):
    def __init__(self, shell: Shell, problem: str) -> None:
        super().__init__(shell.window)
        self.setWindowTitle("Calibration is needed")
        self.setMinimumWidth(520)
        self.intrinsics = FileField(
            "A file, or fx, fy, cx, cy in pixels", lambda: shell.ask_file("Choose the intrinsics", "All files (*)")
        )
        self.depth_scale = choices(_SCALES, "What one step of the depth image's values is")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(plain_label(f"{problem}\n\nGive what is lacking for the depth camera.", wrap=True))
        form.addRow("&Intrinsics", self.intrinsics)
        form.addRow("&Depth unit", self.depth_scale)
        form.addRow(buttons)
