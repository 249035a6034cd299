"""Text for the user. File and model names can hold anything, so none of it is read as markup."""

import traceback

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from dotrack.core.errors import DotrackError


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    return label


def explain(error: BaseException) -> str:
    if isinstance(error, DotrackError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    traceback.print_exception(error)
    return f"dotrack met a bug ({type(error).__name__}: {error}). The terminal has the details."


class ErrorBanner(QWidget):
    """Shows the latest error without stopping anything."""

    def __init__(self) -> None:
        super().__init__()
        self.label = plain_label(wrap=True)
        self.label.setStyleSheet("background: #fbe3e1; color: #5f1410; padding: 8px; border-radius: 4px")
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = QPushButton("Dismiss")
        dismiss.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.addWidget(self.label, stretch=1)
        layout.addWidget(dismiss)
        self.hide()

    def tell(self, message: str) -> None:
        self.label.setText(message)
        self.show()
