"""How much is cut off each side of a scan."""

import numpy as np
from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QGridLayout, QSpinBox, QWidget

from dotrack.app.gui.messages import plain_label
from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import Mesh

_SIDES = ("Left", "Right"), ("Front", "Back"), ("Bottom", "Top")
"""By axis, the low one first."""


class TrimBox(QWidget):
    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.cuts = {name: QSpinBox() for pair in _SIDES for name in pair}
        self._bounds = np.zeros((2, 3))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, (name, cut) in enumerate(self.cuts.items()):
            cut.setSuffix(" mm")
            cut.setKeyboardTracking(False)
            cut.setToolTip(f"Cut this much off the {name.lower()}")
            cut.valueChanged.connect(self.changed)
            grid.addWidget(plain_label(name), index // 2, 2 * (index % 2))
            grid.addWidget(cut, index // 2, 2 * (index % 2) + 1)

    @property
    def corners(self) -> Floats | None:
        """(2, 3) in metres: the lowest and the highest. None if nothing is cut."""
        cuts = np.array([cut.value() for cut in self.cuts.values()]).reshape(3, 2).T / 1000
        return self._bounds + cuts * [[1], [-1]] if cuts.any() else None

    def fit_to(self, mesh: Mesh) -> None:
        self._bounds = np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])
        for index, cut in enumerate(self.cuts.values()):
            cut.blockSignals(True)
            cut.setRange(0, int(1000 * mesh.extent[index // 2]))
            cut.setValue(0)
            cut.blockSignals(False)
