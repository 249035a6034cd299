"""What registration knows about a shape.

Kernels work in the *unit frame*: the shape's axes, centred on its bounding box and scaled to fit [-1, 1]. A plane set
lies in z = 0 with its normals in that plane, so that the same code serves it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from dotrack.core.arrays import Array, Floats, Floats32

TABLE_SPAN = 1.4
"""The table of nearest points covers this far to each side of the centre."""


class Stage(NamedTuple):
    """A sequence of update maps, and the feature that they read."""

    anchors: Floats32
    """(A, 6): points and normals."""
    reach: float
    rooted: bool
    """Whether the feature is the square root of the paper's, with a bias."""
    maps: Floats32
    """(T, 6, 2 A + 1)."""
    max_steps: int


class Surface(NamedTuple):
    points: Floats32
    """(N, 6): dense points and normals."""
    nearest: Array
    """(X, Y, Z) uint16: for each voxel, the row of the nearest point."""
    spacing: float
    """Between neighbouring points."""


@dataclass(frozen=True, eq=False)
class RegistrationModel:
    """A trained shape. Get one from `dotrack.train_registration` or `dotrack.load_model`."""

    name: str
    dimensions: int
    """3, or 2 for a plane set."""
    centre: Floats
    """(3,): the unit frame's origin, in the shape's own units."""
    scale: float
    """Half of the longest side, in the shape's own units."""
    routes: tuple[tuple[Stage, ...], ...]
    """Each is a whole way from a start to a pose. The first is for any scene, and the others are each for a cluttered
    scan from one side."""
    surface: Surface
    settings: dict[str, object]
    """How it was trained, for the record."""

    @property
    def points(self) -> Floats:
        """(N, dimensions): the shape, in its own frame and units."""
        return (self.surface.points[:, :3] * self.scale + self.centre)[:, : self.dimensions]
