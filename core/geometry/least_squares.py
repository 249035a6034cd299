"""Normal equations in the six unknowns of a twist, for compiled code."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.rigid import Twist
from dotrack.core.geometry.vectors import squared


def new_system() -> Floats:
    """(6, 8): J^T W J, then J^T W r, and a column that pads the rows for vector instructions."""
    return np.zeros((6, 8))


@inlined
def clear(system: Floats) -> None:
    for row in range(6):
        for column in range(8):
            system[row, column] = 0.0


@inlined
def add_row(system: Floats, jacobian: Twist, residual: float, weight: float) -> None:
    """Ask that jacobian . twist = residual."""
    for row in range(6):
        factor = weight * jacobian[row]
        for column in range(6):
            system[row, column] += factor * jacobian[column]
        system[row, 6] += factor * residual


@jitted
def solve_twist(system: Floats, damping: float) -> Twist:
    """By Gaussian elimination on the upper triangle, in place. Damping holds what the rows leave free.

    The matrix is positive definite, so it needs no pivoting.
    """
    for row in range(6):
        system[row, row] += damping
    for pivot in range(6):
        for row in range(pivot + 1, 6):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, 7):
                system[row, column] -= factor * system[pivot, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            system[row, 6] -= system[row, column] * system[column, 6]
        system[row, 6] /= system[row, row]
    return system[0, 6], system[1, 6], system[2, 6], system[3, 6], system[4, 6], system[5, 6]


@inlined
def tukey(ratio: float) -> float:
    """The weight of a residual that is this share of its gate, between -1 and 1."""
    return squared(1.0 - ratio * ratio)


@jitted
def marginalise(system: Floats, motion: Twist, prior: float) -> None:
    """Let these equations' own pose be off by any amount of a motion, against a stiffness of `prior`."""
    stiffness, pull = prior, 0.0
    for row in range(6):
        system[row, 7] = 0.0
        for column in range(6):
            system[row, 7] += system[row, column] * motion[column]
        stiffness, pull = stiffness + motion[row] * system[row, 7], pull + motion[row] * system[row, 6]
    for row in range(6):
        for column in range(7):
            system[row, column] -= system[row, 7] * (system[column, 7] if column < 6 else pull) / stiffness


@inlined
def add_system(part: Floats, weight: float, whole: Floats) -> None:
    for row in range(6):
        for column in range(7):
            whole[row, column] += weight * part[row, column]
