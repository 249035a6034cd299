"""Cues from how firmly the matches fix the pose. A flat patch fits in many poses and places, and a face in one."""

import math

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import jitted
from dotrack.core.geometry.least_squares import solve_twist
from dotrack.core.tracking.terms.cues import INFORMATION
from dotrack.core.tracking.terms.term import WEIGHT, normal_equations

_DAMPINGS = 0.0005, 0.005, 0.05
"""The determinant at several dampings says how many eigenvalues lie above each, and costs less than they do."""


@jitted
def read_information(matches: Floats32, surface_count: int, system: Floats, scratch: Floats, cues: Floats32) -> None:
    """For the matched surface, for that with the matched outline, and for both if all of them had matched."""
    for part in range(3):
        for index in range(matches.shape[1] if part == 2 else 0):
            matches[WEIGHT, index] = 1.0
        normal_equations(matches, matches.shape[1] if part else surface_count, system)
        for column in range(len(_DAMPINGS)):
            damping = _DAMPINGS[column] * surface_count
            cues[INFORMATION, 3 * part + column] = 0.1 * log_determinant(system, damping, scratch)


@jitted
def log_determinant(system: Floats, damping: float, scratch: Floats) -> float:
    """Of I + J' W J / damping."""
    for row in range(6):
        for column in range(7):
            scratch[row, column] = system[row, column]
    solve_twist(scratch, damping)
    product = 1.0
    for row in range(6):
        product *= scratch[row, row] / damping
    return math.log(max(product, 1.0))
