"""Point clouds: PCL's PCD, and plain tables of coordinates."""

import re
import struct
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.limits import MAX_TABLE_BYTES, check_element_count, check_file_size
from dotrack.models.shape_files.geometry import TRUNCATED, Geometry
from dotrack.models.tables import parse_points
from dotrack.models.text import as_utf8, decode


def read_point_table(path: Path) -> Geometry:
    """The columns named x, y and z, or else the first three. Two columns are a plane set."""
    check_file_size(path.stat().st_size, MAX_TABLE_BYTES, "a table")
    table = parse_points(decode(path.read_bytes()))
    named = (table.named(*axes) for axes in ("xyz", "xy"))
    points = next((columns for columns in named if columns is not None), table.values[:, :3])
    if points.shape[1] < 2:
        raise InputError("there is one number on each line; a point is x y z, or x y")
    return Geometry(np.ascontiguousarray(points))


def read_pcd(path: Path) -> Geometry:
    content = as_utf8(path.read_bytes())
    data = re.search(rb"(?<=[\r\n])DATA[ \t]+(\w+)[ \t]*(?:\r\n|\n|\r)", content[:100_000])
    if not data:
        raise InputError("the file is truncated, or is not in the PCD format")
    lines = filter(None, map(str.split, decode(content[: data.start()]).splitlines()))
    try:
        axes = _pcd_axes({name.upper(): words for name, *words in lines}, data[1].lower(), content[data.end() :])
    except InputError:
        raise
    except (KeyError, ValueError, IndexError, TypeError, struct.error) as error:
        raise InputError(f"{TRUNCATED} ({type(error).__name__}: {error})") from error
    return Geometry(np.column_stack(axes).astype(np.float64))


def _pcd_type(kind: str, size: str) -> np.dtype[np.generic]:
    """NumPy would read other text as a small program."""
    if kind.lower() not in ("f", "i", "u") or size not in ("1", "2", "4", "8"):
        raise InputError(f"the file is damaged: PCD has no TYPE {kind} of SIZE {size}")
    return np.dtype(f"<{kind.lower()}{size}")


def _pcd_axes(header: dict[str, list[str]], storage: bytes, body: bytes) -> list[Array]:
    names = header.get("FIELDS") or header["COLUMNS"]
    count = int(header["POINTS"][0]) if "POINTS" in header else int(header["WIDTH"][0]) * int(header["HEIGHT"][0])
    check_element_count(count)
    repeats = np.array(header.get("COUNT", [1] * len(names)), int)
    fields = [names.index(axis) for axis in "xyz"]
    if storage == b"ascii":
        rows = parse_points(decode(body)).values
        if len(rows) != count:
            raise InputError(f"{TRUNCATED}: it has {len(rows)} of the {count} points that it declares")
        return [rows[:, repeats[:index].sum()] for index in fields]
    types = [_pcd_type(kind, size) for kind, size in zip(header["TYPE"], header["SIZE"], strict=True)]
    widths = repeats * [each.itemsize for each in types]
    if storage == b"binary_compressed":  # field after field, where the plain form is point after point
        body = _unpack_lzf(body[8 : 8 + struct.unpack_from("<I", body)[0]], count * int(widths.sum()))
        return [np.frombuffer(body, types[index], count, count * widths[:index].sum()) for index in fields]
    if storage != b"binary" or not 0 <= count * widths.sum() <= len(body):
        raise InputError(f"{TRUNCATED}: it does not hold the {count} points that it declares")
    return [np.ndarray(count, types[index], body, widths[:index].sum(), (widths.sum(),)) for index in fields]


def _unpack_lzf(packed: bytes, size: int) -> bytes:
    """A control byte under 32 starts a run of literal bytes. Any other starts a copy of earlier output."""
    output, position = bytearray(), 0
    while position < len(packed) and len(output) < size:
        control, position = packed[position], position + 1
        if control < 32:
            output += packed[position : position + control + 1]
            position += control + 1
            continue
        length = (control >> 5) + 2
        if length == 9:
            length, position = length + packed[position], position + 1
        distance, position = ((control & 31) << 8) + packed[position] + 1, position + 1
        if distance > len(output):
            raise ValueError("a copy starts before the data")
        start = len(output) - distance
        output += (output[start : start + length] * (length // distance + 1))[:length]  # it may overlap itself
    if len(output) != size:
        raise ValueError(f"it unpacks to {len(output)} bytes and not {size}")
    return bytes(output)
