"""A 3D view of points, lines and meshes. Where OpenGL does not work, it only says so."""

import functools
import importlib
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QShowEvent, QVector3D
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from dotrack.app.gui import display
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.theme import CANVAS
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import transform_points

_NO_OPENGL = "There is no 3D view, as OpenGL does not work here. `dotrack doctor` says how to mend that."


@functools.cache
def _opengl() -> Any:
    """pyqtgraph's 3D module, or None. Both the test and the import are slow."""
    try:
        return importlib.import_module("pyqtgraph.opengl") if display.opengl_version() else None
    except Exception:  # PyOpenGL raises every kind where a library is missing
        return None


class SceneView(QWidget):
    """Items have names, and their z axis is up. Until `ready` has come, calls do nothing."""

    ready = pyqtSignal(arguments=[])

    def __init__(self, shell: Shell, caption: str) -> None:
        super().__init__()
        self._shell, self._asked = shell, False
        self.canvas: Any = None
        self._items: dict[str, Any] = {}
        self.caption, self.notice = plain_label(caption, wrap=True), plain_label("Starting the 3D view…", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setStyleSheet(f"QLabel {{ background: {CANVAS}; color: #d5d8de; padding: 4px }}")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addWidget(self.caption)
        self._layout.addWidget(self.notice, stretch=1)
        self.setMinimumSize(160, 140)
        self.setToolTip("Drag to turn, Ctrl+drag to move, and roll the wheel to zoom")

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self._asked:
            self._asked = True
            self._shell.run(lambda _: _opengl(), self._start, "")

    def look_at(self, centre: Array, distance: float, elevation: float = 25, azimuth: float = -70) -> None:
        if self.canvas:
            self.canvas.setCameraPosition(QVector3D(*map(float, centre)), distance, elevation, azimuth)

    def set_points(self, name: str, points: Array, colours: Array, size: float) -> None:
        """(N, 3), with one RGB colour from 0 to 255 or one for each. The size is in pixels."""
        if item := self._item(name, "GLScatterPlotItem"):
            item.setData(pos=np.asarray(points, np.float32), color=_rgba(colours, len(points)), size=size)

    def set_line(self, name: str, points: Array, colours: Array, mode: str = "line_strip") -> None:
        if item := self._item(name, "GLLinePlotItem"):
            item.setData(pos=np.asarray(points, np.float32), color=_rgba(colours, len(points)), width=2, mode=mode)

    def set_mesh(self, name: str, mesh: Mesh, pose: Floats, colour: Array) -> None:
        if item := self._item(name, "GLMeshItem"):
            # Shaded here, as its normals may point either way.
            shades = 0.4 + 0.6 * np.abs(mesh.normals @ (pose[:3, :3].T @ (0.3, -0.7, 0.65)))
            corners = transform_points(pose, mesh.vertices).astype(np.float32)[mesh.triangles]
            colours = _rgba(shades[:, None] * colour, len(shades))[:, None].repeat(3, axis=1)
            item.setMeshData(vertexes=corners, vertexColors=colours, smooth=False, computeNormals=False)

    def keep_only(self, names: set[str]) -> None:
        for name in self._items.keys() - names:
            self.canvas.removeItem(self._items.pop(name))

    def _start(self, opengl: Any) -> None:
        if opengl is None:
            self.notice.setText(_NO_OPENGL)
            return
        self.canvas = opengl.GLViewWidget()
        self.canvas.setBackgroundColor(CANVAS)
        self.canvas.opts["fov"] = 45
        self.notice.hide()
        self._layout.addWidget(self.canvas, stretch=1)
        self.ready.emit()

    def _item(self, name: str, kind: str) -> Any:
        if self.canvas and name not in self._items:
            self._items[name] = getattr(_opengl(), kind)(glOptions="opaque")
            self.canvas.addItem(self._items[name])
        return self._items.get(name)


def _rgba(colours: Array, count: int) -> Array:
    rgba = np.ones((count, 4), np.float32)
    rgba[:, :3] = np.asarray(colours) / 255
    return rgba
