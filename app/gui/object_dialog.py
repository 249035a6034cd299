"""Choosing a model and its first pose."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from dotrack.app.gui.fields import FileField
from dotrack.app.gui.messages import explain, plain_label
from dotrack.app.run import AUTO, REFERENCE, Target, first_pose
from dotrack.core.errors import DotrackError, InputError
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.library import SUFFIX, load_model, named_models
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source


class ObjectDialog(QDialog):
    chosen = pyqtSignal(Target, arguments=["target"])

    def __init__(self, parent: QWidget, recording: Source, model_file: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Add an object")
        self.setMinimumWidth(540)
        self._recording, self._first = recording, recording.numbers[0] if isinstance(recording, Recording) else 0
        self.problem = plain_label(wrap=True)

        # In both lists, the entry with no data stands for the file below it.
        self.model, self.model_file = QComboBox(), FileField("Choose a model", f"Models (*{SUFFIX})")
        self.model.addItem("From a file")
        for name, path in named_models().items():
            self.model.addItem(name, str(path))
        self.model_file.choose(model_file)
        self.pose, self.pose_file = QComboBox(), FileField("Choose a first pose", "All files (*)")
        self.pose.addItem("Find it automatically", AUTO)
        for object_id in self._reference_ids():
            self.pose.addItem(f"The recording's own, for object {object_id}", f"{REFERENCE}{object_id}")
        self.pose.addItem("From a file (4x4, in metres)")

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("&Model", self.model)
        form.addRow("Model file", self.model_file)
        form.addRow("First &pose", self.pose)
        form.addRow("Pose file", self.pose_file)
        form.addRow(self.problem)
        form.addRow(buttons)
        for choice in (self.model, self.pose):
            choice.currentIndexChanged.connect(self._enable_files)
        self._enable_files()

    def accept(self) -> None:
        model, init = self.model.currentData() or self.model_file.path, self.pose.currentData() or self.pose_file.path
        try:
            if not (model and init):
                raise InputError(f"Choose a {'pose' if model else 'model'} file.")
            if init != AUTO:
                first_pose(init, self._recording, self._first)
            target = Target(load_model(model, TrackingModel), init)
        except (DotrackError, OSError) as error:
            self.problem.setText(explain(error))
        else:
            self.chosen.emit(target)
            super().accept()

    def _reference_ids(self) -> list[int]:
        try:
            return sorted(self._recording.reference_poses(self._first))
        except DotrackError as error:
            self.problem.setText(explain(error))
            return []

    def _enable_files(self) -> None:
        self.model_file.setEnabled(self.model.currentData() is None)
        self.pose_file.setEnabled(self.pose.currentData() is None)
