"""The tables, floors and walls in an image, which a search leaves out. Lengths are in radii.

This is `geometry/planes.py` compiled, as it runs in every frame in which the object is lost.
"""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.vectors import add, cramers_minors, dot, length, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.scene.samples import AREA, BAND
from dotrack.core.tracking.terms.depth.ring import Plane, plane_through

_MOST_PLANES, _LEAST_AREA = 4, 8.0
"""In square radii. No face of the object can be larger than pi."""
_VOTERS, _JUDGES, _TRIALS = 1600, 400, 120
"""So many points stand for the image, and the first of those choose among so many planes."""
_LEAST_SHARE = 0.1
_REFITS = 3
"""Three noisy points tilt a plane, and then it holds only a strip of the table."""


def large_planes(samples: Floats, rng: np.random.Generator, least_area: float = _LEAST_AREA) -> tuple[Floats, Array]:
    """For the (N, 5) samples of `sample_scene`.

    Returns the (P, 4) normals and offsets, largest first and facing the camera, and which samples lie on none.
    """
    voters = samples[rng.integers(len(samples) or 1, size=min(_VOTERS, len(samples)))]
    planes, is_left = np.empty((_MOST_PLANES, 4)), np.ones(len(samples), bool)
    judges, corners = np.empty((BAND + 1, _JUDGES)), rng.random((_TRIALS, 3))
    return planes[: _find_planes(samples, voters, judges, corners, least_area, planes, is_left)], is_left


@kernel
def _find_planes(
    samples: Floats, voters: Floats, judges: Floats, corners: Floats, least_area: float, planes: Floats, is_left: Array
) -> int:
    least_area *= len(voters) / max(len(samples), 1)
    for count in range(len(planes)):
        plane, share = _best_trial(voters, judges, corners)
        if share < _LEAST_SHARE:
            return count
        for _ in range(_REFITS):
            plane = _refitted(plane, voters)
        voters, area = _without(plane, voters)
        if area < least_area:
            return count
        planes[count, 0], planes[count, 1], planes[count, 2] = plane.normal
        planes[count, 3] = plane.offset
        for index in range(len(samples)):
            is_left[index] &= not _holds(plane, samples, index)
    return len(planes)


@inlined
def _holds(plane: Plane, samples: Floats, index: int) -> bool:
    return bool(abs(dot(plane.normal, vector_at(samples, index, 0)) - plane.offset) < samples[index, BAND])


@jitted
def _best_trial(voters: Floats, judges: Floats, corners: Floats) -> tuple[Plane, float]:
    """RANSAC, with each trial's three `corners` from 0 to 1. Also the share of the voters that the plane holds.

    `judges` gets the first voters, a row to each coordinate, so that their votes are counted several at a time.
    """
    best, most, count = Plane((0.0, 0.0, 0.0), 0.0), 0, min(len(voters), _JUDGES)
    for index in range(count):
        for column in range(len(judges)):
            judges[column, index] = voters[index, column]
    for trial in range(len(corners) if count else 0):
        first, second, third = scaled(vector_at(corners, trial, 0), len(voters))
        plane = plane_through(
            vector_at(voters, int(first), 0), vector_at(voters, int(second), 0), vector_at(voters, int(third), 0)
        )
        votes = 0
        for index in range(count):
            point = judges[0, index], judges[1, index], judges[2, index]
            votes += abs(dot(plane.normal, point) - plane.offset) < judges[BAND, index]
        if votes > most and length(plane.normal) > 0.5:
            best, most = plane, votes
    return best, most / max(count, 1)


@jitted
def _refitted(plane: Plane, voters: Floats) -> Plane:
    """By least squares to the voters that it holds: a step of inverse iteration on their scatter."""
    middle = by_x = by_y = by_z = (0.0, 0.0, 0.0)
    count = 0
    for index in range(len(voters)):
        if _holds(plane, voters, index):
            middle, count = add(middle, vector_at(voters, index, 0)), count + 1
    middle = scaled(middle, 1.0 / max(count, 1))
    for index in range(len(voters)):
        if _holds(plane, voters, index):
            x, y, z = offset = subtract(vector_at(voters, index, 0), middle)
            by_x, by_y = add(by_x, scaled(offset, x)), add(by_y, scaled(offset, y))
            by_z = add(by_z, scaled(offset, z))
    old = plane.normal
    normal = normalised(cramers_minors(by_x, by_y, by_z, old))
    normal = normal if length(normal) > 0.5 else old
    return Plane(scaled(normal, -np.sign(dot(normal, middle))), -abs(dot(normal, middle)))


@jitted
def _without(plane: Plane, voters: Floats) -> tuple[Floats, float]:
    """The voters that it does not hold, moved to the front, and the area of the others."""
    kept, area = 0, 0.0
    for index in range(len(voters)):
        if _holds(plane, voters, index):
            area += voters[index, AREA]
        else:
            for column in range(voters.shape[1]):
                voters[kept, column] = voters[index, column]
            kept += 1
    return voters[:kept], area
