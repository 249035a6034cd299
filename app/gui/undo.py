"""A document's edits on Qt's undo stack."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QUndoCommand, QUndoStack

from dotrack.app.document.document import Document, Edit


class _Command(QUndoCommand):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit.text)
        self._edit, self._is_applied = edit, True

    def undo(self) -> None:
        self._edit.swap()
        self._is_applied = False

    def redo(self) -> None:
        """Qt also calls this on a push, when the edit has been made already."""
        if not self._is_applied:
            self._edit.swap()
        self._is_applied = True


class UndoStack(QUndoStack):
    grown = pyqtSignal(arguments=[])
    """Qt's own signals also come while the stack is being destroyed."""
    _edited = pyqtSignal(arguments=[])

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._edited.connect(self.catch_up)
        self.watch(document)

    def watch(self, document: Document) -> None:
        self._document, document.on_new_edit = document, self._edited.emit
        self.clear()

    def catch_up(self) -> None:
        """A worker's edit reaches this thread a moment after it has begun."""
        for edit in self._document.take_new_edits():
            self.push(_Command(edit))
            self.grown.emit()
