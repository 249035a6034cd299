"""Moving many pose estimates at once, and measuring their errors."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.rigid import from_matrix, move, twist_between, write_matrix
from dotrack.core.geometry.vectors import vector_at


@kernel
def move_all(motions: Floats, steps: Floats) -> None:
    """x <- x - step, for (N, 4, 4) estimates and (N, 6) twists."""
    for index in range(len(motions)):
        step = vector_at(steps, index, 0) + vector_at(steps, index, 3)
        write_matrix(move(from_matrix(motions[index]), step), motions[index])


def errors_of(motions: Floats, solutions: Floats) -> Floats:
    """x - x*, as (N, 6) twists, for (N, 4, 4) estimates and their solutions."""
    errors = np.empty((len(motions), 6))
    _measure_errors(motions, solutions, errors)
    return errors


@kernel
def _measure_errors(motions: Floats, solutions: Floats, errors: Floats) -> None:
    for index in range(len(motions)):
        remaining = twist_between(from_matrix(motions[index]), from_matrix(solutions[index]))
        for component in range(6):
            errors[index, component] = -remaining[component]
