"""From evidence to the numbers that decisions are made on. docs/method.md says how the weights were chosen."""

import math
from typing import TypeVar

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted
from dotrack.core.tracking.lump import Lump
from dotrack.core.tracking.verify.evidence import Evidence

Number = TypeVar("Number", float, Floats)


@jitted
def score(evidence: Evidence) -> float:
    """How well the pose agrees with what can be seen of the object, from 0 to 1, if a third of it can be."""
    surface = evidence.confirmed / (evidence.confirmed + 2.0 * evidence.seen_through + evidence.buried + 1e-9)
    edges = evidence.edge + 0.5 * evidence.open_edge + 0.05
    outline = edges / (edges + evidence.no_edge)
    enough = min(max((evidence.confirmed - 0.18) / 0.14, 0.0), 1.0)
    return surface * outline * enough


@jitted
def merit(evidence: Evidence) -> float:
    """Ranks poses in one image, up to about 1. The one that explains more of it, more closely, wins."""
    surface = evidence.closeness - 0.3 * evidence.confirmed - 0.4 * evidence.seen_through - 0.6 * evidence.buried
    return surface + 0.25 * (evidence.edge + 0.4 * evidence.open_edge - evidence.no_edge)


@jitted
def standing(merit: Number, score: Number) -> Number:
    """What poses are compared by. Merit alone would favour one that takes in the fingers, or slides into view."""
    return merit + 0.5 * score


def certainty(lump: Lump) -> float:
    """How sure it is, from this image alone, that this is the object: 0.9 at best, and negative for most things.

    Unlike the score, it asks for evidence and not just for no objection, so a half-hidden object has little.
    """
    against = 2.0 * lump.seen_through + 1.4 * lump.buried + 2.4 * lump.runs_on + 1.4 * lump.cut_off + 1.8 * lump.misfit
    # A patch that is plain, or has few pixels, matches by chance.
    plainness = -0.12 * min(max(math.log(lump.detail), -1.0), 1.0)
    smallness = -0.15 * math.log(min(max(lump.pixels, 50.0) / 4000, 1.0))
    return lump.matched - against - plainness - smallness
