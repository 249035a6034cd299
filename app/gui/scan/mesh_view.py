"""The scan in 3D, with the box that trims it."""

from itertools import product

import numpy as np

from dotrack.app.gui.scene_view import SceneView
from dotrack.app.gui.shell import Shell
from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.scanning.surface import Surface

_BOX = np.array([250, 190, 60])
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_EDGES = np.argwhere(np.abs(_CORNERS[:, None] - _CORNERS).sum(axis=2) == 1)
_BRIGHTEST = 245


class MeshView(SceneView):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell, "Mesh")
        self._surface: Surface | None = None
        self._box: Floats | None = None
        self._radius = 0.0
        self.ready.connect(self._draw)

    def show_surface(self, surface: Surface | None, box: Floats | None = None) -> None:
        """`box` is (2, 3): its lowest and its highest corner."""
        self._surface, self._box = surface, box
        self._draw()

    def _draw(self) -> None:
        if not self.canvas:
            return
        surface, box = self._surface, self._box
        self.keep_only({name for name, each in (("mesh", surface), ("box", box)) if each is not None})
        if box is not None:
            self.set_line("box", box[_CORNERS, range(3)][_EDGES].reshape(-1, 3), _BOX, "lines")
        if surface is None:
            self._radius = 0.0
            return
        mesh, colours = Mesh(surface.vertices, surface.triangles), surface.colours[surface.triangles[:, 0]]
        self.set_mesh(
            "mesh", mesh, np.eye(4), np.minimum(colours * _BRIGHTEST / (np.quantile(colours, 0.98) + 0.05), 255)
        )
        if mesh.radius > 1.2 * self._radius:  # otherwise the view stays as the user has turned it
            self._radius = mesh.radius
            self.look_at(mesh.centre, 3.6 * mesh.radius)
