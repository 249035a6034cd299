"""OBJ and OFF."""

import array
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dotrack.core.errors import InputError
from dotrack.core.limits import check_element_count
from dotrack.models.shape_files.geometry import TRUNCATED, Geometry, bad_line
from dotrack.models.shape_files.polygons import triangulate
from dotrack.models.text import decode, numbered_lines


def read_obj(path: Path) -> Geometry:
    """The format has no count and no end mark, so only a cut inside a line shows."""
    coordinates, corners, sizes = array.array("d"), array.array("q"), array.array("q")
    for line_number, (keyword, *fields) in _statements(path):
        try:
            if keyword == "v":
                coordinates.extend((float(fields[0]), float(fields[1]), float(fields[2])))
            elif keyword == "f":
                if len(fields) < 3 or fields[-1].count("/") < fields[0].count("/"):
                    raise ValueError
                indices = [int(field.partition("/")[0]) for field in fields]
                # They count from 1, or back from the last vertex so far.
                corners.extend([index - 1 if index >= 0 else index + len(coordinates) // 3 for index in indices])
                sizes.append(len(indices))
        except (ValueError, IndexError, OverflowError):
            raise bad_line(line_number, " ".join([keyword, *fields])) from None
    points = np.frombuffer(coordinates).reshape(-1, 3)
    return Geometry(points, triangulate(points, corners, sizes))


def read_off(path: Path) -> Geometry:
    coordinates, corners, sizes = array.array("d"), array.array("q"), array.array("q")
    rows = _statements(path)
    point_count, face_count = _off_counts(rows)
    for index, (line_number, fields) in enumerate(itertools.islice(rows, point_count + face_count)):
        try:
            if index < point_count:
                coordinates.extend((float(fields[0]), float(fields[1]), float(fields[2])))
                continue
            sizes.append(size := int(fields[0]))
            if not 0 <= size < len(fields):
                raise ValueError
            corners.extend(map(int, fields[1 : size + 1]))
        except (ValueError, IndexError, OverflowError):
            raise bad_line(line_number, " ".join(fields)) from None
    if (len(coordinates), len(sizes)) != (3 * point_count, face_count):
        raise InputError(f"{TRUNCATED}: it declares {point_count} vertices and {face_count} faces")
    points = np.frombuffer(coordinates).reshape(-1, 3)
    return Geometry(points, triangulate(points, corners, sizes))


def _off_counts(rows: Iterator[tuple[int, list[str]]]) -> tuple[int, int]:
    """ModelNet's files have them on the first line, with no space after OFF."""
    counts = " ".join(next(rows, (0, []))[1]).rpartition("OFF")[2].split() or next(rows, (0, []))[1]
    if len(counts) < 2 or not (counts[0].isdecimal() and counts[1].isdecimal()):
        raise InputError("the file is truncated, or is not in the OFF format")
    check_element_count(max(int(counts[0]), int(counts[1])))
    return int(counts[0]), int(counts[1])


def _statements(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has any, without comments. A backslash joins a line to the next."""
    held = ""
    for line_number, line in numbered_lines(decode(path.read_bytes())):
        line = held + line.partition("#")[0].rstrip()
        # A Windows path in an mtllib line may end in one too, so only geometry is joined.
        held = f"{line[:-1]} " if line.endswith("\\") and line.split()[0] in ("v", "f") else ""
        if not held and (words := line.split()):
            yield line_number, words
    if held:
        raise InputError(TRUNCATED)
