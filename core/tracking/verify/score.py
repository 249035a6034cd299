"""The score: how well a pose agrees with a depth image. Users get it, and the verifier has it among its cues.

Occlusion, holes and the image's border say nothing, and are counted on neither side. Nor is whatever a plane that
runs on past the outline explains as well: that is a table under the object, or a wall that is being taken for it.
"""

from typing import NamedTuple

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import HOLE, OUTSIDE, DepthImage, measured_point
from dotrack.core.geometry.rigid import Rigid, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, cross, dot, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.model import Views, nearest_view
from dotrack.core.tracking.workspace import Workspace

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


class _Plane(NamedTuple):
    normal: Vector
    offset: float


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
    views: Views, image: DepthImage, pose: Rigid, tolerance: float, effort: float, workspace: Workspace
) -> Evidence:
    """`effort` is the share of the view's points to use."""
    points, outline = nearest_view(views, pose, effort)
    edge, open_edge, running_on = _inspect_outline(outline, image, pose, tolerance, workspace.ring)
    plane, on_plane = _dominant_plane(workspace.ring, running_on, tolerance)
    surface = _inspect_surface(points, image, pose, tolerance, plane)
    share = 1.0 / len(outline)
    return Evidence(
        surface[0],
        surface[1],
        surface[2],
        surface[3],
        edge * share,
        open_edge * share,
        (running_on - on_plane) * share,
    )


@jitted
def _inspect_surface(
    surface: Floats32, image: DepthImage, pose: Rigid, tolerance: float, plane: _Plane
) -> tuple[float, float, float, float]:
    confirmed = closeness = seen_through = buried = 0.0
    share = 1.0 / len(surface)
    for index in range(len(surface)):
        expected = transform(pose, vector_at(surface, index, 0))
        seen = measured_point(image, expected)
        if seen[2] <= 0.0:
            continue
        behind = (seen[2] - expected[2]) / tolerance
        residual = dot(rotate(pose, vector_at(surface, index, 3)), subtract(seen, expected)) / tolerance
        if abs(residual) < 1.0 and abs(behind) < 3.0:
            if _distance_to(plane, seen) > 0.6 * tolerance:
                confirmed += share
                closeness += share * (1.0 - residual * residual) ** 2
        elif behind > 0.0:
            seen_through += share
        elif behind > -2.5:
            buried += share
    return confirmed, closeness, seen_through, buried


@jitted
def _inspect_outline(
    outline: Floats32, image: DepthImage, pose: Rigid, tolerance: float, ring: Floats
) -> tuple[int, int, int]:
    """Count edges, open edges and places where the scene runs on. Each of the last gives `ring` two scene points."""
    edge = open_edge = running_on = 0
    for index in range(len(outline)):
        point, outward = transform(pose, vector_at(outline, index, 0)), rotate(pose, vector_at(outline, index, 3))
        inner = measured_point(image, add(point, scaled(outward, -0.7 * tolerance)))
        near = measured_point(image, add(point, scaled(outward, _NEAR_RING * tolerance)))
        far = measured_point(image, add(point, scaled(outward, _FAR_RING * tolerance)))
        hidden = inner[2] > 0.0 and inner[2] < point[2] - 5.0 * tolerance - 0.1
        beyond = near[2] if near[2] != HOLE else far[2]
        if hidden or beyond == OUTSIDE:
            continue
        if beyond == HOLE:
            open_edge += inner[2] > 0.0
        elif beyond > point[2] + 2.5 * tolerance:
            edge += 1
        elif near[2] > point[2] - 3.0 * tolerance:
            ring[running_on, 0], ring[running_on, 1], ring[running_on, 2] = near
            ring[running_on, 3], ring[running_on, 4], ring[running_on, 5] = far
            running_on += 1
    return edge, open_edge, running_on


@jitted
def _dominant_plane(ring: Floats, count: int, tolerance: float) -> tuple[_Plane, int]:
    """The plane that holds the most of the ring's pairs, and how many. With too few, one that holds nothing."""
    best, most = _Plane((0.0, 0.0, 0.0), 1e9), 0
    if count < _FEWEST_ON_PLANE:
        return best, most
    for trial in range(_PLANE_TRIALS):
        corner = vector_at(ring, trial % count, 3)
        second, third = vector_at(ring, (trial + 1) % count, 3), vector_at(ring, (trial + 2) % count, 3 * (trial % 2))
        normal = normalised(cross(subtract(second, corner), subtract(third, corner)))
        plane, held = _Plane(normal, dot(normal, corner)), 0
        for index in range(count):
            # Sensors round the corner between an object and its table off, so the near point gets more room.
            near, far = _distance_to(plane, vector_at(ring, index, 0)), _distance_to(plane, vector_at(ring, index, 3))
            held += near < 1.2 * tolerance and far < 0.6 * tolerance
        if held > most and held >= _FEWEST_ON_PLANE and dot(normal, normal) > 0.5:
            best, most = plane, held
    return best, most


@inlined
def _distance_to(plane: _Plane, point: Vector) -> float:
    return abs(dot(plane.normal, point) - plane.offset)
