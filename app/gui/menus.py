"""The menu bar and the toolbar."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib.metadata import version

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QActionGroup
from PyQt6.QtWidgets import QMainWindow, QMenu, QMenuBar, QMessageBox, QTabBar, QToolBar, QToolButton

from dotrack.app.gui.fields import row
from dotrack.app.gui.messages import plain_caption
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.theme import THEMES
from dotrack.app.gui.track.page import TrackPage

Entries = Iterable[QAction | QMenu | None]
"""None is a separator."""

_CREDIT = "It is built on Discriminative Optimization, by Vongkulbhisal, De la Torre and Costeira."
_GUIDE = """1.  Train a model from a mesh of your object (Ctrl+T), or scan the object (Ctrl+N).
2.  Open a camera or a recording on the start view.
3.  The object is searched for by itself. If it is half hidden, click on it (C) or place it by hand (H).
4.  Track the whole recording (T), and look at the doubtful frames (N).
5.  Save your work (Ctrl+S), and export the poses (Ctrl+Shift+E).

In a picture, the wheel zooms, dragging pans, and a right click fits it again."""


class Menus:
    def __init__(
        self,
        window: QMainWindow,
        shell: Shell,
        page: TrackPage,
        tabs: QTabBar,
        models: tuple[QAction, ...],
        send_depth: Callable[[], None],
    ) -> None:
        self._window, self._shell, self._opening = window, shell, page.opening
        opening, saving, finding = page.opening, page.saving, page.finding
        self.recent = self._menu("Open &recent", ())
        self.recent.aboutToShow.connect(self._list_recent)
        editing, keeping = page.editing, page.keeping
        self.depth_action = shell.action("&Denoise this depth frame", send_depth, "Fill its holes on the Denoise page")
        self.theme_actions = {name: self._theme_action(name) for name in THEMES}
        themes = QActionGroup(window)
        for action in self.theme_actions.values():
            themes.addAction(action)
        modes = [
            shell.action(
                tabs.tabText(index), partial(tabs.setCurrentIndex, index), "Go to this page", f"Ctrl+{index + 1}"
            )
            for index in range(tabs.count())
        ]
        exports = saving.record_action, saving.poses_action, saving.video_action, saving.snapshot_action
        sources = opening.camera_action, opening.folder_action, opening.file_action, opening.work_action
        finders = finding.auto_action, finding.click_action, finding.hand_action, finding.file_action
        history = editing.undo_action, editing.redo_action
        menus: dict[str, Entries] = {
            "&File": (
                *sources,
                self.recent,
                opening.demo_action,
                opening.calibration_action,
                opening.close_action,
                None,
                keeping.save_action,
                keeping.save_as_action,
                editing.load_action,
                editing.load_folder_action,
                None,
                *exports,
                None,
                shell.action("&Quit", window.close, "Close dotrack", "Ctrl+Q"),
            ),
            "&Edit": (*history, None, page.passes.whole_action, *finders, editing.unpin_action, editing.turn_action),
            "&Objects": (*models, editing.remove_action, editing.copies_action, page.colours.save_action),
            "&Playback": (*page.transport.controls, None, *page.transport.jumps, None, self.depth_action),
            "&View": (*modes, None, *page.view_actions, None, self._menu("&Theme", self.theme_actions.values())),
            "&Help": (
                shell.action(
                    "&Getting started", partial(self._tell, "Getting started", _GUIDE), "The five steps", "F1"
                ),
                shell.action("&About dotrack", self._about, "Its version"),
            ),
        }
        bar = QMenuBar()
        for title, entries in menus.items():
            bar.addMenu(self._menu(title, entries))
        window.setMenuBar(bar)
        self._toolbar(QToolBar("Pages")).addWidget(row(tabs, margin=2))
        self._tools = self._toolbar(QToolBar("Tools"))
        work = keeping.save_action, *history
        _add(
            self._tools, (None, opening.close_action, models[0], None, *work, None, *exports, None, *page.view_actions)
        )
        for action in (*work, saving.snapshot_action, *page.view_actions):  # so that all fit a small screen
            if isinstance(button := self._tools.widgetForAction(action), QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)

    def show_tools(self, visible: bool) -> None:
        self._tools.setVisible(visible)

    def _menu(self, title: str, entries: Entries) -> QMenu:
        menu = QMenu(title, self._window)
        menu.setToolTipsVisible(True)
        _add(menu, entries)
        return menu

    def _toolbar(self, toolbar: QToolBar) -> QToolBar:
        toolbar.setMovable(False)
        toolbar.setIconSize(QSize(18, 18))
        toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        toolbar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        if more := toolbar.findChild(QToolButton, "qt_toolbar_ext_button"):  # Qt's own arrow is black in any theme
            self._shell.theme.dress(more, "chevron-double-right")
        self._window.addToolBar(toolbar)
        return toolbar

    def _theme_action(self, name: str) -> QAction:
        def apply() -> None:
            self._shell.settings.set("theme", name)
            self._shell.theme.apply(name)

        action = self._shell.action(name, apply, f"The {name.lower()} theme")
        action.setCheckable(True)
        action.setChecked(name == self._shell.settings.get("theme", "System"))
        return action

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._shell.settings.recent():
            self.recent.addAction(plain_caption(path), partial(self._opening.open, path))
        if self.recent.isEmpty() and (nothing := self.recent.addAction("Nothing yet")):
            nothing.setEnabled(False)

    def _about(self) -> None:
        self._tell(
            "About dotrack",
            f"dotrack {version('dotrack')}\n\n{_CREDIT}",
        )

    def _tell(self, title: str, text: str) -> None:
        QMessageBox(QMessageBox.Icon.NoIcon, title, text, parent=self._window).open()


def _add(holder: QMenu | QToolBar, entries: Entries) -> None:
    for entry in entries:
        if entry is None:
            holder.addSeparator()
        else:
            holder.addAction(entry.menuAction() if isinstance(entry, QMenu) else entry)
