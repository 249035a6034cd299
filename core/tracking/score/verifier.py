"""The verifier: one small network for all objects, which turns a pose's cues into the log-odds that it is right."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.rigid import Rigid
from dotrack.core.geometry.vectors import inner
from dotrack.core.tracking.model import Layer, Parts, nearest_viewpoint
from dotrack.core.tracking.sensor import depth_tolerance, resolution_at
from dotrack.core.tracking.terms.cues import COLUMNS, ROWS, SUMMARY
from dotrack.core.tracking.terms.depth.agreement import gather_evidence, score
from dotrack.core.tracking.terms.depth.distinctness import read_distinctness
from dotrack.core.tracking.terms.depth.information import read_information
from dotrack.core.tracking.terms.depth.outline import read_outline
from dotrack.core.tracking.terms.depth.support import read_support
from dotrack.core.tracking.terms.depth.surface import read_surface
from dotrack.core.tracking.workspace import Workspace

SCORE = SUMMARY, 0
"""Where the score stands among the cues."""


@jitted
def verify(parts: Parts, image: DepthImage, pose: Rigid, workspace: Workspace) -> tuple[float, float, float]:
    """The score and the two log-odds of a `Hypothesis`."""
    plain_score = read_cues(parts, image, pose, workspace)
    values, (first, second, last) = workspace.activations, parts.verifier
    for index in range(ROWS * COLUMNS):
        values[0, index] = workspace.cues[index // COLUMNS, index % COLUMNS]
    _apply(first, values[0], values[1], 0.0)
    _apply(second, values[1], values[0], 0.0)
    _apply(last, values[0], values[1], -math.inf)
    return plain_score, float(values[1, 0]), float(values[1, 1])


@jitted
def read_cues(parts: Parts, image: DepthImage, pose: Rigid, workspace: Workspace) -> float:
    """Fill `workspace.cues`, and return the score. Nothing is rendered, and about 1,800 pixels are read."""
    cues, matches = workspace.cues, workspace.constraints
    for index in range(ROWS * COLUMNS):
        cues[index // COLUMNS, index % COLUMNS] = 0.0
    surface, outline = nearest_viewpoint(parts.viewpoints, pose, 1.0)
    resolution = resolution_at(pose.origin[2], parts.radius, image.camera)
    read_surface(surface, image, pose, resolution, cues, matches)
    read_outline(outline, image, pose, resolution, cues, matches, len(surface), workspace.ring)
    read_support(parts.fine.anchors, surface, pose, resolution.sigma, workspace.ring, cues)
    read_distinctness(surface, outline, pose, matches, cues)
    read_information(matches, len(surface), workspace.system, workspace.spare_system, cues)

    tolerance = depth_tolerance(pose.origin[2], parts.radius)
    evidence = gather_evidence(surface, outline, image, pose, tolerance, workspace.ring)
    cues[SCORE] = plain_score = score(evidence)
    for column in range(len(evidence)):
        cues[SUMMARY, 1 + column] = math.sqrt(evidence[column])
    # Beyond what it has learned from, a network would guess wildly.
    cues[SUMMARY, 8] = 0.3 * math.log(min(max(resolution.sigma, 0.015), 0.3))
    cues[SUMMARY, 9] = 0.3 * math.log(min(max(resolution.pixel, 0.004), 0.1))
    cues[SUMMARY, 10] = min(len(parts.symmetry.spins), 1)
    cues[SUMMARY, 11] = 0.3 * math.log(min(len(parts.symmetry.turns) + len(parts.symmetry.near), 24))
    return plain_score


@jitted
def _apply(layer: Layer, inputs: Floats32, outputs: Floats32, floor: float) -> None:
    for unit in range(len(layer.biases)):
        outputs[unit] = max(inner(layer.weights[unit], inputs) + layer.biases[unit], floor)
