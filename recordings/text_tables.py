"""The one reader for tables of numbers that people write: however their editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.poses import as_rigid

_MAX_POSE_BYTES = 1_000_000


def read_pose(path: Path) -> Floats:
    """A rigid 4x4 pose in metres: four rows, the top three, or all of either on one line."""
    with about_file(path):
        if path.stat().st_size > _MAX_POSE_BYTES:
            raise InputError("far too large for a pose file")
        table = parse_table(decode(path.read_bytes()))
        return as_rigid(table.reshape(-1, 4) if table.shape in ((1, 12), (1, 16)) else table)


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32. Other code pages differ only outside the numbers, so their letters are let go."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", "replace")
    return content.decode("utf-8-sig", "replace")


def parse_table(text: str) -> Floats:
    """(rows, columns). Skips comments, blank lines, brackets, quotes, and lines of words above the numbers."""
    rows: list[list[float]] = []
    # A nested list on one line, as JSON has it, has a row per inner list.
    for line_number, line in enumerate(text.splitlines(), 1):
        for part in re.split(r"\]\s*,?\s*\[", re.split("#|//", line)[0]):
            fields = _fields(part)
            numbers = [_number(field) for field in fields]
            if not fields or (not rows and numbers[0] is None and 2 * numbers.count(None) >= len(numbers)):
                continue
            if None in numbers:
                raise InputError(f"line {line_number}: {fields[numbers.index(None)][:30]!r} is not a number")
            if rows and len(numbers) != len(rows[0]):
                raise InputError(f"line {line_number} has {len(numbers)} numbers where the first has {len(rows[0])}")
            rows.append([number for number in numbers if number is not None])
    if not rows:
        raise InputError("the file holds no numbers")
    return np.array(rows)


def _fields(line: str) -> list[str]:
    line = re.sub(r"""[\[\]"'\x1a\ufeff]""", " ", line).replace("\N{MINUS SIGN}", "-").strip().rstrip(",;")
    # Where something else parts the numbers, a comma inside one is a decimal mark.
    spaced = re.split(r"[;|\s]+", line.strip())
    if len(spaced) > 1 and "." not in line and all(re.fullmatch(r"[^,]+(,[^,]+)?", field) for field in spaced):
        return [field.replace(",", ".") for field in spaced]
    return re.findall(r"[^,;|\s]+", line)


def _number(field: str) -> float | None:
    try:
        return float(field)
    except ValueError:
        return None
