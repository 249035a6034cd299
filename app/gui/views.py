"""The colour and depth views."""

import pyqtgraph as pg
from PyQt6.QtWidgets import QHBoxLayout, QWidget

from dotrack.app.playback import Shown
from dotrack.core.arrays import Bytes

_BACKGROUND, _CAPTION = "#1b1d21", "#d5d8de"


class ImageView(QWidget):
    """A captioned picture. The wheel zooms and dragging pans."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self._caption_text = title, ""
        canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground(_BACKGROUND)
        self._caption = canvas.addLabel(title, row=0, col=0, color=_CAPTION)
        self.box = canvas.addViewBox(row=1, col=0, lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self.item = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self.item)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(canvas)

    def show_picture(self, picture: Bytes | None, note: str) -> None:
        if picture is None:
            self.item.clear()
        else:
            self.item.setImage(picture, autoLevels=False)
        caption = f"{self._title} ({note})" if note else self._title
        if caption != self._caption_text:
            self._caption_text = caption
            self._caption.setText(caption)


class FrameViews(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.colour_view, self.depth_view = ImageView("Colour"), ImageView("Depth")
        self._note = ""
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.colour_view)
        layout.addWidget(self.depth_view)

    def reset(self, simulated: bool) -> None:
        self._note = "simulated camera" if simulated else ""
        for view in (self.colour_view, self.depth_view):
            view.show_picture(None, self._note)
            view.box.enableAutoRange()

    def show_frame(self, shown: Shown) -> None:
        colour = shown.pictures.colour
        self.colour_view.show_picture(colour, "none in this recording" if colour is None else self._note)
        self.depth_view.show_picture(shown.pictures.depth, self._note)
