"""Which side an object stands on. Through a break in its track it most likely keeps that side down.

That holds however the camera has moved, so it tells look-alikes apart where the old turn says little.
Poses are in the unit frame.
"""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import turns_to_every_side
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.search.large_planes import large_planes
from dotrack.core.tracking.search.scene_samples import sample_scene

TIPPED = math.log(20)
"""The log-odds against each other side: one break in five turns an object over, onto one of five."""
_SAMPLES, _LEAST_AREA = 2000, math.pi
_TOUCHING = 0.2
"""Radii between its lowest point and a plane."""
_ROCKED, _LOWERED = turns_to_every_side(math.radians(12)), 0.01
"""It does not stand if one of these turns would lower its centre by so many radii: then a hand holds it on an edge."""
_EXTREMES = 1500
_SAME_SIDE = math.radians(30)


class Floors:
    """The planes of one image that an object could stand on."""

    def __init__(self, parts: Parts, image: DepthImage) -> None:
        samples = sample_scene(image, parts.radius, _SAMPLES).samples
        outlines = parts.views.outline.reshape(-1, 6)
        self.image, self._points = image, outlines[:: 1 + len(outlines) // _EXTREMES, :3].astype(np.float64)
        self._planes = large_planes(samples, np.random.default_rng(0), _LEAST_AREA)[0]

    def ups(self, pose: Floats) -> Floats:
        """(K, 3): the normals of those that a (4, 4) pose stands on, in the object's frame."""
        normals, heights = self._planes[:, :3], self._planes[:, :3] @ pose[:3, 3] - self._planes[:, 3]
        ups = normals @ _ROCKED @ pose[:3, :3]
        upright, *rocked = -(ups @ self._points.T).min(axis=2)  # how high the centre would rest
        stands = (np.abs(heights - upright) < _TOUCHING) & (np.min(rocked, axis=0) > upright - _LOWERED)
        return np.asarray(ups[0].compress(stands, axis=0))


def is_tipped(parts: Parts, ups_then: Floats, ups_now: Floats) -> bool:
    """Whether it stood on something, stands on something, and no equivalent pose has the same side down."""
    symmetry = parts.symmetry
    if not (len(ups_then) and len(ups_now)) or len(symmetry.spins) > 1:
        return False
    ups_now = (ups_now @ symmetry.turns[:, :3, :3]).reshape(-1, 3)
    if len(symmetry.spins):  # it may have rolled, so only the axis's slope counts
        now, then = (np.arccos(np.clip(ups @ symmetry.spins[0, 3:], -1, 1)) for ups in (ups_now, ups_then))
        return bool(np.abs(now[:, None] - then).min() > _SAME_SIDE)
    return bool((ups_now @ ups_then.T).max() < math.cos(_SAME_SIDE))
