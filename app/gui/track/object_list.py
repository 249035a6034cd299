"""The tracked objects: each with its state, score, position, angles and confidence."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QIcon, QPainter, QPaintEvent, QPalette, QPixmap
from PyQt6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from dotrack.app.drawing.overlay import STATE_COLOURS, STATE_SIGNS
from dotrack.app.gui.messages import plain_tip
from dotrack.app.gui.session import Session
from dotrack.app.runs.playback import Shown
from dotrack.core.geometry.rotations import to_angles
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State

_TIPS = (
    "The mesh's origin in the camera's frame: x right, y down, z forward",
    "Turns about the camera's x, y and z axes, in that order",
    "The probability that the pose is right. The track's number changes whenever the object is taken up afresh",
)
_PREPARING = "Getting the tracker ready…\nThe first start compiles it,\nwhich takes about a minute."


class ObjectList(QTreeWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.rows: dict[str, QTreeWidgetItem] = {}
        self._badges = {state: _badge(state) for state in State}
        self.setHeaderLabels(["Object", "State", "Score"])
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(20)
        if header := self.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
            header.resizeSection(1, self.fontMetrics().horizontalAdvance("uncertain") + 36)
            header.resizeSection(2, self.fontMetrics().horizontalAdvance("Score") + 14)
        self.itemChanged.connect(self._note_ticks)
        session.changed.connect(self._list_targets)

    @property
    def empty_text(self) -> str:
        return _PREPARING if self._session.preparing else "Nothing is tracked yet.\nAdd an object below."

    def selected(self) -> str | None:
        """Where none is, the last."""
        item = self.currentItem()
        chosen = (name for name, row in self.rows.items() if item and row in (item, item.parent()))
        return next(chosen, next(reversed(self.rows), None))

    def show_results(self, shown: Shown) -> None:
        self.blockSignals(True)
        for name, row in self.rows.items():
            result = shown.tracked.results.get(name)
            row.setText(1, result.state if result else "")
            row.setIcon(1, self._badges[result.state] if result else QIcon())
            row.setText(2, f"{result.score:.2f}" if result and result.pose is not None else "")
            for index, text in enumerate(_in_words(result)):
                if detail := row.child(index):
                    detail.setText(0, text)
        self.blockSignals(False)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.rows and (viewport := self.viewport()):
            with QPainter(viewport) as painter:
                painter.setPen(self.palette().color(QPalette.ColorRole.PlaceholderText))
                painter.drawText(viewport.rect(), Qt.AlignmentFlag.AlignCenter, self.empty_text)

    def _list_targets(self) -> None:
        if viewport := self.viewport():
            viewport.update()
        if list(self.rows) == list(self._session.targets):
            return
        self.blockSignals(True)
        self.clear()
        self.rows = {name: self._new_row(name) for name in self._session.targets}
        self.blockSignals(False)
        self.expandAll()
        self.setCurrentItem(next(reversed(self.rows.values()), None))

    def _new_row(self, name: str) -> QTreeWidgetItem:
        row, bold = QTreeWidgetItem(self, [name]), QFont(self.font())
        bold.setBold(True)
        row.setFont(0, bold)
        row.setCheckState(0, Qt.CheckState.Unchecked if name in self._session.style.hidden else Qt.CheckState.Checked)
        row.setToolTip(0, plain_tip(f"{name}\nUntick to hide it. It is still tracked."))
        for tip in _TIPS:
            detail = QTreeWidgetItem(row)
            detail.setFirstColumnSpanned(True)
            detail.setToolTip(0, tip)
        return row

    def _note_ticks(self) -> None:
        self._session.restyle(
            hidden=frozenset(name for name, row in self.rows.items() if row.checkState(0) is Qt.CheckState.Unchecked)
        )


def _in_words(result: TrackResult | None) -> tuple[str, str, str]:
    if result is None or result.pose is None:
        return "not in sight" if result else "this frame is not tracked", "", ""
    confidence = f"{min(result.confidence, 0.999):.1%}" if result.confidence else "unknown"  # some exports have none
    return (
        "x {:.0f}    y {:.0f}    z {:.0f} mm".format(*1000 * result.pose[:3, 3]),
        "rx {:.1f}°    ry {:.1f}°    rz {:.1f}°".format(*to_angles(result.pose)),
        f"confidence {confidence}    track {result.track}",
    )


def _badge(state: State) -> QIcon:
    """Its sign tells the state to those who cannot tell the colours."""
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(*STATE_COLOURS[state]))
        painter.drawEllipse(2, 2, 60, 60)
        font = painter.font()
        font.setPixelSize(48)
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor("black"))
        painter.drawText(QRectF(0, 0, 64, 64), Qt.AlignmentFlag.AlignCenter, STATE_SIGNS[state])
    return QIcon(pixmap)
