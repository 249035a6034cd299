"""How much the contour's and the texture's cues count, in log-odds."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.tracking.colour_model import ColourModel, contour_trust, texture_trust
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.terms.cues import CONTRAST, CORRELATION, EDGES, FOREIGN, KNOWN, TEXTURE_CONTRAST, UNHIDDEN

MOST_SUPPORT = 3.0
"""What a texture adds to a pose's own odds at most, and a contour of the usual contrast. Depth sees much of it too."""
_TEXTURE = 7.0
"""Half the number of independent samples that a view of a texture is worth."""
_HALF_KNOWN = 40.0
"""With so many known patches in view, a texture counts half."""
_CHANCE_MATCH = 0.45
"""The share of the usual information that another face of the same object can reach."""
_CHANCE_CONTRAST = 0.6
"""The share of the usual contrast that a pose keeps which has slid along two of its edges."""
_VETO = 20.0
"""Against a thing in another colour, however well it fits."""


@jitted
def weigh_colour(colours: ColourModel, cues: Floats32) -> tuple[float, float, float, float]:
    """A `Candidate`'s `colour_for`, `colour_against`, `colour_veto` and `texture`. All are 0 with no colour."""
    by_chance = _CHANCE_MATCH * _information(min(max(colours.usual_correlation, 0.55), 0.92))
    texture = texture_trust(colours) * _TEXTURE * share_read(cues) * (_information(cues[CORRELATION]) - by_chance)
    agreement = (cues[CONTRAST] / max(colours.usual_contrast, 0.25) - _CHANCE_CONTRAST) / (1 - _CHANCE_CONTRAST)
    contour = MOST_SUPPORT * contour_trust(colours) * math.sqrt(cues[UNHIDDEN]) * min(max(agreement, -1.5), 1.5)
    # With no edge around it, the colour image shows no thing here at all: it may be late.
    veto = _VETO * ramp(cues[FOREIGN], 0.5, 0.85) * ramp(cues[EDGES], 0.4, 0.7)
    support = min(max(texture, 0.0), MOST_SUPPORT) + max(contour, 0.0)
    return support, min(max(-texture, 0.0), MOST_SUPPORT) + max(-contour, 0.0), veto, texture


@inlined
def share_read(cues: Floats32) -> float:
    """From 0 to 1: how much of a clear texture was in view."""
    known = float(cues[KNOWN])
    return float(cues[TEXTURE_CONTRAST]) * known / (known + _HALF_KNOWN)


@inlined
def _information(correlation: float) -> float:
    """The likelihood ratio of a correlation r is (1 - r^2) to the power of minus half the samples."""
    return -math.log1p(-(min(max(correlation, 0.0), 0.97) ** 2))
