"""The scene just outside an object's outline, where the plane that it lies on or is mistaken for shows.

A ring is (7, M): for each point of the outline, a near and a far point of the scene, and 1 if the pair counts.
"""

from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined
from dotrack.core.geometry.depth import DepthImage, measured_point
from dotrack.core.geometry.vectors import Vector, add, cross, dot, normalised, scaled, store_vectors, subtract
from dotrack.core.lanes import Lanes, Mask, pick, store

NEAR, FAR, COUNTS = 0, 3, 6


class Plane(NamedTuple):
    normal: Vector
    offset: float


@inlined
def beside(image: DepthImage, point: Vector, outward: Vector, distance: float) -> Vector:
    return measured_point(image, add(point, scaled(outward, distance)))


@inlined
def store_ring(ring: Floats32, first: int, near: Vector, far: Vector, counts: Mask) -> None:
    store_vectors(ring, NEAR, first, near)
    store_vectors(ring, FAR, first, far)
    store(ring, COUNTS, first, counts)


@inlined
def ring_point(ring: Floats32, row: int, index: int) -> Vector:
    return pick(ring, (row, index)), pick(ring, (row + 1, index)), pick(ring, (row + 2, index))


@inlined
def plane_through(corner: Vector, second: Vector, third: Vector) -> Plane:
    """Its normal is zero if they lie in a line."""
    normal = normalised(cross(subtract(second, corner), subtract(third, corner)))
    return Plane(normal, dot(normal, corner))


@inlined
def distance_to(plane: Plane, point: Vector) -> Lanes:
    return abs(dot(plane.normal, point) - plane.offset)
