"""The main window: it lays the parts out and connects the menus. It holds no state of its own; `Session` does."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QCloseEvent, QIcon, QKeySequence
from PyQt6.QtWidgets import QFileDialog, QMainWindow, QMenuBar, QStackedWidget, QStyle, QToolBar, QVBoxLayout, QWidget

from dotrack.app.demo import demo_targets
from dotrack.app.gui.messages import ErrorBanner, explain, plain_label
from dotrack.app.gui.object_dialog import ObjectDialog
from dotrack.app.gui.object_table import ObjectTable
from dotrack.app.gui.session import Session
from dotrack.app.gui.train_dialog import TrainDialog
from dotrack.app.gui.transport import Transport
from dotrack.app.gui.views import FrameViews
from dotrack.cameras.drivers import connected_cameras, open_camera
from dotrack.recordings.formats import DEMO, open_recording

_WELCOME = """1.  Train a model from a mesh of your object (Ctrl+T).

2.  Open a recording (Ctrl+O).

3.  Add the object to it (Ctrl+M).

Or see it at work first: open the demo (Ctrl+D)."""


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.session = Session()
        self.banner, self.views, self.objects = ErrorBanner(), FrameViews(), ObjectTable(self.session)
        self.train_dialog = TrainDialog(self)
        self._make_actions()
        self._make_menus()
        self.transport = Transport(self.session, [self.rewind_action, self.play_action])
        self._lay_out()
        self.session.changed.connect(self._refresh)
        self.session.playing_changed.connect(self._show_playing)
        self.session.frame_shown.connect(self.views.show_frame)
        self.session.failed.connect(self.banner.tell)
        self.train_dialog.track_requested.connect(self._add_object)
        self._refresh()
        self._show_playing(False)
        self.resize(1240, 720)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.hide()
        self.train_dialog.hide()
        self.train_dialog.shut_down()
        self.session.close()
        super().closeEvent(event)

    def _make_actions(self) -> None:
        self.open_action = self._action("&Open recording…", "Ctrl+O", self._open_recording)
        self.demo_action = self._action("Open the &demo", "Ctrl+D", self._open_demo)
        self.camera_action = self._action("Open a &camera", "Ctrl+K", self._open_camera)
        self.record_action = self._action("&Record the camera…", "Ctrl+R", self._record)
        self.record_action.setCheckable(True)
        self.quit_action = self._action("&Quit", "Ctrl+Q", self.close)
        self.train_action = self._action("&Train a model…", "Ctrl+T", self.train_dialog.show)
        self.add_action = self._action("&Add an object…", "Ctrl+M", self._add_object)
        self.remove_action = self._action("&Remove the object", "Del", self._remove_object)
        self.play_action = self._action("&Play", "Space", lambda: self.session.set_playing(not self.session.playing))
        self.rewind_action = self._action("&Back to the start", "Home", self.session.rewind)
        self.rewind_action.setIcon(self._icon(QStyle.StandardPixmap.SP_MediaSkipBackward))

    def _action(self, text: str, shortcut: str, respond: Callable[[], object]) -> QAction:
        def guarded() -> None:
            # PyQt aborts the process on an exception in a slot.
            try:
                respond()
            except Exception as error:
                self.banner.tell(explain(error))

        action = QAction(text, self)
        action.setShortcut(QKeySequence(shortcut))
        action.triggered.connect(guarded)
        return action

    def _icon(self, pixmap: QStyle.StandardPixmap) -> QIcon:
        style = self.style()
        return style.standardIcon(pixmap) if style else QIcon()

    def _make_menus(self) -> None:
        menus = {
            "&File": [self.open_action, self.camera_action, self.record_action, self.demo_action, self.quit_action],
            "&Objects": [self.add_action, self.remove_action, self.train_action],
            "&Playback": [self.play_action, self.rewind_action],
        }
        menu_bar, toolbar = QMenuBar(), QToolBar("Toolbar")
        for title, actions in menus.items():
            if menu := menu_bar.addMenu(title):
                menu.addActions(actions)
        self.setMenuBar(menu_bar)
        toolbar.setMovable(False)
        toolbar.addActions([self.train_action, self.open_action, self.add_action, self.demo_action])
        self.addToolBar(toolbar)

    def _lay_out(self) -> None:
        welcome = QWidget()
        QVBoxLayout(welcome).addWidget(plain_label(_WELCOME), alignment=Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedWidget()
        self._pages.addWidget(welcome)
        self._pages.addWidget(_column(self.views, self.transport, self.objects, stretched=self.views))
        self.setCentralWidget(_column(self.banner, self._pages, stretched=self._pages))

    def _refresh(self) -> None:
        recording = self.session.recording
        self.setWindowTitle(f"{recording.name} - dotrack" if recording else "dotrack")
        self._pages.setCurrentIndex(1 if recording else 0)
        self.views.reset(simulated=bool(recording and recording.simulated))
        self.banner.hide()
        for action in (self.add_action, self.play_action, self.rewind_action):
            action.setEnabled(recording is not None)
        self.remove_action.setEnabled(bool(self.session.targets))

    def _show_playing(self, playing: bool) -> None:
        icons = QStyle.StandardPixmap
        self.play_action.setText("&Pause" if playing else "&Play")
        self.play_action.setIcon(self._icon(icons.SP_MediaPause if playing else icons.SP_MediaPlay))

    def _open_recording(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Open a recording"):
            # Objects that were waiting for a recording are kept. Those of another recording are not.
            self.session.open(open_recording(folder), () if self.session.recording else self.session.targets)

    def _open_camera(self) -> None:
        self.session.open(open_camera(next(iter(connected_cameras()), "realsense")), self.session.targets)

    def _record(self) -> None:
        folder = (
            QFileDialog.getSaveFileName(self, "Record to a new folder")[0] if self.record_action.isChecked() else ""
        )
        self.record_action.setChecked(bool(folder))
        self.session.record(Path(folder) if folder else None)

    def _open_demo(self) -> None:
        self.session.open(open_recording(DEMO), demo_targets(), loop=True)

    def _add_object(self, model_file: str = "") -> None:
        if self.session.recording is None:
            self.open_action.trigger()
        if self.session.recording is None:
            return
        dialog = ObjectDialog(self, self.session.recording, model_file)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.chosen.connect(lambda target: self.session.set_targets([*self.session.targets, target]))
        dialog.open()

    def _remove_object(self) -> None:
        removed = self.objects.selected_index()
        self.session.set_targets([target for index, target in enumerate(self.session.targets) if index != removed])


def _column(*widgets: QWidget, stretched: QWidget) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for widget in widgets:
        layout.addWidget(widget, stretch=int(widget is stretched))
    return column
