"""The verifier: from a pose's cues in one observation to the log-odds that it is right.

One small network for all objects reads the depth term's cues, and `colour.py` weighs the others.
"""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.vectors import inner
from dotrack.core.tracking.model import Layer
from dotrack.core.tracking.score.colour import weigh_colour
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS, SCORE, SEEN_THROUGH
from dotrack.core.tracking.terms.depth.term import as_free_space
from dotrack.core.tracking.terms.term import Sight, Sights

_CONTRADICTION = 10.0
"""Log-odds against a pose that another camera sees through."""
_COLOUR_IF_TRACKED = 0.3
"""The share of colour's support that a tracked pose gets. It starts on the object, so even a wrong one has some."""


class Verdict(NamedTuple):
    """The fields of a `Candidate` that have these names."""

    score: float
    detection: float
    tracking: float
    colour_for: float
    colour_against: float
    colour_veto: float
    texture: float
    view: float


@jitted
def verify(sights: Sights, cues: Floats32) -> Verdict:
    """From the (S, ROWS, COLUMNS) cues of all sights.

    That the object is hidden from a camera says nothing, so the clearest sight decides. Only free space in another
    counts against it.
    """
    best, clearest, against = Verdict(0.0, -math.inf, -math.inf, 0.0, 0.0, 0.0, 0.0, 0.0), 0, 0.0
    for index in range(len(sights)):
        verdict = _verify_sight(sights[index], cues[index])
        if verdict.detection > best.detection:
            best, clearest = verdict, index
    for index in range(len(sights)):
        against += (index != clearest) * _CONTRADICTION * as_free_space(cues[index][SEEN_THROUGH] ** 2)
    score, detection, tracking, colour_for, colour_against, veto, texture, view = best
    return Verdict(score, detection - against, tracking - against, colour_for, colour_against, veto, texture, view)


@jitted
def _verify_sight(sight: Sight, cues: Floats32) -> Verdict:
    values, (first, second, last) = sight.workspace.activations, sight.parts.verifier
    for index in range(DEPTH_ROWS * COLUMNS):
        values[0, index] = cues[index // COLUMNS, index % COLUMNS]
    _apply(first, values[0], values[1], 0.0)
    _apply(second, values[1], values[0], 0.0)
    _apply(last, values[0], values[1], -math.inf)
    colour_for, colour_against, veto, texture = weigh_colour(sight.colours, cues)
    score, detection, tracking = 0.0 + cues[SCORE], 0.0 + values[1, 0], values[1, 1] + _COLOUR_IF_TRACKED * colour_for
    return Verdict(score, detection, tracking, colour_for, colour_against, veto, texture, float(sight.view_index))


@jitted
def _apply(layer: Layer, inputs: Floats32, outputs: Floats32, floor: float) -> None:
    for unit in range(len(layer.biases)):
        outputs[unit] = max(inner(layer.weights[unit], inputs) + layer.biases[unit], floor)
