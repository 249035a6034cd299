"""The verifier that all tracking models share, as a file."""

import functools
from pathlib import Path

import numpy as np

from dotrack.core.errors import InputError
from dotrack.core.tracking.model import Layer, Verifier
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS
from dotrack.models.archive import read_archive, write_archive
from dotrack.models.fields import checked

BUNDLED_VERIFIER = Path(__file__).parent / "bundled" / "verifier" / "default.dotrack"


def save_verifier(verifier: Verifier, record: dict[str, object], path: Path) -> None:
    """`record` says how it was trained, and how it did."""
    arrays = {
        f"{index}/{name}": array for index, layer in enumerate(verifier) for name, array in layer._asdict().items()
    }
    write_archive(path, "verifier", record, arrays)


def read_verifier(path: Path) -> Verifier:
    arrays = read_archive(path)[1]

    def layer(index: int, inputs: int, outputs: int | None = None) -> Layer:
        weights = checked(arrays, f"{index}/weights", outputs, inputs)
        return Layer(weights, checked(arrays, f"{index}/biases", len(weights)))

    try:
        first = layer(0, DEPTH_ROWS * COLUMNS)
        second = layer(1, len(first.biases))
        return first, second, layer(2, len(second.biases), 2)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: not a verifier for this dotrack ({error}); install dotrack again") from error


@functools.cache
def bundled_verifier() -> Verifier:
    return read_verifier(BUNDLED_VERIFIER)


def blank_verifier() -> Verifier:
    """It gives every pose even odds. Training a verifier starts with it."""
    first, second, last = (
        Layer(np.zeros(shape, np.float32), np.zeros(shape[0], np.float32))
        for shape in ((1, DEPTH_ROWS * COLUMNS), (1, 1), (2, 1))
    )
    return first, second, last
