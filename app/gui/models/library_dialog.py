"""The library: bundled and user models with thumbnails."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QIcon, QPixmap, QShowEvent
from PyQt6.QtWidgets import QDialog, QInputDialog, QListView, QListWidget, QListWidgetItem, QMessageBox

from dotrack.app.drawing.portrait import portrait
from dotrack.app.gui.fields import button, column, fill, row
from dotrack.app.gui.icons import icon
from dotrack.app.gui.messages import ask, explain, plain_label, plain_tip
from dotrack.app.gui.picture_view import as_qimage
from dotrack.app.gui.shell import MODEL_FILES, Shell
from dotrack.app.reports.model_report import describe_model
from dotrack.core.arrays import Bytes
from dotrack.core.errors import DotrackError
from dotrack.core.tracking.model import TrackingModel
from dotrack.models import library
from dotrack.models.model_file import KINDS, read_model

_THUMBNAIL = 112


@dataclass(frozen=True, eq=False)
class _Entry:
    path: Path
    description: str
    thumbnail: Bytes | None
    """Only a tracking model has one."""


class LibraryDialog(QDialog):
    chosen = pyqtSignal(str, arguments=["model_file"])

    def __init__(self, shell: Shell, train: QAction) -> None:
        super().__init__(shell.window)
        self._shell = shell
        self._entries: list[_Entry] = []
        self.setWindowTitle("Model library")
        self.resize(740, 500)
        self.models, self.details = QListWidget(), plain_label("Reading the library…", wrap=True)
        self.models.setViewMode(QListView.ViewMode.IconMode)
        self.models.setMovement(QListView.Movement.Static)
        self.models.setResizeMode(QListView.ResizeMode.Adjust)
        self.models.setIconSize(QSize(_THUMBNAIL, _THUMBNAIL))
        self.models.setGridSize(QSize(_THUMBNAIL + 28, _THUMBNAIL + 2 * self.fontMetrics().height()))
        self.models.currentRowChanged.connect(self._show_details)
        self.models.itemDoubleClicked.connect(self._track)
        self.details.setMinimumHeight(5 * self.fontMetrics().height())
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.track_button = button("&Track it", self._track, "Add the selected model to the tracked objects")
        self.track_button.setDefault(True)
        self.import_button = button("&Import…", self._import, "Copy a .dotrack file into the library")
        self.export_button = button("&Export…", self._export, "Copy the selected model to a file, to share it")
        self.rename_button = button("&Rename…", self._rename, "Bundled models keep their names")
        self.delete_button = button("&Delete", self._delete, "Bundled models cannot be deleted")
        new = button("Train a &new one…", train.trigger, train.toolTip())
        new.clicked.connect(self.hide)
        managing = new, self.import_button, self.export_button, self.rename_button, self.delete_button
        buttons = row(*managing, None, self.track_button, button("Close", self.reject, "Close the library"))
        fill(self, column((self.models, 1), self.details, buttons, margin=10))

    def showEvent(self, event: QShowEvent | None) -> None:
        self._change(lambda: None)

    def _change(self, change: Callable[[], Path | None]) -> None:
        """Make the change, list the library anew, and select the file that it gives."""

        def work(_: object) -> tuple[Path | None, list[_Entry]]:
            return change(), [_entry(path) for path in library.model_files()]

        self._shell.tasks.start(
            work, lambda outcome: self._list(*outcome), lambda error: self.details.setText(explain(error))
        )

    def _list(self, selected: Path | None, entries: list[_Entry]) -> None:
        self.models.clear()
        self._entries = entries
        for entry in entries:
            picture = (
                icon("file-outline")
                if entry.thumbnail is None
                else QIcon(QPixmap.fromImage(as_qimage(entry.thumbnail)))
            )
            QListWidgetItem(picture, entry.path.stem, self.models).setToolTip(plain_tip(str(entry.path)))
        self.models.setCurrentRow(next((index for index, entry in enumerate(entries) if entry.path == selected), 0))

    def _current(self) -> _Entry | None:
        return self._entries[self.models.currentRow()] if 0 <= self.models.currentRow() < len(self._entries) else None

    def _show_details(self) -> None:
        entry = self._current()
        self.details.setText(entry.description if entry else "")
        self.track_button.setEnabled(bool(entry and entry.thumbnail is not None))
        self.export_button.setEnabled(entry is not None)
        for each in (self.rename_button, self.delete_button):
            each.setEnabled(bool(entry and not library.is_bundled(entry.path)))

    def _track(self) -> None:
        if (entry := self._current()) and entry.thumbnail is not None:
            self.chosen.emit(str(entry.path))
            self.accept()

    def _import(self) -> None:
        if path := self._shell.ask_file("Import a model", MODEL_FILES):
            self._change(lambda: library.import_model(Path(path)))

    def _export(self) -> None:
        entry, kinds = self._current(), {MODEL_FILES: library.SUFFIX}
        if entry and (path := self._shell.ask_destination("Export the model", entry.path.name, kinds)[0]):
            self._shell.tasks.start(
                lambda _: library.export_model(entry.path, Path(path)),
                lambda _: self.details.setText(f"Wrote {path}."),
                lambda error: self.details.setText(explain(error, "Choose another name or place.")),
            )

    def _rename(self) -> None:
        if entry := self._current():
            name, accepted = QInputDialog.getText(self, "Rename", "The new name:", text=entry.path.stem)
            if accepted:
                self._change(lambda: library.rename_model(entry.path, name))

    def _delete(self) -> None:
        answers = QMessageBox.StandardButton
        if (entry := self._current()) and ask(
            self, f"Delete {entry.path.stem} for good?", answers.Yes | answers.Cancel
        ) is answers.Yes:
            self._change(entry.path.unlink)


def _entry(path: Path) -> _Entry:
    try:
        model = read_model(path)
    except DotrackError as error:
        return _Entry(path, explain(error), None)
    if not isinstance(model, TrackingModel):
        return _Entry(path, f"{path.stem} is a {KINDS[type(model)].name} model, and is not for tracking.", None)
    size = " x ".join(f"{1000 * side:.0f}" for side in model.mesh.extent)
    origin = "bundled" if library.is_bundled(path) else "your own"
    return _Entry(
        path, f"{path.stem} ({origin}), {size} mm\n{describe_model(model)}", portrait(model.mesh, 2 * _THUMBNAIL)
    )
