"""What a scan gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Bytes, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose
from dotrack.core.scanning.surface import Surface

_WHOLE = 0.05
"""A smaller missing share is not worth a word."""


@dataclass(frozen=True, eq=False)
class Scan:
    """In metres. It stands on z = 0 around the z axis, and the side that the camera saw first faces -y."""

    surface: Surface
    has_colours: bool
    poses: Mapping[int, Floats]
    """(4, 4) `camera_from_object` in the frames that were kept, and in the last that showed it, by their number."""
    unseen_sides: tuple[str, ...]
    """Among front, right, back, left, top and underside."""

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.surface.vertices, self.surface.triangles)

    @property
    def colours(self) -> Bytes | None:
        """(V, 3) RGB for the mesh's vertices. None if the source had no colour."""
        return np.rint(255 * self.surface.colours.clip(0, 1)).astype(np.uint8) if self.has_colours else None

    @cached_property
    def missing(self) -> float:
        """The least share of the surface, from 0 to 1, that it would take to close the mesh."""
        opening = float(np.linalg.norm(self.surface.opening()))
        return opening / (opening + float(self.surface.vertex_areas().sum()))

    def trimmed(self, low: ArrayLike, high: ArrayLike) -> "Scan":
        """What lies in the box between two corners. It is cut off flat, and stands on its origin again."""
        surface = self.surface.cut_to(np.asarray(low, float), np.asarray(high, float))
        if not len(surface.triangles):
            raise InputError("nothing of the scan is inside that box")
        least, most = surface.vertices.min(axis=0), surface.vertices.max(axis=0)
        origin = np.append((least + most)[:2] / 2, least[2])
        poses = {number: pose @ make_pose(np.eye(3), origin) for number, pose in self.poses.items()}
        return replace(self, surface=surface.moved(make_pose(np.eye(3), -origin)), poses=poses)

    def size_in_words(self) -> str:
        return " x ".join(f"{1000 * side:.1f}" for side in self.mesh.extent) + " mm"

    def describe(self) -> str:
        sentences = [f"{self.size_in_words()}, {len(self.surface.triangles):,} triangles."]
        if self.missing > _WHOLE:
            sentences.append(f"At least {self.missing:.0%} of it is missing, so it tracks only from the sides seen.")
        if self.unseen_sides:
            sentences.append(f"Not seen: {', '.join(self.unseen_sides)}.")
        return " ".join(sentences)
