"""What every parser gives, and the parts that they share."""

from dataclasses import dataclass, field

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError

TRUNCATED = "the file is truncated or damaged"


@dataclass(frozen=True, eq=False)
class Geometry:
    points: Floats
    """(N, 3), or (N, 2) for a plane set."""
    triangles: Array = field(default_factory=lambda: np.zeros((0, 3), np.int32))
    """(T, 3) rows of `points`."""
    metres_per_unit: float | None = None
    """Where the file declares it."""


def bad_line(line_number: int, line: str) -> InputError:
    return InputError(f"{TRUNCATED}: line {line_number} is {line.strip()[:40]!r}")
