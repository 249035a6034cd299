"""The support face: the side that an object stands on. Through a break in its track it most likely keeps it down.

That holds however the camera has moved, so it tells near-symmetric poses apart where the old orientation says little.
"""

import math
from functools import cached_property

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import make_pose, turns_to_every_side
from dotrack.core.geometry.rigid import from_matrix, rotate_back
from dotrack.core.geometry.vectors import Vector, dot, vector_at
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.scene.planes import large_planes
from dotrack.core.tracking.scene.samples import sample_scene

OTHER_FACE = math.log(20)
"""The log-odds against each other side: one break in five turns an object over, onto one of five."""
_SAMPLES, _LEAST_AREA = 2000, math.pi
_TOUCHING = 0.2
"""Radii between its lowest point and a plane."""
_ROCKED, _LOWERED = make_pose(turns_to_every_side(math.radians(12))[1:], 0), 0.01
"""It does not stand if one of these tilts would lower its centre by so many radii: then a hand holds it on an edge."""
_EXTREMES = 1500
_SAME_SIDE = math.radians(30)


class Floors:
    """The planes of one image that an object could stand on."""

    def __init__(self, parts: Parts, image: DepthImage) -> None:
        self._parts, self._image, self._outlines = parts, image, parts.viewpoints.outline.reshape(-1, 6)

    @cached_property
    def _planes(self) -> Floats:
        samples = sample_scene(self._image, self._parts.radius, _SAMPLES).samples
        return large_planes(samples, np.random.default_rng(0), _LEAST_AREA)[0]

    def ups(self, pose: Floats) -> Floats:
        """(K, 3): the normals of those that a (4, 4) pose stands on, in the object's frame."""
        ups = np.empty((len(self._planes), 3))
        return ups[: _find_ups(self._outlines, self._planes, pose, ups)]


@kernel
def _find_ups(outlines: Floats32, planes: Floats, matrix: Floats, ups: Floats) -> int:
    pose, count = from_matrix(matrix), 0
    for index in range(len(planes)):
        normal = vector_at(planes, index, 0)
        up = rotate_back(pose, normal)
        upright = _resting_height(outlines, up)
        stands = abs(dot(normal, pose.origin) - planes[index, 3] - upright) < _TOUCHING
        for tilt in _ROCKED:
            rocked = rotate_back(pose, rotate_back(from_matrix(tilt), normal))
            stands = stands and _resting_height(outlines, rocked) > upright - _LOWERED
        ups[count, 0], ups[count, 1], ups[count, 2] = up
        count += stands
    return count


@jitted
def _resting_height(outlines: Floats32, up: Vector) -> float:
    """Of the centre, above a plane with this normal. The viewpoints' outlines hold the object's extreme points."""
    lowest = math.inf
    for index in range(0, len(outlines), 1 + len(outlines) // _EXTREMES):
        lowest = min(lowest, dot(up, vector_at(outlines, index, 0)))
    return -lowest


def is_on_other_face(parts: Parts, ups_then: Floats, ups_now: Floats) -> bool:
    """Whether it stood on something, stands on something, and no equivalent pose has the same side down."""
    symmetry = parts.symmetry
    if not (len(ups_then) and len(ups_now)) or len(symmetry.spins) > 1:
        return False
    ups_now = (ups_now @ symmetry.turns[:, :3, :3]).reshape(-1, 3)
    if len(symmetry.spins):  # it may have rolled, so only the axis's slope counts
        now, then = (np.arccos(np.clip(ups @ symmetry.spins[0, 3:], -1, 1)) for ups in (ups_now, ups_then))
        return bool(np.abs(now[:, None] - then).min() > _SAME_SIDE)
    return bool((ups_now @ ups_then.T).max() < math.cos(_SAME_SIDE))
