"""A bar that lies over another widget, so that nothing moves under the cursor when it comes and goes."""

from PyQt6.QtCore import QEvent, QObject
from PyQt6.QtWidgets import QFrame, QWidget


class Floating(QFrame):
    """It is hidden at first."""

    def __init__(self, at_top: bool) -> None:
        super().__init__()
        self._at_top = at_top
        self.setAutoFillBackground(True)
        self.hide()

    def float_over(self, widget: QWidget) -> None:
        was_hidden = self.isHidden()
        QWidget.setParent(self, widget)
        self.setHidden(was_hidden)
        widget.installEventFilter(self)
        self.settle()

    def settle(self) -> None:
        """Call it when its text has changed."""
        if (under := self.parentWidget()) and (layout := self.layout()):
            layout.invalidate()
            height = self.heightForWidth(under.width()) if self.hasHeightForWidth() else self.sizeHint().height()
            self.setGeometry(0, 0 if self._at_top else under.height() - height, under.width(), height)
            self.raise_()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() is QEvent.Type.Resize:
            self.settle()
        return False
