"""A captioned picture. The wheel zooms, dragging pans, and a right click fits it again."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QTransform, QWheelEvent
from PyQt6.QtWidgets import QWidget

from dotrack.app.gui.theme import CANVAS
from dotrack.core.arrays import Bytes

_FORMATS = {1: QImage.Format.Format_Grayscale8, 3: QImage.Format.Format_RGB888, 4: QImage.Format.Format_RGBA8888}
_MOST_ZOOM = 64
INK = QColor("#d5d8de")


class Tool(Protocol):
    """Takes the mouse over from panning and zooming. Places are in pixels of the picture."""

    def press(self, column: float, row: float, event: QMouseEvent) -> None: ...
    def drag(self, column: float, row: float, moved: QPointF, event: QMouseEvent) -> None: ...
    def roll(self, notches: float) -> None: ...


def as_qimage(picture: Bytes) -> QImage:
    """It shares the array, which must be contiguous and outlive it."""
    height, width = picture.shape[:2]
    pixels: Any = picture.data
    return QImage(pixels, width, height, picture.strides[0], _FORMATS[picture.size // (height * width)])


class PictureView(QWidget):
    hovered = pyqtSignal(object, arguments=["pixel"])
    """(column, row), or None off the picture."""

    def __init__(self, caption: str = "", empty_text: str = "") -> None:
        super().__init__()
        self.caption, self.empty_text = caption, empty_text
        self.picture: Bytes | None = None
        self.annotate: Callable[[QPainter, QTransform], None] | None = None
        """Draws on top. The transform takes pixel centres to the widget."""
        self.tool: Tool | None = None
        self._zoom, self._focus = 1.0, QPointF(0.5, 0.5)
        self._linked: list[PictureView] = [self]
        self._last = QPointF()
        self.setMouseTracking(True)
        self.setMinimumSize(160, 140)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_picture(self, picture: Bytes | None) -> None:
        """Grey, RGB or RGBA."""
        self.picture = None if picture is None else np.ascontiguousarray(picture)
        self.update()

    def link(self, other: "PictureView") -> None:
        """Zoom and pan together."""
        self._linked = other._linked = [self, other]

    def fit(self) -> None:
        self._look(1.0, QPointF(0.5, 0.5))

    def to_widget(self) -> QTransform:
        height, width = (1, 1) if self.picture is None else self.picture.shape[:2]
        area = self._area()
        scale = self._zoom * min(area.width() / width, area.height() / height)
        corner = area.center() - QPointF(self._focus.x() * width, self._focus.y() * height) * scale
        return QTransform(scale, 0, 0, scale, corner.x() + scale / 2, corner.y() + scale / 2)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(CANVAS))
            painter.setPen(INK)
            area = self._area()
            painter.drawText(QRectF(8, 0, self.width() - 16, area.top()), Qt.AlignmentFlag.AlignVCenter, self.caption)
            if self.picture is None:
                painter.drawText(
                    area.adjusted(20, 0, -20, 0),
                    Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                    self.empty_text,
                )
                return
            transform, (height, width) = self.to_widget(), self.picture.shape[:2]
            painter.setClipRect(area)
            # Zoomed far in, single pixels are what one wants to see.
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, transform.m11() < 2.5)
            painter.drawImage(transform.mapRect(QRectF(-0.5, -0.5, width, height)), as_qimage(self.picture))
            if self.annotate:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.annotate(painter, transform)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        self._last = event.position()
        if self.tool:
            self.tool.press(*self._pixel(event.position()), event)
        elif event.button() is Qt.MouseButton.RightButton:
            self.fit()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None or self.picture is None:
            return
        moved, self._last = event.position() - self._last, event.position()
        (column, row), (height, width) = self._pixel(event.position()), self.picture.shape[:2]
        if self.tool and event.buttons():
            self.tool.drag(column, row, moved, event)
        elif event.buttons() & Qt.MouseButton.LeftButton:
            scale = self.to_widget().m11()
            self._look(self._zoom, self._focus - QPointF(moved.x() / width, moved.y() / height) / scale)
        self.hovered.emit(
            (round(column), round(row)) if -0.5 < column < width - 0.5 and -0.5 < row < height - 0.5 else None
        )

    def leaveEvent(self, event: QEvent | None) -> None:
        self.hovered.emit(None)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None or self.picture is None:
            return
        notches = event.angleDelta().y() / 120
        if self.tool:
            self.tool.roll(notches)
            return
        (column, row), (height, width) = self._pixel(event.position()), self.picture.shape[:2]
        zoom, held = (
            min(max(self._zoom * 1.25**notches, 1), _MOST_ZOOM),
            QPointF((column + 0.5) / width, (row + 0.5) / height),
        )
        self._look(zoom, held + (self._focus - held) * (self._zoom / zoom))

    def _look(self, zoom: float, focus: QPointF) -> None:
        slack = 0.5 - 0.5 / zoom
        for view in self._linked:
            view._zoom, view._focus = zoom, QPointF(*np.clip((focus.x(), focus.y()), 0.5 - slack, 0.5 + slack).tolist())
            view.update()

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, 1.6 * self.fontMetrics().height() * bool(self.caption), 0, 0)

    def _pixel(self, place: QPointF) -> tuple[float, float]:
        pixel = self.to_widget().inverted()[0].map(place)
        return pixel.x(), pixel.y()
