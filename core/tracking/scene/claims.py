"""Whether two tracked poses lay claim to the same piece of the scene."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.rigid import from_matrix, transform, transform_back
from dotrack.core.geometry.vectors import dot, scaled, subtract, vector_at
from dotrack.core.tracking.model import Parts, Viewpoints, nearest_direction
from dotrack.core.tracking.sensor import depth_tolerance

_POINT_SPACING = 0.17
"""About how far a place on the visible surface can be from the nearest stored point, in radii."""
_TESTED_POINTS = 48
_CLASH = 0.3
"""Objects that touch share less of their visible surface than this."""


@dataclass(frozen=True, eq=False)
class Claim:
    parts: Parts
    pose: Floats
    """In the unit frame."""

    @cached_property
    def centre(self) -> list[float]:
        """In metres, in the camera's frame."""
        return list((self.parts.radius * self.pose[:3, 3]).tolist())

    def covers(self, points: Floats) -> Array:
        """Which of (N, 3) points, in metres in the camera's frame, lie on the visible surface."""
        covered = np.empty(len(points), bool)
        _mark_covered(self.parts.viewpoints, self.pose, self.parts.radius, np.ascontiguousarray(points), covered)
        return covered

    def clashes_with(self, other: "Claim") -> bool:
        if math.dist(self.centre, other.centre) > self.parts.radius + other.parts.radius:
            return False
        return bool(self.covers(other.points()).mean() > _CLASH or other.covers(self.points()).mean() > _CLASH)

    def points(self) -> Floats:
        """(N, 3) spread over the visible surface, in metres in the camera's frame."""
        points = np.empty((min(_TESTED_POINTS, self.parts.viewpoints.surface.shape[1]), 3))
        _visible_points(self.parts.viewpoints, self.pose, self.parts.radius, points)
        return points


@kernel
def _visible_points(views: Viewpoints, matrix: Floats, radius: float, points: Floats) -> None:
    pose = from_matrix(matrix)
    surface = views.surface[nearest_direction(views.directions, pose)]
    for index in range(len(points)):
        point = scaled(transform(pose, vector_at(surface, index, 0)), radius)
        points[index, 0], points[index, 1], points[index, 2] = point


@kernel
def _mark_covered(views: Viewpoints, matrix: Floats, radius: float, points: Floats, covered: Array) -> None:
    pose = from_matrix(matrix)
    surface = views.surface[nearest_direction(views.directions, pose)]
    tolerance = depth_tolerance(pose.origin[2], radius)
    for index in range(len(points)):
        point = transform_back(pose, scaled(vector_at(points, index, 0), 1.0 / radius))
        covered[index] = False
        for row in range(len(surface) if dot(point, point) < 1.5 else 0):
            offset = subtract(point, vector_at(surface, row, 0))
            if dot(offset, offset) < _POINT_SPACING**2 and abs(dot(offset, vector_at(surface, row, 3))) < tolerance:
                covered[index] = True
                break


def clash(one: Sequence[Claim], other: Sequence[Claim]) -> bool:
    """Of two poses, each with its claim in every view: whether they share a surface in any."""
    return any(map(Claim.clashes_with, one, other))
