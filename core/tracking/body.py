"""What is tracked: a list of links. A rigid object is one link.

A link's frame has its mesh's axes, and its origin at the mesh's centre. The body's pose is that of its first link, the
root, which also gives the body its size, its symmetries and DO's maps. Joints would make each `Placement` depend on
their values, and add a column for each to its Jacobian.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.model import Parts


class Link(NamedTuple):
    parts: Parts
    root_from_link: Floats
    """(4, 4), in metres."""


class Placement(NamedTuple):
    """A link's place in its body, as kernels take it."""

    link: int
    root_from_link: Floats
    jacobian: Floats
    """(6, 6): its twist for a twist of the root. Each twist is in its own link's frame and radii."""


class Body:
    def __init__(self, links: Sequence[Link]) -> None:
        self.links, self.root, self.radius = links, links[0].parts, links[0].parts.radius
        self.sizes = [link.parts.sizes() for link in links]
        self.placements = [
            Placement(index, np.array(link.root_from_link, float, order="C"), _jacobian(link, self.radius))
            for index, link in enumerate(links)
        ]

    @classmethod
    def rigid(cls, parts: Parts) -> "Body":
        return cls([Link(parts, np.eye(4))])


def _jacobian(link: Link, root_radius: float) -> Floats:
    """For a link at (R, t): w' = R^T w, and v' = R^T (v + w x t)."""
    back, (x, y, z), radius = link.root_from_link[:3, :3].T, link.root_from_link[:3, 3], link.parts.radius
    jacobian = np.zeros((6, 6))
    jacobian[:3, :3], jacobian[3:, 3:] = back, back * (root_radius / radius)
    jacobian[3:, :3] = back @ ((0, z, -y), (-z, 0, x), (y, -x, 0)) / radius
    return jacobian
