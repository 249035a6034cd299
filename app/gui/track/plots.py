"""Plots of the last frames: of one object's score, confidence, position and tracking time."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QApplication, QWidget

from dotrack.app.gui.fields import column, fill, row
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.theme import Theme
from dotrack.app.runs.history import History

_FRAMES = 300
_LINE = "#4a8af4"
_FIT_LINES = {"score": _LINE, "confidence": "#30a46c"}
_AXIS_LINES = {"x": "#e5484d", "y": "#30a46c", "z": "#4a8af4"}


class Plot(QWidget):
    """A title over curves, in the theme's colours."""

    def __init__(self, theme: Theme, title: str, colours: list[str]) -> None:
        super().__init__()
        self.title, self.canvas = plain_label(title, wrap=True, faint=True), pg.PlotWidget(enableMenu=False)
        self.canvas.setMouseEnabled(False, False)
        self.canvas.hideButtons()
        self.canvas.setMinimumSize(120, 60)
        self.canvas.getAxis("left").setWidth(40)
        self.curves: list[Any] = [self.canvas.plot(pen=pg.mkPen(colour), connect="finite") for colour in colours]
        fill(self, column(self.title, (self.canvas, 1), spacing=2))
        theme.changed.connect(self._recolour)
        self._recolour()

    def _recolour(self) -> None:
        palette = QApplication.palette()
        self.canvas.setBackground(palette.color(QPalette.ColorRole.Base))
        for side in ("left", "bottom"):
            self.canvas.getAxis(side).setPen(palette.color(QPalette.ColorRole.Mid))
            self.canvas.getAxis(side).setTextPen(palette.color(QPalette.ColorRole.PlaceholderText))
            self.canvas.getAxis(side).setStyle(maxTickLevel=1)


class Plots(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.score = Plot(theme, "Score and confidence", list(_FIT_LINES.values()))
        self.time = Plot(theme, "Time a frame (ms)", [_LINE])
        self.position = Plot(theme, "Position (mm)", list(_AXIS_LINES.values()))
        self.score.canvas.setYRange(0, 1, padding=0.08)
        self.score.canvas.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self._letters = [pg.TextItem(axis, colour, anchor=(0, 0.5)) for axis, colour in _AXIS_LINES.items()]
        for letter in self._letters:
            self.position.canvas.addItem(letter, ignoreBounds=True)
        fill(self, row(self.score, self.position, self.time, margin=6, spacing=10))

    def show_history(self, history: History, name: str | None, position: int) -> None:
        first = max(position + 1 - _FRAMES, 0)
        rows, frames = history.rows(name or "", first, position + 1), np.arange(first, position + 1)
        tracked = np.where(rows["state"] > 0, 1, np.nan)
        millimetres = 1000 * rows["pose"][:, :3, 3] * tracked[:, None]
        self.score.title.setText(f"Score (blue) and confidence (green) of {name}" if name else "Score and confidence")
        for plot, series in (
            (self.score, [rows[field] * tracked for field in _FIT_LINES]),
            (self.position, millimetres.T),
            (self.time, [rows["ms"] * tracked]),
        ):
            for curve, values in zip(plot.curves, series, strict=True):
                curve.setData(*((frames, values) if np.isfinite(values).any() else ([], [])))
            plot.canvas.setXRange(first, first + 1.04 * _FRAMES, padding=0)
        # A search takes a thousand times a frame, and would flatten the rest.
        usual = rows["ms"][rows["state"] > 0]
        self.time.canvas.setYRange(0, float(np.ceil(3 * np.median(usual))) if len(usual) else 1, padding=0.08)
        for letter, value in zip(self._letters, millimetres[-1], strict=True):
            letter.setVisible(bool(np.isfinite(value)))
            letter.setPos(position, float(np.nan_to_num(value)))
