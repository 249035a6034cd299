"""Moving many pose estimates at once."""

from dotrack.core.arrays import Floats
from dotrack.core.compiled import kernel
from dotrack.core.geometry.rigid import from_matrix, move, write_matrix
from dotrack.core.geometry.vectors import vector_at


@kernel
def move_all(motions: Floats, steps: Floats) -> None:
    """x <- x - step, for (N, 4, 4) estimates and (N, 6) twists."""
    for index in range(len(motions)):
        step = vector_at(steps, index, 0) + vector_at(steps, index, 3)
        write_matrix(move(from_matrix(motions[index]), step), motions[index])
