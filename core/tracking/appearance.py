"""What an object looks like: a colour for each of many small patches of its surface."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.spread import spread

PATCHES = 2048
FROM_MESH = 0.005
"""The weight of a colour that the mesh's file gave. It may be a CAD program's, so any real view outweighs it."""


class Appearance(NamedTuple):
    patches: Floats32
    """(N, 6): points and outward normals, in the unit frame. Any leading part is evenly spread."""
    colours: Floats32
    """(N, 3) RGB, from 0 to 255."""
    weights: Floats32
    """(N,): in how many views each was seen (oblique ones count less), or FROM_MESH, or 0 if it is unknown."""

    @property
    def known_share(self) -> float:
        return float(np.mean(self.weights > 0))

    @property
    def seen_share(self) -> float:
        """Of the surface, by a camera."""
        return float(np.mean(self.weights > FROM_MESH))


class ColouredPoints(NamedTuple):
    """A mesh's own colours, as many points on its surface."""

    points: Floats
    """(N, 3)."""
    colours: Floats
    """(N, 3) RGB, from 0 to 255."""


def blank_appearance(surface: Floats32) -> Appearance:
    """For the (V, N, 6) surface that a model's viewpoints show. The same surface gives the same patches."""
    samples = surface.reshape(-1, 6)
    patches = spread(samples[np.random.default_rng(0).integers(len(samples), size=3 * PATCHES)], PATCHES)
    return Appearance(patches, np.zeros((PATCHES, 3), np.float32), np.zeros(PATCHES, np.float32))
