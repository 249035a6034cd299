"""The verifier: from a pose's cues in one observation to the log-odds that it is right.

It serves all objects, and has two small networks. The first reads the depth term's cues. Where there is colour, the
second reads what the first made of those, with the cues of all terms.
"""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.vectors import inner
from dotrack.core.tracking.colour_model import ColourModel, is_acquainted, texture_trust
from dotrack.core.tracking.model import Layer, Network
from dotrack.core.tracking.terms.cues import BY_DEPTH, COLUMNS, CORRELATION, READ, SCORE, SEEN_THROUGH, WIDEST
from dotrack.core.tracking.terms.depth.term import as_free_space
from dotrack.core.tracking.terms.term import Sight, Sights, has_colour

_CONTRADICTION = 10.0
"""Log-odds against a pose that another camera sees through."""
_TEXTURE_SAMPLES = 7.0
"""Half the number of independent samples that a view of a texture is worth."""
_CHANCE_MATCH = 0.45
"""The share of the usual information that another face of the same object can reach."""


class Verdict(NamedTuple):
    """The fields of a `Candidate` that have these names."""

    score: float
    detection: float
    tracking: float
    by_depth: float
    texture: float
    view: float


@jitted
def verify(sights: Sights, cues: Floats32) -> Verdict:
    """From the (S, ROWS, COLUMNS) cues of all sights.

    That the object is hidden from a camera says nothing, so the clearest sight decides. Only free space in another
    counts against it.
    """
    best, clearest, against, by_depth = Verdict(0.0, -math.inf, -math.inf, 0.0, 0.0, 0.0), 0, 0.0, -math.inf
    for index in range(len(sights)):
        verdict = _verify_sight(sights[index], cues[index])
        by_depth = max(by_depth, verdict.by_depth)
        if verdict.detection > best.detection:
            best, clearest = verdict, index
    for index in range(len(sights)):
        against += (index != clearest) * _CONTRADICTION * as_free_space(cues[index][SEEN_THROUGH] ** 2)
    score, detection, tracking, _, texture, view = best
    return Verdict(score, detection - against, tracking - against, by_depth, texture, view)


@jitted
def _verify_sight(sight: Sight, cues: Floats32) -> Verdict:
    detection, tracking = _run(sight.parts.shared.depth_network, cues, sight.workspace.activations)
    by_depth, texture = tracking, 0.0
    cues[BY_DEPTH[0]], cues[BY_DEPTH[1]] = math.tanh(detection / WIDEST), math.tanh(tracking / WIDEST)
    if has_colour(sight):
        if is_acquainted(sight.colours):
            detection, tracking = _run(sight.parts.shared.joint_network, cues, sight.workspace.activations)
        texture = _orientation_odds(sight.colours, cues)
    return Verdict(0.0 + cues[SCORE], detection, tracking, by_depth, texture, float(sight.view_index))


@jitted
def _run(network: Network, cues: Floats32, values: Floats32) -> tuple[float, float]:
    """It reads as many of the cues as it has inputs."""
    first, second, last = network
    for index in range(first.weights.shape[1]):
        values[0, index] = cues[index // COLUMNS, index % COLUMNS]
    _apply(first, values[0], values[1], 0.0)
    _apply(second, values[1], values[0], 0.0)
    _apply(last, values[0], values[1], -math.inf)
    return 0.0 + values[1, 0], 0.0 + values[1, 1]


@jitted
def _apply(layer: Layer, inputs: Floats32, outputs: Floats32, floor: float) -> None:
    for unit in range(len(layer.biases)):
        outputs[unit] = max(inner(layer.weights[unit], inputs) + layer.biases[unit], floor)


@inlined
def _orientation_odds(colours: ColourModel, cues: Floats32) -> float:
    """That the texture has the right orientation. Whether the object is there at all is the networks' question."""
    by_chance = _CHANCE_MATCH * _information(min(max(colours.usual_correlation, 0.55), 0.92))
    return float(texture_trust(colours) * _TEXTURE_SAMPLES * cues[READ] * (_information(cues[CORRELATION]) - by_chance))


@inlined
def _information(correlation: float) -> float:
    """The likelihood ratio of a correlation r is (1 - r^2) to the power of minus half the samples."""
    return -math.log1p(-(min(max(correlation, 0.0), 0.97) ** 2))
