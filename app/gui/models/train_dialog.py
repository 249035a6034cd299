"""Training a model from a mesh. The dialog is not modal, so tracking goes on meanwhile."""

import time
from pathlib import Path

from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QDialog, QFormLayout, QLineEdit, QProgressBar, QWidget

from dotrack import training
from dotrack.app.drawing.portrait import portrait
from dotrack.app.gui.fields import FileField, button, choices, column, fill, row
from dotrack.app.gui.messages import explain, heading, plain_label
from dotrack.app.gui.picture_view import PictureView
from dotrack.app.gui.plot import Plot
from dotrack.app.gui.shell import SHAPE_FILES, Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.reports.model_report import describe_model
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.outer_surface import outer_surface
from dotrack.models import library
from dotrack.models.model_file import save_model
from dotrack.models.shapes import Shape, read_shape
from dotrack.trainers.progress import OnProgress, Progress

_UNITS: dict[str, object] = {"Automatic": None, "Metres": "m", "Centimetres": "cm", "Millimetres": "mm", "Inches": "in"}
_PREVIEW_TRIANGLES, _PREVIEW_SIDE = 8000, 360


class MeshPreview(PictureView):
    """Dragging turns the mesh."""

    def __init__(self) -> None:
        super().__init__(empty_text="Choose a mesh, or drop one on the main window.")
        self._mesh: Mesh | None = None
        self._angles = QPointF(25, 20)
        self.tool = self
        self.setMinimumSize(340, 340)
        self.setToolTip("Drag to turn it")

    def show_mesh(self, mesh: Mesh | None) -> None:
        self._mesh = mesh
        self.show_picture(portrait(mesh, _PREVIEW_SIDE, self._angles.x(), self._angles.y()) if mesh else None)

    def drag(self, column: float, row: float, moved: QPointF, event: QMouseEvent) -> None:
        self._angles += moved * 0.6
        self.show_mesh(self._mesh)

    def press(self, column: float, row: float, event: QMouseEvent) -> None: ...
    def roll(self, notches: float) -> None: ...


