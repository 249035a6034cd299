"""Training a model from a mesh. The dialog is not modal, so tracking goes on meanwhile."""

import itertools
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from dotrack.app import training
from dotrack.app.gui.fields import FileField
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.task import Task
from dotrack.core.errors import about_file
from dotrack.models.library import SUFFIX, library_folder
from dotrack.models.shapes import METRES_PER_UNIT, SHAPE_SUFFIXES
from dotrack.trainers.progress import OnProgress, Progress


class TrainDialog(QDialog):
    track_requested = pyqtSignal(str, arguments=["model_file"])

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Train a model")
        self.setMinimumSize(620, 300)
        self._task: Task | None = None
        self._suggested = self._trained_file = ""

        self.mesh = FileField("Choose a mesh", f"Meshes ({' '.join(f'*{s} *{s.upper()}' for s in SHAPE_SUFFIXES)})")
        self.mesh.chosen.connect(self._suggest_destination)
        self.units = QComboBox()
        self.units.addItem("Guess from the size")
        for unit in METRES_PER_UNIT:
            self.units.addItem(unit, unit)
        self.destination = FileField("Save the model as", f"Models (*{SUFFIX})", saving=True)
        self.bar = QProgressBar()
        self.status = plain_label("Choose a PLY, OBJ or STL mesh of the object.", wrap=True)
        self.train_button, self.track_button = QPushButton("&Train"), QPushButton("Track &it")
        self.close_button = QPushButton()
        self.train_button.clicked.connect(self._start)
        self.track_button.clicked.connect(self._track)
        self.close_button.clicked.connect(self.reject)

        buttons = QHBoxLayout()
        buttons.addStretch()
        for button in (self.train_button, self.track_button, self.close_button):
            buttons.addWidget(button)
        form = QFormLayout()
        form.addRow("Mesh", self.mesh)
        form.addRow("Mesh &units", self.units)
        form.addRow("Save as", self.destination)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        layout.addWidget(self.bar)
        layout.addWidget(self.status, stretch=1)
        layout.addLayout(buttons)
        self._enable_controls()

    def reject(self) -> None:
        """Cancels the training if there is one, and otherwise closes."""
        if self._task:
            self._task.cancel()
            self.status.setText("Cancelling…")
        else:
            super().reject()

    def shut_down(self) -> None:
        if self._task:
            self._task.cancel()
            self._task.wait()

    def _suggest_destination(self) -> None:
        """A free name in the library, unless the user has chosen their own."""
        if self.mesh.path and self.destination.path in ("", self._suggested):
            stem = Path(self.mesh.path).stem
            names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
            paths = (library_folder() / f"{name}{SUFFIX}" for name in names)
            self._suggested = str(next(path for path in paths if not path.exists()))
            self.destination.choose(self._suggested)

    def _start(self) -> None:
        self._suggest_destination()
        if not self.mesh.path:
            self.status.setText("Choose a mesh first.")
            return
        mesh, destination, units = Path(self.mesh.path), Path(self.destination.path), self.units.currentData()

        def work(on_progress: OnProgress) -> str:
            if destination.parent == library_folder():
                with about_file(destination.parent):
                    destination.parent.mkdir(parents=True, exist_ok=True)
            training.check_destination(destination)
            shape = training.read_trainable(mesh, units)
            heading = f"{shape.description}\n\n"
            model = training.train_to_file(
                shape, destination, 0, lambda step: on_progress(Progress(step.fraction, f"{heading}{step.activity}…"))
            )
            return heading + training.describe_model(model)

        self._task, self._trained_file = Task(work), ""
        self._task.progressed.connect(self._show_progress)
        self._task.succeeded.connect(self._succeed)
        self._task.failed.connect(self._finish)
        self._task.cancelled.connect(self._finish)
        self.status.setText("Reading the mesh…")
        self._enable_controls()
        self._task.start()

    def _show_progress(self, progress: Progress) -> None:
        self.bar.setValue(round(100 * progress.fraction))
        self.status.setText(progress.activity)

    def _succeed(self, report: str) -> None:
        self._trained_file = self.destination.path
        self._finish(report)

    def _finish(self, message: str = "Cancelled. Nothing was written.") -> None:
        self.shut_down()
        self._task = None
        self.bar.setValue(100 if self._trained_file else 0)
        self.status.setText(message)
        self._enable_controls()

    def _track(self) -> None:
        self.hide()
        self.track_requested.emit(self._trained_file)

    def _enable_controls(self) -> None:
        for control in (self.mesh, self.units, self.destination, self.train_button):
            control.setEnabled(self._task is None)
        self.track_button.setEnabled(bool(self._trained_file))
        self.close_button.setText("Cancel" if self._task else "Close")
