"""The depth term: point-to-plane constraints, which take a pose to the sensor's precision.

Surface points are matched along their lines of sight. They leave a box face or a can free to slide, so the outline is
matched to steps in depth as well.
"""

import math

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.depth import DepthImage, distance_inside, measured_point
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.least_squares import tukey
from dotrack.core.geometry.rigid import Rigid, from_matrix, rotate, transform
from dotrack.core.geometry.vectors import dot, oriented_points, squared, subtract
from dotrack.core.lanes import LANES, load, total, where
from dotrack.core.tracking.model import nearest_viewpoint
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.sensor import resolution_at
from dotrack.core.tracking.terms.cues import SCORE, SUMMARY
from dotrack.core.tracking.terms.depth.agreement import gather_evidence, score
from dotrack.core.tracking.terms.depth.distinctness import read_distinctness
from dotrack.core.tracking.terms.depth.information import read_information
from dotrack.core.tracking.terms.depth.outline import read_outline
from dotrack.core.tracking.terms.depth.support import read_support
from dotrack.core.tracking.terms.depth.surface import read_surface
from dotrack.core.tracking.terms.term import (
    RESIDUAL,
    WEIGHT,
    Iteration,
    Sight,
    UnitImage,
    add_shape_constraints,
    to_unit_frame,
    write_constraints,
)

_NEAR_SIDE = 0.65
"""Gates are this much narrower toward the camera, as that is where occluders are."""
_OUTLINE_WEIGHT = 0.4
"""Edges in depth images are less exact than surfaces."""
_TYPICAL, _FINEST = 0.015, 0.008
"""Radii: the error of a point that has a weight of 1, and the least that a mesh and a calibration leave."""
OF_SMEAR = 0.3
"""The share of poor depth's smear that counts as its error."""


@jitted
def constrain(sight: Sight, image: UnitImage, pose: Rigid, iteration: Iteration, system: Floats) -> None:
    """Its constraints stay in the workspace: the surface's, and then the outline's."""
    surface, outline = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)
    # Gates that suit the noise would, on a small object, reach to the fingers that hold it.
    gate = iteration.gate * min(image.tolerance, max(0.08, 0.5 * image.tolerance))
    _match_surface(surface, image.depth, pose, gate, sight.workspace.constraints)
    _match_outline(outline, image.depth, pose, gate, sight.workspace.constraints, len(surface))
    worth = _worth(sight, image, len(surface)) if iteration.reach > 0.0 else 1.0
    add_shape_constraints(sight, len(surface) + len(outline), worth, system)


@inlined
def _worth(sight: Sight, image: UnitImage, count: int) -> float:
    """Of a point against colour, by the smear and by how exactly the workspace's first `count` constraints are met."""
    table, squares, weights = sight.workspace.constraints, 0.0, 1e-6
    for first in range(0, count, LANES):
        weight = load(table, WEIGHT, first)
        squares, weights = squares + total(weight * squared(load(table, RESIDUAL, first))), weights + total(weight)
    return _TYPICAL**2 / (_FINEST**2 + squares / weights + (OF_SMEAR * image.smear) ** 2)


@jitted
def _match_surface(surface: Floats32, image: DepthImage, pose: Rigid, gate: float, table: Floats32) -> None:
    for first in range(0, len(surface), LANES):
        point, normal = oriented_points(surface, first)
        expected = transform(pose, point)
        seen = measured_point(image, expected)
        gap = subtract(seen, expected)
        residual = dot(rotate(pose, normal), gap)
        ratio = residual * where(residual > 0.0, 1.0 / (gate * _NEAR_SIDE), 1.0 / gate)
        is_match = (seen[2] > 0.0) & (abs(ratio) < 1.0) & (abs(gap[2]) < 2.0 * gate)
        write_constraints(
            table, first, point, normal, where(is_match, residual, 0.0), where(is_match, tukey(ratio), 0.0)
        )


@jitted
def _match_outline(
    outline: Floats32, image: DepthImage, pose: Rigid, gate: float, table: Floats32, offset: int
) -> None:
    for first in range(0, len(outline), LANES):
        point, normal = oriented_points(outline, first)
        residual, trust = find_edge(image, transform(pose, point), rotate(pose, normal), gate)
        weight = _OUTLINE_WEIGHT * trust * tukey(residual / gate)
        write_constraints(table, offset + first, point, normal, residual, weight)


@jitted
def read_cues(sight: Sight, image: UnitImage, pose: Rigid, cues: Floats32) -> None:
    """Nothing is rendered, and about 1,800 pixels are read."""
    parts, workspace, matches = sight.parts, sight.workspace, sight.workspace.constraints
    surface, outline = nearest_viewpoint(parts.viewpoints, pose, 1.0)
    resolution = resolution_at(pose.origin[2], parts.radius, image.depth.camera)
    read_surface(surface, image.depth, pose, resolution, cues, matches)
    read_outline(outline, image.depth, pose, resolution, cues, matches, len(surface), workspace.ring)
    read_support(parts.fine.anchors, surface, pose, resolution.sigma, workspace.ring, cues)
    read_distinctness(surface, outline, pose, matches, cues)
    read_information(matches, len(surface), workspace.system, workspace.spare_system, cues)

    evidence = gather_evidence(surface, outline, image.depth, pose, image.tolerance, workspace.ring)
    cues[SCORE] = score(evidence)
    for column in range(len(evidence)):
        cues[SUMMARY, 1 + column] = math.sqrt(evidence[column])
    # Beyond what it has learned from, a network would guess wildly.
    cues[SUMMARY, 8] = 0.3 * math.log(min(max(resolution.sigma, 0.015), 0.3))
    cues[SUMMARY, 9] = 0.3 * math.log(min(max(resolution.pixel, 0.004), 0.1))
    cues[SUMMARY, 10] = min(len(parts.symmetry.spins), 1)
    cues[SUMMARY, 11] = 0.3 * math.log(min(len(parts.symmetry.turns) + len(parts.symmetry.near), 24))


@kernel
def free_space_at(sight: Sight, place: Floats) -> float:
    """How plainly, from 0 to 1, the object is not at a (4, 4) pose.

    Within about a radius of the image's border nothing is plain, as a small step takes it out of view.
    """
    image, pose = to_unit_frame(sight, from_matrix(place))
    surface, outline = nearest_viewpoint(sight.parts.viewpoints, pose, 1.0)
    evidence = gather_evidence(surface, outline, image.depth, pose, image.tolerance, sight.workspace.ring)
    return as_free_space(evidence.seen_through) * ramp(distance_inside(image.depth, pose.origin), 0.5, 1.5)


@inlined
def as_free_space(seen_through: float) -> float:
    """From 0 to 1, as the camera sees through a fifth to a half of the surface."""
    return ramp(seen_through, 0.2, 0.5)
