"""Small widgets and layouts that pages and dialogs share."""

import os
from collections.abc import Callable

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)


class FileField(QWidget):
    """A path that is typed or browsed for."""

    chosen = pyqtSignal(arguments=[])

    def __init__(self, hint: str, browse: Callable[[], str]) -> None:
        super().__init__()
        self.edit, self._announced = QLineEdit(), ""
        self.edit.setPlaceholderText(hint)
        self.edit.editingFinished.connect(self._note_typing)
        QWidget.setFocusProxy(self, self.edit)
        more = QToolButton()
        more.setText("…")
        more.setToolTip("Browse")
        more.clicked.connect(lambda: self.choose(path) if (path := browse()) else None)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.edit)
        layout.addWidget(more)

    @property
    def path(self) -> str:
        return os.path.expanduser(self.edit.text().strip())  # noqa: PTH111 (Path would turn "" into ".")

    def choose(self, path: str) -> None:
        self._announced = path
        self.edit.setText(path)
        self.chosen.emit()

    def _note_typing(self) -> None:
        if self.path != self._announced:
            self.choose(self.path)


def button(text: str, respond: Callable[[], object], tip: str) -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(tip)
    made.clicked.connect(lambda: respond())
    return made


def action_button(action: QAction, with_text: bool = True) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    made.setAutoRaise(not with_text)
    if with_text:
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return made


def choices(options: dict[str, object], tip: str) -> QComboBox:
    """`currentData` is the chosen value."""
    box = QComboBox()
    for text, value in options.items():
        box.addItem(text, value)
    box.setToolTip(tip)
    return box


Part = QWidget | tuple[QWidget, int] | None
"""A widget, one with its stretch, or None for empty space."""


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QWidget:
    return _boxed(QBoxLayout.Direction.LeftToRight, parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QWidget:
    return _boxed(QBoxLayout.Direction.TopToBottom, parts, margin, spacing)


def fill(widget: QWidget, content: QWidget) -> None:
    layout = QHBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(content)


def _boxed(direction: QBoxLayout.Direction, parts: tuple[Part, ...], margin: int, spacing: int) -> QWidget:
    box = QWidget()
    layout = QBoxLayout(direction, box)
    layout.setContentsMargins(*[margin] * 4)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, tuple):
            layout.addWidget(part[0], part[1])
        else:
            layout.addWidget(part)
    return box
