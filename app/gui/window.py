"""The main window: its pages and dialogs, what a dropped file does, and closing."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QByteArray, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QPaintEvent
from PyQt6.QtWidgets import QMainWindow, QStackedWidget, QTabBar, QWidget

from dotrack.app.gui.fields import column
from dotrack.app.gui.menus import Menus
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.theme import ACCENT
from dotrack.app.gui.track.editing import POSE_SUFFIXES
from dotrack.app.gui.track.page import TrackPage
from dotrack.app.runs.run import Target
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.models.library import SUFFIX, load_model
from dotrack.models.shapes import SHAPE_SUFFIXES
from dotrack.recordings.images import COLOUR_SUFFIXES, FLOAT_ONLY_SUFFIXES

if TYPE_CHECKING:
    from dotrack.app.gui.models.library_dialog import LibraryDialog
    from dotrack.app.gui.models.train_dialog import TrainDialog
    from dotrack.app.gui.modes.denoise_page import DenoisePage
    from dotrack.app.gui.modes.pnp_page import PnpPage
    from dotrack.app.gui.modes.register_page import RegisterPage
    from dotrack.app.gui.scan.page import ScanPage

MODES = "Track", "Register", "Camera pose", "Denoise", "Scan"
_CLOSING_SECONDS = 3.0
_TABS = f"""
QTabBar::tab {{ padding: 6px 13px; margin: 1px; border-radius: 4px; color: palette(window-text) }}
QTabBar::tab:hover {{ background: palette(mid) }}
QTabBar::tab:selected {{ background: {ACCENT}; color: white }}
"""


class MainWindow(QMainWindow):
    """Pages and dialogs other than Track are imported and built on first use, so that the window comes up sooner."""

    closed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.shell = shell = Shell(self)
        self.session = Session(shell)
        self.asks_before_closing = True
        self.train_action = shell.action(
            "&Train a model…",
            lambda: self.train_dialog.show(),
            "Learn an object from its mesh",
            "Ctrl+T",
            "school-outline",
        )
        self.add_action = shell.action(
            "&Add from the library…",
            lambda: self.library_dialog.show(),
            "Choose an object to track, or manage the models",
            "Ctrl+L",
            "plus",
        )
        self.scan_action = shell.action(
            "&Scan an object…",
            lambda: self.tabs.setCurrentIndex(MODES.index("Scan")),
            "Make a mesh with the camera",
            "Ctrl+N",
            "cube-scan",
        )
        self.train_action.setIconText("Train")
        self.add_action.setIconText("Add…")
        self.track_page = TrackPage(shell, self.session, self.train_action, self.add_action, self.scan_action)
        self.tabs, self._pages = QTabBar(), QStackedWidget()
        self.tabs.setDrawBase(False)
        self.tabs.setStyleSheet(_TABS)
        self.tabs.setUsesScrollButtons(False)
        for mode in MODES:
            self.tabs.addTab(mode)
        self._pages.addWidget(self.track_page)
        models = self.train_action, self.scan_action, self.add_action
        self.menus = Menus(self, shell, self.track_page, self.tabs, models, self._send_depth)
        self._centre = column((self._pages, 1))
        self.setCentralWidget(self._centre)
        self.setStatusBar(self.track_page.status)
        self.setAcceptDrops(True)
        shell.theme.changed.connect(lambda: self.tabs.setStyleSheet(_TABS))
        self.tabs.currentChanged.connect(self._show_mode)
        self.session.source_changed.connect(self._show_source)
        self.track_page.keeping.changed.connect(self._show_title)
        self._show_source()
        self.resize(1280, 700)
        self.restoreGeometry(shell.settings.get("layout/window", QByteArray()))

    @cached_property
    def train_dialog(self) -> "TrainDialog":
        from dotrack.app.gui.models.train_dialog import TrainDialog

        dialog = TrainDialog(self.shell)
        dialog.track_requested.connect(self.track_model)
        return dialog

    @cached_property
    def library_dialog(self) -> "LibraryDialog":
        from dotrack.app.gui.models.library_dialog import LibraryDialog

        dialog = LibraryDialog(self.shell, self.train_action)
        dialog.chosen.connect(self.track_model)
        return dialog

    @cached_property
    def register_page(self) -> "RegisterPage":
        from dotrack.app.gui.modes.register_page import RegisterPage

        return RegisterPage(self.shell)

    @cached_property
    def pnp_page(self) -> "PnpPage":
        from dotrack.app.gui.modes.pnp_page import PnpPage

        return PnpPage(self.shell)

    @cached_property
    def denoise_page(self) -> "DenoisePage":
        from dotrack.app.gui.modes.denoise_page import DenoisePage

        return DenoisePage(self.shell, self.session)

    @cached_property
    def scan_page(self) -> "ScanPage":
        from dotrack.app.gui.scan.page import ScanPage

        return ScanPage(self.shell, self.session, self.track_page.opening, self.track_model)

    def track_model(self, file_or_name: str) -> None:
        self.tabs.setCurrentIndex(0)
        self.session.add(lambda: [Target(load_model(file_or_name, TrackingModel))])

    def take_file(self, path: Path) -> None:
        """Do the obvious thing with it. On the Register page, the first shape is the shape and the next the scene."""
        suffix = "" if path.is_dir() else path.suffix.lower()
        if suffix in (*SHAPE_SUFFIXES, SUFFIX) and self.tabs.currentIndex() == MODES.index("Register"):
            page = self.register_page
            (page.scene if page.shape.path and suffix != SUFFIX else page.shape).choose(str(path))
        elif suffix in (".txt", ".csv") and self.tabs.currentIndex() == MODES.index("Camera pose"):
            self.pnp_page.matches.choose(str(path))
        elif suffix in POSE_SUFFIXES and self.session.recording:
            self.track_page.editing.load(path)
        elif suffix == SUFFIX:
            self.track_model(str(path))
        elif suffix in SHAPE_SUFFIXES:
            self.train_dialog.offer(str(path))
        elif suffix in (*COLOUR_SUFFIXES, *FLOAT_ONLY_SUFFIXES):
            self.tabs.setCurrentIndex(MODES.index("Denoise"))
            self.denoise_page.image.choose(str(path))
        else:
            self.track_page.opening.open(str(path))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.shell.tasks.may_begin.is_set():
            QTimer.singleShot(0, self.shell.tasks.may_begin.set)  # its children are painted next

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and (data := event.mimeData()) and any(url.isLocalFile() for url in data.urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        data = event.mimeData() if event else None
        for url in data.urls() if data else ():
            if url.isLocalFile():
                self.take_file(Path(url.toLocalFile()))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and self.asks_before_closing and not self._may_close():
            event.ignore()
            return
        self.shell.settings.set("layout/window", self.saveGeometry())
        self.track_page.save_layout()
        self.shell.settings.save()
        for widget in (self, *filter(QWidget.isWindow, self.findChildren(QWidget))):
            widget.hide()
        self.shell.tasks.close(_CLOSING_SECONDS)
        self.track_page.keeping.close(self.asks_before_closing)
        self.session.close()
        wait_for_searches()
        self.closed.emit()

    def _may_close(self) -> bool:
        has_scanned = "scan_page" in vars(self)
        if has_scanned and not self.scan_page.may_leave():
            return False
        return self.track_page.keeping.may_leave(self.shell.tasks.at_stake)

    def _show_mode(self, index: int) -> None:
        self.shell.banner.turn_to(index)
        self.session.is_watched = index == 0
        self.track_page.status.show_figures(index == 0)
        pages: tuple[Callable[[], QWidget], ...] = (
            lambda: self.track_page,
            lambda: self.register_page,
            lambda: self.pnp_page,
            lambda: self.denoise_page,
            lambda: self.scan_page,
        )
        if self._pages.indexOf(page := pages[index]()) < 0:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        shows_source = index == 0 and self.session.source is not None
        self.shell.banner.float_over(self.track_page.pictures if shows_source else self._centre)
        self.menus.show_tools(shows_source)

    def _show_source(self) -> None:
        self._show_title()
        if not (self.session.source and self.tabs.currentIndex() == MODES.index("Scan")):
            self.shell.banner.carry_to(0)
            self.tabs.setCurrentIndex(0)
            self._show_mode(0)

    def _show_title(self) -> None:
        source, keeping = self.session.source, self.track_page.keeping
        name = keeping.path.name if keeping.path else source.name if source else ""
        # Qt reads [*] in a title as the place for a mark of changes, unless it is doubled.
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] - dotrack" if name else "dotrack[*]")
        self.setWindowModified(keeping.is_unsaved)

    def _send_depth(self) -> None:
        self.tabs.setCurrentIndex(MODES.index("Denoise"))
        self.denoise_page.take_depth()
