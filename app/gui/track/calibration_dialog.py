"""Supplying or correcting what a source says about its camera."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit

from dotrack.app.gui.fields import FileField, choices
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.shell import Shell
from dotrack.app.runs.sources import SourceOptions

_SCALES: dict[str, object] = {
    "As the recording says": None,
    "1 mm": 0.001,
    "0.25 mm (L515)": 0.00025,
    "0.2 mm (TUM)": 0.0002,
    "0.125 mm (SR300)": 0.000125,
    "0.1 mm": 0.0001,
    "1 cm": 0.01,
    "1 m": 1.0,
}
_ALONG: dict[str, object] = {"z, as cameras measure it": "z", "The length of the ray": "ray"}


class CalibrationDialog(QDialog):
    """It stays open until the source has opened with what it holds."""

    submitted = pyqtSignal(arguments=[])

    def __init__(self, shell: Shell, message: str, given: SourceOptions) -> None:
        super().__init__(shell.window)
        self.setWindowTitle("Calibration")
        self.setMinimumWidth(520)
        self.intrinsics = FileField(
            "A file, or fx, fy, cx, cy in pixels", lambda: shell.ask_file("Choose the intrinsics", "All files (*)")
        )
        self.intrinsics.choose(given.intrinsics or "")
        own = {} if given.depth_scale in _SCALES.values() else {f"{given.depth_scale:g} m": given.depth_scale}
        self.depth_scale = choices({**_SCALES, **own}, "What one step of the depth image's values is")
        self.depth_along = choices(_ALONG, "Some renderers give the distance from the camera's centre")
        for box, value in ((self.depth_scale, given.depth_scale), (self.depth_along, given.depth_along)):
            box.setCurrentIndex([box.itemData(index) for index in range(box.count())].index(value))
        self.no_depth = QCheckBox("&Colour alone, with no depth")
        self.no_depth.setToolTip("For a video or photographs. Then place each object by hand")
        self.no_depth.setChecked(not given.with_depth)
        self.topic = QLineEdit(given.topic or "")
        self.topic.setPlaceholderText("Only where a bag or a BOP scene has several")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        self.problem = plain_label(message, wrap=True)
        self.problem.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)  # it may hold numbers
        form.addRow(self.problem)
        form.addRow("&Intrinsics", self.intrinsics)
        form.addRow("", self.no_depth)
        form.addRow("&Depth unit", self.depth_scale)
        form.addRow("Depth &along", self.depth_along)
        form.addRow("&Topic or sensor ", self.topic)
        form.addRow(buttons)

    def accept(self) -> None:
        self.submitted.emit()

    def show_problem(self, message: str) -> None:
        self.problem.setText(f"⚠ {message}")
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    @property
    def options(self) -> SourceOptions:
        scale, along = self.depth_scale.currentData(), self.depth_along.currentData()
        topic = self.topic.text().strip() or None
        return SourceOptions(self.intrinsics.path or None, scale, topic, along, not self.no_depth.isChecked())
