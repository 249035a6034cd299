"""PLY, as text or binary, with polygons of any size."""

import array
import itertools
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.limits import check_element_count
from dotrack.models.shape_files.geometry import TRUNCATED, Geometry
from dotrack.models.shape_files.polygons import triangulate
from dotrack.models.tables import spelled_nan
from dotrack.models.text import as_utf8, decode, numbered_lines

_NAMES = "char int8", "uchar uint8", "short int16", "ushort uint16", "int int32", "uint uint32", "float float32"
_CODES = {
    name: code for names, code in zip((*_NAMES, "double float64"), "bBhHiIfd", strict=True) for name in names.split()
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_WANTED = {"vertex": ("x", "y", "z"), "face": ("vertex_indices", "vertex_index")}

Columns = dict[str, tuple[Array, Array]]
"""By property: the values of all rows end to end, and how many each row has."""


@dataclass
class _Element:
    name: str
    count: int
    properties: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By name: the type code of a list's length (empty for a single value), and that of the values."""


def read_ply(path: Path) -> Geometry:
    content = as_utf8(path.read_bytes())
    header = re.match(rb"(?s)\s*ply(.{0,100000}?)end_header[ \t]*(?:\r\n|\n|\r)", content, re.IGNORECASE)
    if not header:
        raise InputError("the file is truncated, or is not in the PLY format")
    try:
        order, elements = _parse_header(decode(header[1]))
        columns = _read_body(content, header.end(), order, elements)
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, OverflowError, struct.error) as error:
        raise InputError(f"{TRUNCATED} ({type(error).__name__}: {error})") from error
    if not {"x", "y", "z"} <= columns.keys():
        raise InputError("the file has no vertices with x, y and z")
    points = np.column_stack([columns[axis][0] for axis in "xyz"]).astype(np.float64)
    faces = next((columns[name] for name in _WANTED["face"] if name in columns), (np.zeros(0), np.zeros(0)))
    return Geometry(points, triangulate(points, *faces))


def _parse_header(text: str) -> tuple[str, list[_Element]]:
    order, elements = None, []
    for keyword, *words in filter(None, map(str.split, text.splitlines())):
        if keyword == "format":
            order = _BYTE_ORDERS[words[0]]
        elif keyword == "element":
            elements.append(_Element(words[0], int(words[1])))
            check_element_count(elements[-1].count)
        elif keyword == "property":
            length_code = _CODES[words[1]] if words[0] == "list" else ""
            elements[-1].properties[words[-1]] = length_code, _CODES[words[-2]]
    if order is None or any(element.count < 0 for element in elements):
        raise ValueError("the header lacks its format, or has a negative count")
    return order, elements


def _read_body(content: bytes, offset: int, order: str, elements: list[_Element]) -> Columns:
    text = "" if order else decode(content[offset:])
    lines = (spelled_nan(line) if "(" in line or "#" in line else line for _, line in numbered_lines(text))
    rows = filter(None, map(str.split, lines))
    columns: Columns = {}
    for element in filter(lambda element: element.count and element.properties, elements):
        if not order:
            found = _text_rows(element, rows)
        else:
            found, offset = _even_rows(element, content, offset, order) or _uneven_rows(element, content, offset, order)
        columns |= {name: column for name, column in found.items() if name in _WANTED.get(element.name, ())}
    return columns


def _text_rows(element: _Element, rows: Iterator[list[str]]) -> Columns:
    wanted, seen = _empty_columns(element), 0
    for words in itertools.islice(rows, element.count):
        position, seen = 0, seen + 1
        for name, (length_code, _) in element.properties.items():
            length = int(words[position]) if length_code else 1
            position += bool(length_code) + length
            if length < 0 or position > len(words):
                raise InputError(f"{TRUNCATED}: {element.name} {seen} is cut short")
            if name in wanted:
                wanted[name][0].extend(map(float, words[position - length : position]))
                wanted[name][1].append(length)
    if seen < element.count:
        raise InputError(f"{TRUNCATED}: it has {seen} of the {element.count} rows of {element.name} that it declares")
    return {name: (np.asarray(values), np.asarray(lengths)) for name, (values, lengths) in wanted.items()}


def _even_rows(element: _Element, content: bytes, offset: int, order: str) -> tuple[Columns, int] | None:
    """All at once, if every row's lists are as long as the first row's."""
    first, _ = _binary_row(element, content, offset, order)
    layout: list[tuple[str, str, tuple[int, ...]]] = []
    for name, (length_code, code) in element.properties.items():
        layout += [(f"{name} length", order + length_code, ())] * bool(length_code)
        layout.append((name, order + code, (len(first[name]),)))
    row_type = np.dtype(layout)
    if offset + element.count * row_type.itemsize > len(content):
        if any(length_code for length_code, _ in element.properties.values()):
            return None
        raise InputError(
            f"{TRUNCATED}: it is too short for the {element.count} rows of {element.name} that it declares"
        )
    rows = np.frombuffer(content, row_type, element.count, offset)
    if any(np.any(rows[name] != rows[name][0]) for name, *_ in layout if name.endswith(" length")):
        return None
    columns = {name: (rows[name].ravel(), np.full(len(rows), len(first[name]))) for name in _empty_columns(element)}
    return columns, offset + rows.nbytes


def _uneven_rows(element: _Element, content: bytes, offset: int, order: str) -> tuple[Columns, int]:
    wanted = _empty_columns(element)
    for _ in range(element.count):
        row, offset = _binary_row(element, content, offset, order)
        for name, (values, lengths) in wanted.items():
            values.extend(row[name])
            lengths.append(len(row[name]))
    return {name: (np.asarray(values), np.asarray(lengths)) for name, (values, lengths) in wanted.items()}, offset


def _binary_row(element: _Element, content: bytes, offset: int, order: str) -> tuple[dict[str, tuple[float, ...]], int]:
    row = {}
    for name, (length_code, code) in element.properties.items():
        length = struct.unpack_from(order + length_code, content, offset)[0] if length_code else 1
        offset += struct.calcsize(order + length_code)
        row[name] = struct.unpack_from(layout := f"{order}{length}{code}", content, offset)
        offset += struct.calcsize(layout)
    return row, offset


def _empty_columns(element: _Element) -> "dict[str, tuple[array.array[float], array.array[int]]]":
    names = (name for name in _WANTED.get(element.name, ()) if name in element.properties)
    return {name: (array.array("d"), array.array("q")) for name in names}
