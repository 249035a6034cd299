"""How the depth and the models are drawn."""

from PyQt6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QWidget

from dotrack.app.drawing.overlay import COLOUR_MAPS
from dotrack.app.gui.fields import choices, row
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell

_PAINTED = "Learned colours"


class LookPanel(QWidget):
    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._settings, self._session = shell.settings, session
        self.colour_map = choices({name: name for name in COLOUR_MAPS}, "The colours of the depth view")
        self.shading = choices({name: name for name in ("Shaded", "Outline", _PAINTED)}, "How the models are drawn")
        self.axes, self.automatic = QCheckBox("Axes"), QCheckBox("Automatic")
        self.axes.setToolTip("The mesh file's own: x red, y green, z blue")
        self.automatic.setToolTip("Suit the range to the first frame")
        self.near, self.far = _metres("The near end of the colours"), _metres("The far end of the colours")
        self.colour_map.setCurrentText(self._settings.get("colour map", "Magma"))
        self.shading.setCurrentText(self._settings.get("models", "Shaded"))
        self.axes.setChecked(self._settings.get("axes", True))
        self.automatic.setChecked(True)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Models", row((self.shading, 1), (self.axes, 1)))
        form.addRow("Depth", row((self.colour_map, 1), (self.automatic, 1)))
        form.addRow("Range", row(self.near, self.far))
        for signal in (self.colour_map.activated, self.shading.activated, self.axes.clicked, self.automatic.clicked):
            signal.connect(self._apply)
        for end in (self.near, self.far):
            end.valueChanged.connect(self._take_over_range)
        self._apply()

    def show_range(self, near_far: tuple[float, float]) -> None:
        if not self.automatic.isChecked():
            return
        for end, metres in zip((self.near, self.far), near_far, strict=True):
            if not end.hasFocus():
                end.blockSignals(True)
                end.setValue(metres)
                end.blockSignals(False)

    def _take_over_range(self) -> None:
        self.automatic.setChecked(False)
        self._apply()

    def _apply(self) -> None:
        near_far = (
            None if self.automatic.isChecked() else (self.near.value(), max(self.far.value(), self.near.value() + 0.01))
        )
        colour_map, axes, look = self.colour_map.currentText(), self.axes.isChecked(), self.shading.currentText()
        self._session.restyle(
            colour_map=colour_map, near_far=near_far, shaded=look != "Outline", painted=look == _PAINTED, axes=axes
        )
        for key, value in {"colour map": colour_map, "models": look, "axes": axes}.items():
            self._settings.set(key, value)


def _metres(tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(0, 30)
    box.setSingleStep(0.05)
    box.setSuffix(" m")
    box.setToolTip(tip)
    box.setKeyboardTracking(False)
    return box