class TrainDialog(QDialog):
    track_requested = pyqtSignal(str, arguments=["model_file"])

    def __init__(self, shell: Shell) -> None:
        super().__init__(shell.window)
        self._shell = shell
        self._reading: Task | None = None
        self._training: Task | None = None
        self._shape: Shape | None = None
        self._trained: Path | None = None
        self._began = 0.0
        self.setWindowTitle("Train a model")
        self.resize(860, 470)
        self.mesh = FileField(
            "STEP, STL, OBJ, PLY, glTF, 3MF or a point cloud", lambda: shell.ask_file("Choose a mesh", SHAPE_FILES)
        )
        self.units, self.name = choices(_UNITS, "What one unit in the file is"), QLineEdit()
        self.name.setToolTip("Its name in the library")
        self.preview, self.size_label, self.status = MeshPreview(), heading(""), plain_label(wrap=True)
        self.size_note = plain_label(wrap=True, faint=True)
        self.status.setMinimumHeight(6 * self.fontMetrics().height())
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.bar, self.plot = (
            QProgressBar(),
            Plot(shell.theme, "Training error after each map: the coarse ones, then the fine", ["#4a8af4"]),
        )
        self.train_button = button("&Train", self._start, "Learn to track this object")
        self.track_button = button("Track &it", self._track, "Add the new model to the tracked objects")
        self.close_button = button("Close", self.reject, "Stop the training, or close")
        self.mesh.chosen.connect(self._read)
        self.units.currentIndexChanged.connect(self._show_size)
        self._lay_out()
        self._enable_controls()

    def reject(self) -> None:
        """Cancels the training if there is one, and otherwise closes."""
        if self._training:
            self._training.cancel()
            self._finish("Cancelled. Nothing was written.")
        else:
            super().reject()

    def offer(self, path: str) -> None:
        self.show()
        if not self._training:
            self.mesh.choose(path)

    def _lay_out(self) -> None:
        form = QFormLayout(fields := QWidget())
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("&Mesh", self.mesh)
        form.addRow("&Units", self.units)
        form.addRow("Size", self.size_label)
        form.addRow("", self.size_note)
        form.addRow("&Name", self.name)
        buttons = row(None, self.train_button, self.track_button, self.close_button)
        fill(
            self,
            row(
                (self.preview, 4),
                (column(fields, (self.plot, 1), self.bar, self.status, buttons), 5),
                margin=10,
                spacing=14,
            ),
        )

    def _read(self) -> None:
        path = Path(self.mesh.path)
        if self._reading:
            self._reading.cancel()

        def work(_: OnProgress) -> tuple[Shape, Mesh]:
            shape = read_shape(path)
            light = outer_surface(shape.surface()).simplified(_PREVIEW_TRIANGLES)
            portrait(light, 1)  # loads its code off the GUI thread
            return shape, light

        self._show_shape(None, None, "Reading the mesh…")
        self._reading = self._shell.tasks.start(
            work,
            lambda read: self._show_shape(read[0], read[1], ""),
            lambda error: self._show_shape(None, None, explain(error, "Choose another file.")),
        )

    def _show_shape(self, shape: Shape | None, light: Mesh | None, message: str) -> None:
        self._shape, self._trained = shape, None
        self.preview.show_mesh(light)
        self.name.setText(library.free_name(shape.path.stem) if shape else "")
        self.units.setCurrentIndex(0)
        self._finish(message)
        self._show_size()

    def _show_size(self) -> None:
        shape = self._shape and self._shape.in_units(self.units.currentData())
        self.size_label.setText(shape.size_in_words() if shape else "")
        origins = {"given": "as chosen", "declared": "as the file declares", "guessed": "guessed from its size"}
        self.size_note.setText(
            f"{shape.count_in_words()}, in {shape.units_in_words} ({origins[shape.units_from]})" if shape else ""
        )
        if shape:
            doubt = f"⚠ Choose the units above, as {shape.doubt()}.\n" if shape.doubt() else ""
            self.status.setText(f"{doubt}Check the size against the real object, then press Train.")

    def _start(self) -> None:
        if self._shape is None:
            return
        shape, name = self._shape.in_units(self.units.currentData()), self.name.text()

        def work(on_progress: OnProgress) -> tuple[Path, str]:
            subject, destination = training.trainable(shape), library.new_model_path(name)
            ensure_compiled("the trainer", on_progress)
            model = training.train_shape(subject, 0, on_progress)
            on_progress(Progress(1.0, "Saving"))  # the last chance to cancel
            save_model(model, destination)
            return destination, describe_model(model)

        self._trained, self._began = None, time.monotonic()
        self.plot.curves[0].setData([])
        self.status.setText("Starting…")
        self._training = self._shell.tasks.start(
            work, lambda outcome: self._succeed(*outcome), self._fail, self._show_progress, at_stake="The training"
        )
        self._enable_controls()

    def _show_progress(self, progress: Progress) -> None:
        if 100 * progress.fraction < self.bar.value() - 1:  # the training has begun, after the compiling
            self._began = time.monotonic()
        self.bar.setValue(round(100 * progress.fraction))
        seconds = (time.monotonic() - self._began) * (1 - progress.fraction) / max(progress.fraction, 1e-3)
        self.status.setText(
            f"{progress.activity}…" + (f"  About {seconds:.0f} s left." if progress.fraction > 0.08 else "")
        )
        if progress.errors:
            self.plot.curves[0].setData(
                range(1, 1 + len(progress.errors)),
                progress.errors,
                symbol="o",
                symbolSize=5,
                symbolPen=None,
                symbolBrush="#4a8af4",
            )
            self.plot.canvas.setYRange(0, max(progress.errors))

    def _succeed(self, path: Path, report: str) -> None:
        self._trained = path
        self._finish(f"{path.stem} is in the library.\n{report}")

    def _fail(self, error: Exception) -> None:
        self._finish(explain(error).replace(" (--units)", " above"))

    def _finish(self, message: str) -> None:
        self._training = None
        self.bar.setValue(100 if self._trained else 0)
        self.status.setText(message)
        self._enable_controls()

    def _track(self) -> None:
        self.hide()
        self.track_requested.emit(str(self._trained))

    def _enable_controls(self) -> None:
        for control in (self.mesh, self.units, self.name):
            control.setEnabled(self._training is None)
        self.train_button.setEnabled(self._training is None and self._shape is not None)
        self.track_button.setEnabled(self._trained is not None)
        (self.track_button if self._trained else self.train_button).setDefault(True)
        self.close_button.setText("Cancel" if self._training else "Close")
