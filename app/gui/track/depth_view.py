"""The depth picture, with the scale of its colours."""

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent

from dotrack.app.drawing.overlay import colourise
from dotrack.app.gui.picture_view import INK, PictureView, as_qimage
from dotrack.app.gui.theme import CANVAS

_LONGEST_BAR, _GAP = 220, 6


class DepthView(PictureView):
    scale: tuple[tuple[float, float], str] | None = None
    """The near and far ends in metres, and the colour map."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if self.picture is None or self.scale is None:
            return
        (near, far), colour_map = self.scale
        colours = colourise(np.linspace(max(near, 1e-6), far, 128)[None], 1.0, (near, far), colour_map)
        metrics, centred = self.fontMetrics(), Qt.AlignmentFlag.AlignCenter
        end = metrics.horizontalAdvance("00.00 m") + _GAP
        whole = QRectF(0, 0, min(_LONGEST_BAR + 2 * end, self.width()), metrics.height() + 2)
        whole.moveBottomRight(QRectF(self.rect()).bottomRight())
        with QPainter(self) as painter:
            painter.fillRect(whole, QColor(CANVAS))
            painter.drawImage(whole.adjusted(end, 5, -end, -5), as_qimage(colours))
            painter.setPen(INK)
            painter.drawText(whole.adjusted(0, 0, end - whole.width(), 0), centred, f"{near:.2f} m")
            painter.drawText(whole.adjusted(whole.width() - end, 0, 0, 0), centred, f"{far:.2f} m")
