"""The timeline: a band for each object, with its state in each frame, its corrections and its flips."""

from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette, QPen
from PyQt6.QtWidgets import QSlider

from dotrack.app.document.document import Document
from dotrack.app.document.review import flips
from dotrack.app.document.rows import BLANK, STATES, TRACKING, spells
from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.app.gui.pacing import Pacing
from dotrack.app.gui.session import Session
from dotrack.app.gui.theme import ACCENT
from dotrack.core.arrays import Array
from dotrack.core.tracking.tracks import State

_HEIGHTS: dict[State | None, float] = {State.TRACKING: 1.0, State.UNCERTAIN: 0.6, State.LOST: 0.22}
"""Of a band, so that the states differ in more than colour."""
_MOST_BANDS, _MOST_CELLS = 5, 400
_INSET = 6
_TIP = """Drag to seek. A full green band is tracking, a lower amber one uncertain, and a thin red one lost.
A blue dot is a correction, and a red line a flip"""


class _Band(NamedTuple):
    """All are shares of the recording's length."""

    spells: dict[State | None, Array]
    corrections: Array
    flips: Array

    @classmethod
    def of(cls, document: Document, name: str) -> "_Band":
        """Each cell has the worst state of its frames, so that one bad frame among thousands still shows."""
        rows = document.rows(name)
        starts = np.unique(np.linspace(0, len(rows), _MOST_CELLS, endpoint=False).astype(int))
        worst = np.minimum.reduceat(rows["state"] - np.uint8(1), starts) + np.uint8(1)  # blank wraps around, to last
        edges = np.append(starts, len(rows)) / len(rows)

        def marks(positions: Array) -> Array:
            return np.asarray(np.unique(np.round((positions + 0.5) / len(rows), 3)))

        by_state = {state: edges[spells(worst == STATES.index(state))] for state in _HEIGHTS}
        # Where most are blank, as in poses of every tenth frame, the few others are what is worth seeing.
        blanks, sizes = np.add.reduceat(rows["state"] == BLANK, starts, dtype=int), np.diff(starts, append=len(rows))
        by_state[None] = edges[
            spells((blanks > 0) & ((2 * blanks <= sizes) | (blanks == sizes)) & np.isin(worst, (BLANK, TRACKING)))
        ]
        return cls(by_state, marks(np.flatnonzero(rows["is_correction"])), marks(flips(rows)))


class Timeline(QSlider):
    def __init__(self, session: Session) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._session, self._pacing = session, Pacing()
        self._bands: list[_Band] = []
        self.setMinimumHeight(30)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip(_TIP)

    def refresh(self) -> None:
        document = self._session.document
        if document.numbers is not None and self._pacing.is_due(document.version):
            with self._pacing:
                self._bands = [_Band.of(document, name) for name in list(document.targets)[:_MOST_BANDS]]
            self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(True)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self.isSliderDown():
            self.setSliderPosition(int((event.position().x() - _INSET) / self._track().width() * (self.maximum() + 1)))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: object) -> None:
        """It would move the handle and not the recording."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        track = self._track()
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(QPalette.ColorRole.Mid))
            painter.setBrush(self.palette().base())
            painter.drawRect(track)
            for index, band in enumerate(self._bands):
                height = (track.height() - 2) / len(self._bands)
                _paint(painter, band, QRectF(track.left(), track.top() + 2 + index * height, track.width(), height - 1))
            place = track.left() + (self.sliderPosition() + 0.5) / (self.maximum() + 1) * track.width()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().text(), 3, cap=Qt.PenCapStyle.RoundCap))
            painter.drawLine(QPointF(place, 2), QPointF(place, self.height() - 2))

    def _track(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_INSET, 4, -_INSET, -5)


def _paint(painter: QPainter, band: _Band, area: QRectF) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for state, ends in band.spells.items():  # the worse over the better
        top = area.bottom() - _HEIGHTS.get(state, 0) * area.height()
        for left, right in (area.left() + area.width() * ends).tolist():
            box = QRectF(left, top, max(right - left, 2), area.bottom() - top)
            painter.fillRect(QRectF(left, area.top(), box.width(), area.height()), painter.brush())
            if state:
                painter.fillRect(box, QColor(*STATE_COLOURS[state]))
    for place in (area.left() + area.width() * band.flips).tolist():
        painter.fillRect(QRectF(place - 1, area.top(), 2, area.height()), QColor(*STATE_COLOURS[State.LOST]))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor("white"))
    painter.setBrush(QColor(ACCENT))
    for place in (area.left() + area.width() * band.corrections).tolist():
        painter.drawEllipse(QPointF(place, area.center().y()), 4, 4)
    painter.restore()
