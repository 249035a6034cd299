"""The first thing that is seen: the ways to begin."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QShowEvent
from PyQt6.QtWidgets import QFrame, QListWidget, QListWidgetItem, QPushButton, QWidget

from dotrack.app.gui.fields import button, column, fill, row
from dotrack.app.gui.messages import heading, plain_label, plain_tip
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.opening import Opening
from dotrack.cameras.drivers import connected_cameras

_NAME = Qt.ItemDataRole.UserRole


class StartView(QWidget):
    def __init__(
        self, shell: Shell, session: Session, opening: Opening, train: QAction, add: QAction, scan: QAction
    ) -> None:
        super().__init__()
        self._shell, self._session, self._opening = shell, session, opening
        self.cameras, self.recent = self._list("Click a camera to open it"), self._list("Click a recording to open it")
        self.chosen = plain_label(wrap=True)
        look_again = button("Look again", self.find_cameras, "Look for cameras that were just plugged in")
        first = _card(
            "See it at work",
            "A simulated camera watches a kettle, a hat and a can. Nothing else is needed.",
            self._big(opening.demo_action, "Play the demo"),
            None,
        )
        second = _card(
            "1  Choose the object",
            "Train on a mesh of it in about ten seconds, or scan it if you have none.",
            self._big(train, "Train from a mesh…"),
            self._big(scan, "Scan it…"),
            self._big(add, "Choose from the library…"),
            self.chosen,
            None,
        )
        why = button("Details…", opening.camera_action.trigger, "What is missing for each kind of camera")
        kinds = "RealSense, Kinect v1 and v2, or Azure Kinect."
        camera = _card("2  Open a camera", kinds, self.cameras, row(look_again, why))
        recording = _card(
            "or a recording",
            "A folder of images, a bag, an MKV or saved work.",
            row(self._big(opening.folder_action, "Folder…"), self._big(opening.file_action, "File…")),
            self.recent,
        )
        cards = row((first, 5), (second, 5), (camera, 5), (recording, 5), spacing=14)
        cards.setMaximumSize(1240, 310)
        titles = (
            heading("dotrack", 2.4),
            plain_label("Track rigid objects in 6 degrees of freedom with a depth camera.", faint=True),
        )
        hint = plain_label("You can also drop a recording, a mesh or a model anywhere on this window.", faint=True)
        for label in (*titles, hint):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        fill(self, column(None, *titles, (row(None, (cards, 100), None, margin=16), 4), hint, None, margin=12))
        session.changed.connect(self._show_chosen)

    def showEvent(self, event: QShowEvent | None) -> None:
        self.find_cameras()
        self._fill(
            self.recent, {path: _short(Path(path)) for path in self._shell.settings.recent()}, "No recent recordings"
        )

    def find_cameras(self) -> None:
        self._fill(self.cameras, {}, "Looking…")
        self._shell.run(
            lambda _: connected_cameras(), lambda found: self._fill(self.cameras, found, "No camera is connected"), ""
        )

    def _show_chosen(self) -> None:
        self.chosen.setText(f"✓ Ready to track: {', '.join(self._session.targets)}" if self._session.targets else "")

    def _big(self, action: QAction, text: str) -> QPushButton:
        made = button(text, action.trigger, action.toolTip())
        made.setMinimumHeight(40)
        made.setIconSize(QSize(22, 22))
        self._shell.theme.dress(made, self._shell.theme.icon_of(action))
        return made

    def _list(self, tip: str) -> QListWidget:
        made = QListWidget()
        made.setToolTip(tip)
        made.setSpacing(2)
        made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        made.itemClicked.connect(self._open)
        made.itemActivated.connect(self._open)
        return made

    def _open(self, item: QListWidgetItem) -> None:
        if name := item.data(_NAME):
            self._opening.open(name)

    def _fill(self, view: QListWidget, titles: dict[str, str], if_empty: str) -> None:
        view.clear()
        for name, title in titles.items():
            item = QListWidgetItem(title, view)
            item.setData(_NAME, name)
            item.setToolTip(plain_tip(name))
        if not titles:
            QListWidgetItem(if_empty, view).setFlags(Qt.ItemFlag.NoItemFlags)


def _card(title: str, words: str, *parts: QWidget | None) -> QFrame:
    card = QFrame()
    card.setFrameShape(QFrame.Shape.StyledPanel)
    fill(card, column(heading(title, 1.2), plain_label(words, wrap=True, faint=True), *parts, margin=14, spacing=10))
    return card


def _short(path: Path) -> str:
    """A BOP scene's own name is only a number."""
    parts: Sequence[str] = path.parts[-3:] if path.name.isdecimal() else path.parts[-1:]
    return "/".join(parts)
