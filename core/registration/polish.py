"""Robust ICP of a scene's points onto the shape's dense surface, and how well they then fit."""

import math

from dotrack.core.arrays import Floats
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.least_squares import add_row, clear, solve_twist
from dotrack.core.geometry.rigid import Rigid, advanced, from_matrix, transform, transform_back, write_matrix
from dotrack.core.geometry.vectors import Vector, cross, dot, subtract, vector_at
from dotrack.core.registration.model import TABLE_SPAN, Surface

_WIDEST, _NARROWEST = 0.2, 0.025
"""The distance beyond which a point has no say."""
_STEPS = 14
_SLIDING_STEPS = 4
"""In the plane, the first go by normals alone. Or else each point would stick to the neighbour of its true match."""
_DONE = 3e-4
FIT_TOLERANCE = 0.06
_PROBES = 200


@kernel
def polish(surface: Surface, points: Floats, pose: Floats, system: Floats) -> None:
    """Improve the (4, 4) `scene_from_shape`. The cut-off follows the residuals down, so noise keeps it wide."""
    estimate, cutoff = from_matrix(pose), _WIDEST
    is_plane = surface.nearest.shape[2] == 1
    for index in range(_STEPS):
        may_slide = is_plane and index < _SLIDING_STEPS
        spread = _linearise(surface, points, estimate, cutoff, is_plane and not may_slide, system)
        step = solve_twist(system, 1e-3)
        estimate = advanced(estimate, step, 1.0)
        narrower = min(max(3.2 * spread, _NARROWEST), cutoff)
        if dot(step[:3], step[:3]) + dot(step[3:], step[3:]) < _DONE**2 and narrower > 0.95 * cutoff and not may_slide:
            break
        cutoff = narrower
    write_matrix(estimate, pose)


@kernel
def measure_fit(surface: Surface, points: Floats, pose: Floats) -> tuple[float, float, float]:
    """How many points lie on the shape; the same, weighted by how exactly each does; and how many just miss it."""
    scene_from_shape, count, weighted, near_misses = from_matrix(pose), 0.0, 0.0, 0.0
    for index in range(len(points)):
        distance_squared = _offset(surface, transform_back(scene_from_shape, vector_at(points, index, 0)))[2]
        count += distance_squared < FIT_TOLERANCE**2
        near_misses += FIT_TOLERANCE**2 <= distance_squared < (2 * FIT_TOLERANCE) ** 2
        # The wider term parts poses in a noisy scene. More of it would favour those that sit in clutter.
        weighted += _weight(distance_squared, FIT_TOLERANCE) + 0.05 * _weight(distance_squared, _WIDEST)
    return count, weighted, near_misses


@kernel
def measure_explained(surface: Surface, points: Floats, pose: Floats) -> float:
    """The share of the shape that has one of the points on it."""
    scene_from_shape, step = from_matrix(pose), 1 + len(surface.points) // _PROBES
    probes = explained = 0
    for row in range(0, len(surface.points), step):
        probe = transform(scene_from_shape, vector_at(surface.points, row, 0))
        probes += 1
        for index in range(len(points)):
            offset = subtract(vector_at(points, index, 0), probe)
            if dot(offset, offset) < FIT_TOLERANCE**2:
                explained += 1
                break
    return explained / probes


@jitted
def _linearise(surface: Surface, points: Floats, pose: Rigid, cutoff: float, along: bool, system: Floats) -> float:
    """Fill the normal equations for a twist of the shape. Returns the weighted root mean square distance."""
    clear(system)
    total, squares = 1e-9, 0.0
    for index in range(len(points)):
        point = transform_back(pose, vector_at(points, index, 0))
        offset, normal, distance_squared = _offset(surface, point)
        weight = _weight(distance_squared, cutoff)
        if weight == 0:
            continue
        add_row(system, cross(point, normal) + normal, dot(offset, normal), weight)
        if along:  # the normals of a sparse outline are rough, so the distance along it counts a little too
            tangent = -normal[1], normal[0], 0.0
            add_row(system, cross(point, tangent) + tangent, dot(offset, tangent), 0.3 * weight)
        total, squares = total + weight, squares + weight * distance_squared
    return math.sqrt(squares / total)


@inlined
def _offset(surface: Surface, point: Vector) -> tuple[Vector, Vector, float]:
    """From the nearest surface point: the offset, the normal, and the squared distance to a small disc there."""
    shape = surface.nearest.shape
    row = surface.nearest[_voxel(point[0], shape[0]), _voxel(point[1], shape[1]), _voxel(point[2], shape[2])]
    offset, normal = subtract(point, vector_at(surface.points, row, 0)), vector_at(surface.points, row, 3)
    across = dot(offset, normal) ** 2
    disc = surface.spacing + 2 * TABLE_SPAN / shape[0]
    return offset, normal, across + max(dot(offset, offset) - across - disc**2, 0.0)


@inlined
def _voxel(coordinate: float, count: int) -> int:
    return int(min(max((coordinate + TABLE_SPAN) * (count / (2 * TABLE_SPAN)), 0.0), count - 1.0))


@inlined
def _weight(distance_squared: float, cutoff: float) -> float:
    """Tukey's."""
    return max(1.0 - distance_squared / cutoff**2, 0.0) ** 2
