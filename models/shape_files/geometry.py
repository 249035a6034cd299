"""What every parser gives, and the parts that they share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.models.tables import encoding_of

TRUNCATED = "the file is truncated or damaged"


@dataclass(frozen=True, eq=False)
class Geometry:
    points: Floats
    """(N, 3), or (N, 2) for a plane set."""
    triangles: Array = field(default_factory=lambda: np.zeros((0, 3), np.int32))
    """(T, 3) rows of `points`."""
    metres_per_unit: float | None = None
    """Where the file declares it."""


@contextmanager
def text_lines(path: Path) -> Iterator[io.TextIOWrapper]:
    """Line by line, whatever the encoding and the line ends."""
    with path.open("rb") as file:
        yield io.TextIOWrapper(file, encoding_of(file.peek(4)[:4]), errors="replace")


def bad_line(line_number: int, line: str) -> InputError:
    return InputError(f"{TRUNCATED}: line {line_number} is {line.strip()[:40]!r}")
