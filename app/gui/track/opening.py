"""Opening cameras and recordings, and asking for the calibration that one lacks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtGui import QAction

from dotrack.app.document.work_file import SUFFIX, Origin, is_work_file
from dotrack.app.gui.messages import explain, in_the_windows_words
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.tasks import Task
from dotrack.app.gui.track.calibration_dialog import CalibrationDialog
from dotrack.app.gui.track.camera_dialog import CameraDialog
from dotrack.app.runs.demo import demo_targets
from dotrack.app.runs.sources import NO_OPTIONS, SourceOptions
from dotrack.core.errors import InputError
from dotrack.recordings.formats import DEMO, VIDEO_SUFFIXES
from dotrack.recordings.lens_fit import CalibrationError
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source
from dotrack.trainers.progress import OnProgress, Progress


class Opening(QObject):
    work_requested = pyqtSignal(Path, arguments=["path"])

    def __init__(self, shell: Shell, session: Session, may_leave: Callable[[], bool]) -> None:
        super().__init__()
        self._shell, self._session, self._may_leave = shell, session, may_leave
        self._task: Task | None = None
        files = name_filter("Recordings and saved work", SUFFIX, ".bag", ".db3", ".mcap", ".r3d", *VIDEO_SUFFIXES)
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
        self.work_action = shell.action(
            "Open saved &work…", self._ask_for_work, "A recording with its models, poses and corrections", "Ctrl+Alt+O"
        )
        self.camera_action = shell.action("Open a ca&mera…", self._choose_camera, "List the cameras", "Ctrl+K")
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

    def open(self, name: str, options: SourceOptions | None = None, dialog: CalibrationDialog | None = None) -> None:
        """In the background. The newest request wins. By default it has the calibration that it was last given."""
        if is_work_file(Path(name)):
            self.work_requested.emit(Path(name))
            return
        if dialog and (origin := self._session.origin) and (origin.name, origin.options) == (name, options):
            dialog.reject()  # nothing has changed, and the poses stay
            return
        if not self._may_leave():
            return
        given = self._shell.settings.calibration_of(name) if options is None else options
        self._give_up()
        self._shell.banner.hide()  # now, as opening may bring warnings of its own
        if self._session.source and self._session.source.live:  # it may be the same device
            self._session.open(None)

        def done(source: Source) -> None:
            if dialog:
                dialog.done(CalibrationDialog.DialogCode.Accepted)
            self.adopt(source, name, given)
            if options is None and given != NO_OPTIONS and self._shell.banner.isHidden():
                self._shell.banner.tell("It has the calibration that you gave it before: see File > Calibration.")

        self._task = self._shell.tasks.start(
            partial(open_checked, name, given), done, lambda error: self._fail(name, given, dialog, error)
        )

    def open_demo_scan(self) -> bool:
        """Returns whether it did."""
        if may_leave := self._may_leave():
            self.adopt(NO_OPTIONS.open_to_scan(DEMO), DEMO, NO_OPTIONS, with_demo_objects=False)
        return may_leave

    def adopt(self, source: Source, name: str, options: SourceOptions, with_demo_objects: bool = True) -> None:
        origin = Origin.of(source, name, options)
        self._shell.settings.note_calibration(name, origin.options)
        if Path(name).exists():
            self._shell.settings.note_recent(Path(name))
        self._session.open(source, origin, keep_objects=name != DEMO)
        if name == DEMO and with_demo_objects:
            self._session.add(demo_targets)

    def _asking(self, text: str, key: str, icon: str, ask: Callable[[], str]) -> QAction:
        tip = (
            "BOP, TUM, YCB, iPhone scans, plain depth and rgb folders, ROS 2 bags and photographs"
            if "folder" in text
            else "RealSense and ROS bags, Azure Kinect MKV, Record3D and videos"
        )
        return self._shell.action(text, lambda: self.open(path) if (path := ask()) else None, tip, key, icon)

    def _give_up(self) -> None:
        if self._task:
            self._task.cancel()

    def _close(self) -> None:
        if self._may_leave():
            self._session.open(None)

    def _ask_for_work(self) -> None:
        if path := self._shell.ask_file("Open saved work", name_filter("Saved work", SUFFIX)):
            self.work_requested.emit(Path(path))

    def _choose_camera(self) -> None:
        dialog = CameraDialog(self._shell)
        dialog.chosen.connect(self.open)
        dialog.finished.connect(dialog.close_for_good)
        dialog.open()

    def _recalibrate(self) -> None:
        if origin := self._session.origin:
            message = (
                f"What you give here overrules what {Path(origin.name).name} says. A change starts the tracking anew."
            )
            self._ask_calibration(origin.name, origin.options, message)

    def _fail(self, name: str, options: SourceOptions, dialog: CalibrationDialog | None, error: Exception) -> None:
        message = in_the_windows_words(explain(error), "")
        if dialog:
            dialog.show_problem(message)
        elif isinstance(error, CalibrationError) or (isinstance(error, InputError) and options != NO_OPTIONS):
            self._ask_calibration(name, options, message)
        else:
            self._shell.complain(error, "Choose another, or try again.")

    def _ask_calibration(self, name: str, options: SourceOptions, message: str) -> None:
        dialog = CalibrationDialog(self._shell, message, options)
        dialog.submitted.connect(lambda: self.open(name, dialog.options, dialog))
        dialog.rejected.connect(self._give_up)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()


def open_checked(name: str, options: SourceOptions, on_progress: OnProgress) -> Source:
    """A recording's first frame is read, which shows what calibration is lacking."""
    on_progress(Progress(0, f"Opening {Path(name).name}"))
    source = options.open(name)
    try:
        if isinstance(source, Recording):
            source.read_or_skip(source.numbers[0], with_colour=False)
    except BaseException:
        source.close()
        raise
    return source
