"""Form fields that dialogs share."""

import os

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QPushButton, QWidget


class FileField(QWidget):
    """A path that is typed or browsed for."""

    chosen = pyqtSignal(arguments=[])

    def __init__(self, title: str, name_filter: str, saving: bool = False) -> None:
        super().__init__()
        self._title, self._filter, self._saving = title, name_filter, saving
        self.edit = QLineEdit()
        self.edit.editingFinished.connect(self.chosen)
        browse = QPushButton("Browse…")
        browse.setAutoDefault(False)
        browse.clicked.connect(self._browse)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.edit)
        layout.addWidget(browse)

    @property
    def path(self) -> str:
        return os.path.expanduser(self.edit.text().strip())  # noqa: PTH111 (Path would turn "" into ".")

    def choose(self, path: str) -> None:
        self.edit.setText(path)
        self.chosen.emit()

    def _browse(self) -> None:
        ask = QFileDialog.getSaveFileName if self._saving else QFileDialog.getOpenFileName
        if path := ask(self, self._title, self.path, self._filter)[0]:
            self.choose(path)
