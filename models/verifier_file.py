"""What all tracking models share, as a file: the verifier's networks, DO's colour maps and the filter."""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import DotrackError
from dotrack.core.tracking.inspection.verdict import INSPECTED
from dotrack.core.tracking.model import COLOUR_FEATURE, Layer, Network, Shared
from dotrack.core.tracking.score.judgement import CASES, HELD, Inputs
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS, ROWS
from dotrack.models.archive import read_archive, write_archive
from dotrack.models.fields import checked

BUNDLED_VERIFIER = Path(__file__).parent / "bundled" / "verifier" / "default.dotrack"
_INPUTS = {"depth": DEPTH_ROWS * COLUMNS, "joint": ROWS * COLUMNS, "inspection": INSPECTED}


def save_verifier(shared: Shared, record: dict[str, object], path: Path) -> None:
    """`record` says how it was trained, and how it did."""
    arrays = {
        f"{network}/{index}/{name}": array
        for network, layers in zip(_INPUTS, (*shared[:2], shared.inspection_network), strict=True)
        for index, layer in enumerate(layers)
        for name, array in layer._asdict().items()
    }
    write_archive(path, "verifier", record, arrays | {"colour_maps": shared.colour_maps, "filter": shared.filter})


def read_verifier(path: Path) -> Shared:
    """A failure is no `InputError`, as it is the installation's fault and not that of a user's file."""
    try:
        arrays = read_archive(path)[1]
        maps = checked(arrays, "colour_maps", None, 6, COLOUR_FEATURE)
        weights = checked(arrays, "filter", len(CASES), None, None, None, len(Inputs._fields))
        return Shared(
            _network(arrays, "depth"), _network(arrays, "joint"), maps, weights, _network(arrays, "inspection")
        )
    except (KeyError, ValueError) as error:
        raise DotrackError(f"{path}: dotrack's own verifier cannot be read; install dotrack again") from error


def _network(arrays: Mapping[str, Array], name: str) -> Network:
    def layer(index: int, inputs: int, outputs: int | None = None) -> Layer:
        weights = checked(arrays, f"{name}/{index}/weights", outputs, inputs)
        return Layer(weights, checked(arrays, f"{name}/{index}/biases", len(weights)))

    first = layer(0, _INPUTS[name])
    second = layer(1, len(first.biases))
    return first, second, layer(2, len(second.biases), 2)


@functools.cache
def bundled_verifier() -> Shared:
    return read_verifier(BUNDLED_VERIFIER)


def blank_verifier() -> Shared:
    """Training starts with it. Its networks give even odds, its maps stand still, and its filter takes their word."""
    weights = np.zeros((len(CASES), 1, 1, 1, len(Inputs._fields)), np.float32)
    for case in CASES:
        weights[case, ..., Inputs._fields.index("tracking" if case == HELD else "detection")] = 1
    maps = np.zeros((1, 6, COLOUR_FEATURE), np.float32)
    return Shared(_blank_network("depth"), _blank_network("joint"), maps, weights, _blank_network("inspection"))


def _blank_network(name: str) -> Network:
    first, second, last = (
        Layer(np.zeros(shape, np.float32), np.zeros(shape[0], np.float32))
        for shape in ((1, _INPUTS[name]), (1, 1), (2, 1))
    )
    return first, second, last
