"""The camera's picture while scanning, with the hint and the part that is known to be the object."""

from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF, QTransform

from dotrack.app.drawing.overlay import colourise, depth_range
from dotrack.app.gui.picture_view import PictureView
from dotrack.core.scanning.scanner import ScanStatus
from dotrack.recordings.source import Frame

_KNOWN, _FINE, _TROUBLE = QColor("#35d07f"), QColor(20, 22, 26, 200), QColor(170, 45, 35, 225)
_DOTS = 400


class CameraView(PictureView):
    """It is its own `Tool`: a click points the object out."""

    clicked = pyqtSignal(float, float, arguments=["column", "row"])

    def __init__(self) -> None:
        super().__init__("Camera", "Open a camera or a recording on the left, or try the demo.")
        self.annotate = self._draw
        self._status: ScanStatus | None = None

    def show_frame(self, frame: Frame | None, status: ScanStatus | None = None) -> None:
        self._status = status
        if frame is None or frame.colour is not None:
            self.show_picture(frame.colour if frame else None)
        else:
            self.show_picture(colourise(frame.depth, frame.depth_scale, depth_range(frame)))

    def await_click(self, awaits: bool) -> None:
        self.tool = self if awaits else None
        self.setCursor(Qt.CursorShape.CrossCursor if awaits else Qt.CursorShape.ArrowCursor)

    def press(self, column: float, row: float, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self.clicked.emit(column, row)

    def drag(self, column: float, row: float, moved: QPointF, event: QMouseEvent) -> None:
        pass

    def roll(self, notches: float) -> None:
        pass

    def _draw(self, painter: QPainter, transform: QTransform) -> None:
        if (status := self._status) is None:
            return
        if status.pixels is not None:
            dots = status.pixels[:: 1 + len(status.pixels) // _DOTS]
            painter.setPen(QPen(_KNOWN, 3, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPoints(transform.map(QPolygonF([QPointF(*each) for each in dots.tolist()])))
        font = painter.font()
        font.setPointSizeF(1.4 * font.pointSizeF())
        painter.setFont(font)
        height = 2.8 * painter.fontMetrics().height()
        strip = QRectF(0, self.height() - height, self.width(), height)
        painter.fillRect(strip, _FINE if status.state == "scanning" else _TROUBLE)
        painter.setPen(QColor("white"))
        painter.drawText(strip, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, status.hint)
