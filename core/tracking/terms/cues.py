"""The table of cues: what the terms read of one pose in one view, for the verifier. A missing term's rows are zeros.

Most of the depth term's rows are histograms over the points of the nearest viewpoint. A change in any row
needs a new network: see docs/verifier.md.
"""

import math

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.depth import HOLE
from dotrack.core.lanes import LANES, Lanes, Mask, index_in, lane, where

FACING_GAPS, GRAZING_GAPS, OCCLUDER_GAPS, RESIDUALS, TILTS, ROUGHNESS = range(6)
"""From `depth/surface.py`."""
INNER_GAPS, NEAR_GAPS, MIDDLE_GAPS, FAR_GAPS, UNMATCHED_GAPS, BENDS, STEP_OFFSETS, HOLE_OFFSETS = range(6, 14)
"""From `depth/outline.py`."""
MOMENTS, SUPPORT, INFORMATION, SUMMARY, DISTINCTNESS = range(14, 19)
"""Plain numbers: from those two files, and from `support.py`, `information.py`, `term.py` and `distinctness.py`."""
DEPTH_ROWS = 19
QUALITY = 19
"""From `depth/quality.py`."""
EDGE_OFFSETS, CHANCES, CHANGES, CONTOUR, TEXTURE = range(20, 25)
"""The first four are from `contour.py`, and the last is from `texture.py`."""
ROWS, COLUMNS = 25, 12

SCORE, SEEN_THROUGH = (SUMMARY, 0), (SUMMARY, 3)
"""The score that users get, and the root of the share of the surface that the camera sees through."""
BY_DEPTH = (QUALITY, 10), (QUALITY, 11)
"""The verifier's own place, for what it makes of the depth's rows alone: tanh(score / WIDEST)."""
WIDEST = 12.0
CONTRAST, UNHIDDEN, SWELLING = ((CONTOUR, column) for column in range(3))
"""How much likelier the colours just inside the outline are the object's than those just outside, up to 1; the share
of the outline that shows; and by how many pixels the colours reach beyond it."""
CORRELATION, TEXTURE_CONTRAST, READ = ((TEXTURE, column) for column in range(3))
"""Of the stored texture with the image; from 0 for a plain surface to 1; and from 0 to 1, how much of a clear texture
was in view."""

IN_HOLE, IN_NO_PIXEL = COLUMNS - 2, COLUMNS - 1
"""The last two columns of a histogram count the points with no depth."""


@inlined
def band(value: Lanes, cuts: tuple[float, ...]) -> Lanes:
    """The column of a histogram that a value falls in."""
    column = where(value > cuts[0], 1.0, 0.0)
    for cut in cuts[1:]:
        column += where(value > cut, 1.0, 0.0)
    return column


@inlined
def depth_band(depth: Lanes, gap: Lanes, cuts: tuple[float, ...]) -> Lanes:
    """As `band` for the gap, if there is a depth."""
    return where(depth > 0.0, band(gap, cuts), where(depth == HOLE, IN_HOLE, IN_NO_PIXEL))


@inlined
def tally(cues: Floats32, row: Lanes, column: Lanes, counts: Mask) -> None:
    for index in range(LANES):
        cues[index_in(row, index), index_in(column, index)] += lane(counts, index)


@jitted
def to_shares(cues: Floats32, first_row: int, last_row: int, count: float) -> None:
    """Counts become the roots of their shares, so that a few points that object are not lost among the many."""
    for row in range(first_row, last_row + 1):
        for column in range(COLUMNS):
            cues[row, column] = math.sqrt(cues[row, column] / np.float32(count + 1))
