"""Choosing a range of frames, and the look-alike to turn their poses to."""

import numpy as np
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout

from dotrack.app.document.review import stretch_at
from dotrack.app.document.turning import Turn, likeliest_turn
from dotrack.app.gui.fields import choices, row
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.core.arrays import Floats


class TurnDialog(QDialog):
    """The range is at first the track that the frame belongs to. The pictures show the turn meanwhile."""

    def __init__(self, shell: Shell, session: Session, name: str, position: int, turns: list[Turn]) -> None:
        super().__init__(shell.window)
        self._session, self._name, self._position, self._turns = session, name, position, turns
        self._numbers, rows = np.asarray(session.document.numbers), session.document.rows(name)
        stretch = stretch_at(rows, position)
        self.setWindowTitle(f"Turn {name}")
        self.setMinimumWidth(340)
        self.first, self.last = self._frame_box(stretch[0]), self._frame_box(stretch[-1])
        self.turn = choices({}, "About the axes of the mesh's file")
        self.turn.addItems(turn.words for turn in turns)
        self.turn.setCurrentIndex(likeliest_turn(turns, rows, stretch))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("Frames", row((self.first, 1), plain_label("to"), (self.last, 1)))
        form.addRow("&Turn by", self.turn)
        form.addRow(plain_label("The blue model shows the turn. Watch its axes.", faint=True))
        form.addRow(buttons)
        self.turn.currentIndexChanged.connect(self._preview)
        self.finished.connect(lambda: session.restyle(by_hand={}))
        self._preview()
        # Over the list of objects, and not over the pictures.
        corner = shell.window.geometry().topRight()
        self.move(corner.x() - max(self.sizeHint().width(), self.minimumWidth()) - 10, corner.y() + 70)

    @property
    def positions(self) -> range:
        first, last = sorted((self.first.value(), self.last.value()))
        return range(int(np.searchsorted(self._numbers, first)), int(np.searchsorted(self._numbers, last, "right")))

    @property
    def motion(self) -> Floats:
        return self._turns[self.turn.currentIndex()].motion

    def _frame_box(self, position: int) -> QDoubleSpinBox:
        """Frame numbers may be time stamps, which are too large for Qt's integers."""
        box = QDoubleSpinBox()
        box.setDecimals(0)
        box.setRange(float(self._numbers[0]), float(self._numbers[-1]))
        box.setValue(float(self._numbers[position]))
        return box

    def _preview(self) -> None:
        result = self._session.document.result(self._name, self._position)
        if result and result.pose is not None:
            self._session.restyle(by_hand={self._name: result.pose @ self.motion})
