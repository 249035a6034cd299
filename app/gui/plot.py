"""A title over curves, in the theme's colours."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QApplication, QWidget

from dotrack.app.gui.fields import column, fill
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.theme import Theme


class Plot(QWidget):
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
