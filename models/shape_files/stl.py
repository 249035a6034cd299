"""STL, as text or binary."""

import array
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.models.shape_files.geometry import Geometry, bad_line
from dotrack.models.text import decode, numbered_lines

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_MOST_PADDING = 1024


def read_stl(path: Path) -> Geometry:
    """A binary file may begin with "solid" too, so its length is what tells."""
    with path.open("rb") as file:
        count = int.from_bytes(file.read(_HEADER_BYTES)[80:], "little")
        if 0 <= path.stat().st_size - _HEADER_BYTES - count * _FACET.itemsize < _MOST_PADDING:
            return _welded(np.fromfile(file, _FACET, count)["corners"].reshape(-1, 3))
    return _welded(_text_corners(path))


def _text_corners(path: Path) -> Array:
    coordinates, ended = array.array("d"), False
    for line_number, line in numbered_lines(decode(path.read_bytes())):
        words = line.lower().split()
        if words[:1] == ["vertex"]:
            try:
                coordinates.extend((float(words[1]), float(words[2]), float(words[3])))
            except (ValueError, IndexError):
                raise bad_line(line_number, line) from None
            ended = False
        elif words[:1] == ["endsolid"] or words[:2] == ["end", "solid"]:
            ended = True
    if not ended or len(coordinates) % 9:
        raise InputError("the file is truncated, or is not in the STL format")
    return np.frombuffer(coordinates).reshape(-1, 3)


def _welded(corners: Array) -> Geometry:
    """The format repeats a vertex for each triangle at it. Merging them takes six times less memory."""
    order = np.lexsort(corners.T)
    is_new = np.zeros(len(corners), bool)
    is_new[:1] = True
    for coordinate in corners.T:
        ordered = coordinate[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    rows = np.empty(len(corners), np.int32)
    rows[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return Geometry(corners[order[is_new]].astype(np.float64), rows.reshape(-1, 3))
