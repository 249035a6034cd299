"""Cues from the model's own shape. Many things look like a can or a box, and few like a cat: a fair fit proves more."""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid, rotate
from dotrack.core.geometry.vectors import dot, oriented_points, vector_at
from dotrack.core.lanes import LANES, load, total
from dotrack.core.tracking.terms.cues import DISTINCTNESS
from dotrack.core.tracking.terms.term import WEIGHT

_SAMPLES = 48
_HOLLOW = 0.1
"""Radii."""


@jitted
def read_distinctness(surface: Floats32, outline: Floats32, pose: Rigid, matches: Floats32, cues: Floats32) -> None:
    """`matches` has the weights that `read_surface` and `read_outline` left in it."""
    row = cues[DISTINCTNESS]
    row[0], row[1], row[2] = _hollows(outline, matches, len(surface))
    row[3], row[4], row[5] = _hollows(surface, matches, 0)
    row[6], row[7] = _half_axes(outline, pose)


@jitted
def _hollows(points: Floats32, matches: Floats32, first_match: int) -> tuple[float, float, float]:
    """How far the shape rises above each point's tangent plane, which on a convex one is 0.

    Gives the roots of the mean, of the share of hollow points, and of the mean over what matches.
    """
    count, rises, hollow, matched = min(len(points), _SAMPLES), 0.0, 0.0, 0.0
    for first in range(0, count, LANES):
        point, normal = oriented_points(points, first)
        farthest = own = dot(point, normal)
        for other in range(count):
            farthest = max(farthest, dot((points[other, 0], points[other, 1], points[other, 2]), normal))
        rise, weight = farthest - own, load(matches, WEIGHT, first_match + first)
        rises, hollow, matched = rises + total(rise), hollow + total(rise > _HOLLOW), matched + total(rise * weight)
    return math.sqrt(max(rises, 0.0) / count), math.sqrt(hollow / count), math.sqrt(max(matched, 0.0) / count)


@jitted
def _half_axes(outline: Floats32, pose: Rigid) -> tuple[float, float]:
    """The outline's least and greatest deviation in the image's plane."""
    mean_x = mean_y = xx = yy = xy = 0.0
    share = 1.0 / len(outline)
    for index in range(len(outline)):
        x, y, _ = rotate(pose, vector_at(outline, index, 0))
        mean_x, mean_y = mean_x + share * x, mean_y + share * y
        xx, yy, xy = xx + share * x * x, yy + share * y * y, xy + share * x * y
    xx, yy, xy = xx - mean_x * mean_x, yy - mean_y * mean_y, xy - mean_x * mean_y
    middle, spread = (xx + yy) / 2.0, math.hypot((xx - yy) / 2.0, xy)
    return math.sqrt(max(middle - spread, 0.0)), math.sqrt(max(middle + spread, 0.0))
