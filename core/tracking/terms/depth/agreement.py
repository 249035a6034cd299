"""The score: how well a pose agrees with a depth image. Users get it, and the verifier has it among its cues.

Occlusion, holes and the image's border say nothing, and are counted on neither side. Nor is whatever a plane that
runs on past the outline explains as well: that is a table under the object, or a wall that is being taken for it.
"""

from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import HOLE, OUTSIDE, DepthImage, measured_point
from dotrack.core.geometry.least_squares import tukey
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import dot, load_vectors, oriented_points, subtract
from dotrack.core.lanes import LANES, filled, load, total, where
from dotrack.core.tracking.terms.depth.ring import (
    COUNTS,
    FAR,
    NEAR,
    Plane,
    beside,
    distance_to,
    plane_through,
    ring_point,
    store_ring,
)

_NEAR_RING, _FAR_RING = 1.5, 4.0
"""Where the scene is sampled beyond the outline, in depth tolerances."""
_PLANE_TRIALS = 10
_FEWEST_ON_PLANE = 6


class Evidence(NamedTuple):
    """Shares of the points that should be visible."""

    confirmed: float
    """Surface that was measured where it should be."""
    closeness: float
    """The same, with each point counted by how closely it matches."""
    seen_through: float
    """Surface that the camera sees through."""
    buried: float
    """Surface that lies just under the measured one, too close for an occluder."""
    edge: float
    """Outline where the scene falls away behind the object."""
    open_edge: float
    """Outline that borders on a hole, as edges often do."""
    no_edge: float
    """Outline where the scene runs on."""


@jitted
def score(evidence: Evidence) -> float:
    """How well the pose agrees with what can be seen of the object, from 0 to 1, if a third of it can be."""
    surface = evidence.confirmed / (evidence.confirmed + 2.0 * evidence.seen_through + evidence.buried + 1e-9)
    edges = evidence.edge + 0.5 * evidence.open_edge + 0.05
    outline = edges / (edges + evidence.no_edge)
    enough = min(max((evidence.confirmed - 0.18) / 0.14, 0.0), 1.0)
    return surface * outline * enough


@jitted
def gather_evidence(
    surface: Floats32, outline: Floats32, image: DepthImage, pose: Rigid, tolerance: float, ring: Floats32
) -> Evidence:
    """For the viewpoint that is nearest the pose. `ring` is scratch."""
    edge, open_edge, running_on = _inspect_outline(outline, image, pose, tolerance, ring)
    plane, on_plane = _dominant_plane(ring, int(running_on), len(outline), tolerance)
    confirmed, closeness, seen_through, buried = _inspect_surface(surface, image, pose, tolerance, plane)
    share = 1.0 / len(outline)
    no_edge = (running_on - on_plane) * share
    return Evidence(confirmed, closeness, seen_through, buried, edge * share, open_edge * share, no_edge)


@jitted
def _inspect_surface(
    surface: Floats32, image: DepthImage, pose: Rigid, tolerance: float, plane: Plane
) -> tuple[float, float, float, float]:
    confirmed = closeness = seen_through = buried = filled(0.0)
    share, per_tolerance = 1.0 / len(surface), 1.0 / tolerance
    for first in range(0, len(surface), LANES):
        point, normal = oriented_points(surface, first)
        expected = transform(pose, point)
        seen = measured_point(image, expected)
        behind = (seen[2] - expected[2]) * per_tolerance
        residual = dot(rotate(pose, normal), subtract(seen, expected)) * per_tolerance
        fits = (abs(residual) < 1.0) & (abs(behind) < 3.0)
        confirms = (seen[2] > 0.0) & fits & (distance_to(plane, seen) > 0.6 * tolerance)
        objects = (seen[2] > 0.0) & ~fits
        confirmed += where(confirms, 1.0, 0.0)
        closeness += where(confirms, tukey(residual), 0.0)
        seen_through += where(objects & (behind > 0.0), 1.0, 0.0)
        buried += where(objects & (behind <= 0.0) & (behind > -2.5), 1.0, 0.0)
    return share * total(confirmed), share * total(closeness), share * total(seen_through), share * total(buried)


@jitted
def _inspect_outline(
    outline: Floats32, image: DepthImage, pose: Rigid, tolerance: float, ring: Floats32
) -> tuple[float, float, float]:
    """Count edges, open edges and places where the scene runs on. The last are those that count in `ring`."""
    edge = open_edge = running_on = 0.0
    for first in range(0, len(outline), LANES):
        own_point, own_outward = oriented_points(outline, first)
        point, outward = transform(pose, own_point), rotate(pose, own_outward)
        inner = beside(image, point, outward, -0.7 * tolerance)[2]
        near = beside(image, point, outward, _NEAR_RING * tolerance)
        far = beside(image, point, outward, _FAR_RING * tolerance)
        beyond = where(near[2] != HOLE, near[2], far[2])
        shows = ((inner <= 0.0) | (inner >= point[2] - 5.0 * tolerance - 0.1)) & (beyond != OUTSIDE)
        falls_away = beyond > point[2] + 2.5 * tolerance
        runs_on = shows & (beyond != HOLE) & ~falls_away & (near[2] > point[2] - 3.0 * tolerance)
        store_ring(ring, first, near, far, runs_on)
        edge += total(shows & (beyond != HOLE) & falls_away)
        open_edge += total(shows & (beyond == HOLE) & (inner > 0.0))
        running_on += total(runs_on)
    return edge, open_edge, running_on


@jitted
def _dominant_plane(ring: Floats32, count: int, columns: int, tolerance: float) -> tuple[Plane, float]:
    """The plane that holds the most of the ring's `count` pairs, and how many. With too few, one that holds none."""
    best, most = Plane((0.0, 0.0, 0.0), 1e9), 0.0
    if count < _FEWEST_ON_PLANE:
        return best, most
    second = _next_counted(ring, columns, -1)
    third = _next_counted(ring, columns, second)
    for trial in range(_PLANE_TRIALS):
        corner, second, third = second, third, _next_counted(ring, columns, third)
        last = ring_point(ring, FAR if trial % 2 else NEAR, third)
        plane = plane_through(ring_point(ring, FAR, corner), ring_point(ring, FAR, second), last)
        held = _pairs_on(plane, ring, columns, tolerance)
        if held > most and held >= _FEWEST_ON_PLANE and dot(plane.normal, plane.normal) > 0.5:
            best, most = plane, held
    return best, most


@inlined
def _next_counted(ring: Floats32, columns: int, column: int) -> int:
    while True:
        column = column + 1 if column + 1 < columns else 0
        if ring[COUNTS, column]:
            return column


@inlined
def _pairs_on(plane: Plane, ring: Floats32, columns: int, tolerance: float) -> float:
    held = filled(0.0)
    for first in range(0, columns, LANES):
        # Sensors round the corner between an object and its table off, so the near point gets more room.
        near = distance_to(plane, load_vectors(ring, NEAR, first))
        far = distance_to(plane, load_vectors(ring, FAR, first))
        held += where((near < 1.2 * tolerance) & (far < 0.6 * tolerance), load(ring, COUNTS, first), 0.0)
    return total(held)
