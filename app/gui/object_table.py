"""The tracked objects, a row each."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from dotrack.app.gui.session import Session
from dotrack.app.overlay import STATE_COLOURS
from dotrack.app.playback import Shown

_COLUMNS = "Object", "State", "Score", "x, y, z (mm)", "Tracking time"


class ObjectTable(QTreeWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._rows: list[QTreeWidgetItem] = []
        self.setHeaderLabels(_COLUMNS)
        self.setRootIsDecorated(False)
        self.setFixedHeight(7 * self.fontMetrics().height())
        if header := self.header():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        session.changed.connect(self._list_targets)
        session.frame_shown.connect(self._show_results)

    def selected_index(self) -> int | None:
        """The selected target, or else the last."""
        selected = [index for index, row in enumerate(self._rows) if row.isSelected()]
        return selected[0] if selected else len(self._rows) - 1 if self._rows else None

    def _list_targets(self) -> None:
        self.clear()
        self._rows = [QTreeWidgetItem(self, [target.model.name]) for target in self._session.targets]

    def _show_results(self, shown: Shown) -> None:
        for row, (name, result) in zip(self._rows, shown.tracked.results.items(), strict=True):
            position = "" if result.pose is None else ",  ".join(f"{1000 * x:.0f}" for x in result.pose[:3, 3])
            for column, text in enumerate((name, result.state, f"{result.score:.2f}", position, f"{result.ms:.2f} ms")):
                row.setText(column, text)
            row.setData(1, Qt.ItemDataRole.DecorationRole, QColor(*STATE_COLOURS[result.state]))
