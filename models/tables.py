"""The one parser for text that people write: however their editor or spreadsheet saved it."""

import array
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.models.text import numbered_lines

_LONG_TEXT = 50_000
"""Characters. From here on, NumPy's faster parser is tried first."""
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|^\s*%")
"""A spreadsheet's #N/A or #DIV/0! is no comment."""
_IMAGE_NAME = re.compile(r"\.(png|jpe?g|tiff?|p[gp]m|npy|exr|pfm|bmp|webp)\b", re.IGNORECASE)
_CALL = re.compile(
    r"\b[A-Za-z][\w.]*\((?=\s*[-+\[\d.])|\b(?:dtype|device|requires_grad|grad_fn)=[^)]*|[()]"
    r"|^\s*[A-Za-z_][\w.]*\s*[=:](?=\s*(?:\[|[\w.]+\())"
)
"""What Python prints around numbers, as in `T = array([...], dtype=float32)`."""
_ACCOUNTANTS_MINUS = re.compile(r"(?<!\w)\(\d+(?:[.,]\d+)?\)")
_OTHER_NANS = re.compile(r"#N/A|\bNA\b|-?nan\((?:ind|snan)\)|-?1\.#(?:QNAN|IND|INF)0*")
_EMPTY_ROW = re.compile(r'[\r\n][ "]*[,;][ ",;]*[\r\n]')
_MINUS_SIGNS = re.compile("[\N{MINUS SIGN}\N{EN DASH}]")


@dataclass(frozen=True, eq=False)
class Table:
    values: Floats
    """(rows, columns)."""
    header: tuple[str, ...] = ()
    """A lower-case name for each column, or nothing."""

    def named(self, *names: str) -> Floats | None:
        """Those columns, if the header names each of them once."""
        if any(self.header.count(name) != 1 for name in names):
            return None
        return self.values[:, [self.header.index(name) for name in names]]


def parse_table(text: str) -> Table:
    """Skips comments, blank lines, brackets, quotes, lines of words above the numbers, and a count of the rows."""
    rows = _rows(text)
    header, top = _top_rows(rows)
    if remarks := _remark_columns(header, top[0][1]):
        header = header[:-remarks]
        top, rows = [(n, row[: len(header)]) for n, row in top], ((n, row[: len(header)]) for n, row in rows)
    count = top.pop(0) if len(top) == 2 and len(top[0][1]) == 1 < len(top[1][1]) else None
    first_line, first = top[0][0], _numbers(*top[0])
    values = _parse_tidy(text, first_line, first) if len(text) > _LONG_TEXT else None
    if values is None:
        flat = array.array("d")
        for line_number, fields in itertools.chain(top, rows):
            numbers = _numbers(line_number, fields)
            if len(numbers) != len(first):
                raise InputError(f"line {line_number} has {len(numbers)} numbers where the first has {len(first)}")
            flat.extend(numbers)
        values = np.array(flat).reshape(-1, len(first))
    if count and _numbers(*count) != [len(values)]:
        raise InputError(f"line {count[0]} counts {count[1][0]} rows, and {len(values)} follow")
    is_numbered = len(values) > 1 and np.array_equal(values[:, 0] - values[0, 0], np.arange(len(values)))
    if is_numbered and 1 < len(header) == len(first) - 1:
        values = values[:, 1:]  # row numbers with no heading, as pandas and R write them
    if {"x", "y", "z"} <= set(header) and len(header) > values.shape[1]:
        raise InputError(f"the heading names {len(header)} columns, and the rows have {values.shape[1]} numbers")
    return Table(values, header if len(header) == values.shape[1] else ())


def parse_points(text: str) -> Table:
    """`parse_table` for rows of which some were not measured. pandas leaves NaN's cell empty, and R writes NA."""
    if not _EMPTY_ROW.search(text.rstrip(",; \t\r\n")):
        with suppress(InputError):
            return parse_table(text)
    lines = [line for _, line in numbered_lines(spelled_nan(text))]
    separator = max(";\t,", key=lambda mark: sum(mark in line for line in lines))
    rows = [[cell.strip(' "') for cell in line.split(separator)] for line in lines]
    width = max(sum(map(bool, row)) for row in rows)
    numbered = {index for index, row in enumerate(rows) if any(map(_is_number, row))}
    heading = next((index for index, row in enumerate(rows) if sum(map(bool, row)) == width), 0)
    for index, row in enumerate(rows[: max(numbered, default=0) + 1]):
        is_data = index in numbered or (index > heading and not any(row))
        if is_data and len(row) >= width > 1 and not any(row[width:]):
            lines[index] = separator.join(cell or "nan" for cell in row[:width])
    return parse_table("\n".join(lines))


def spelled_nan(text: str) -> str:
    """With NaN as Python reads it, where R, a spreadsheet or Microsoft's C library wrote it."""
    return _OTHER_NANS.sub("nan", text)


def parse_index(text: str) -> list[tuple[float, str]]:
    """Rows of a number and a file's name, which may hold spaces."""
    entries: list[tuple[float, str]] = []
    for line_number, line in numbered_lines(text):
        line = re.split(r"(?:^|\s)#", line.replace('"', " ").strip("\ufeff\x1a \t"))[0].strip().strip(",;| \t")
        # A comma in the number is a decimal mark only if a separator follows the digits after it.
        row = re.fullmatch(r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)[,;|\s]+(.*?\.[A-Za-z]+)(?:[,;|\s].*)?", line)
        if row:
            entries.append((float(row[1].replace(",", ".")), row[2].replace("\\", "/")))
        elif line[:1].isdecimal() or _IMAGE_NAME.search(line) or (line and entries):
            raise InputError(f"line {line_number} is not a time and an image file: {line[:60]!r}")
    return entries


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for line_number, line in numbered_lines(text):
        # A nested list on one line, as JSON has it, has a row per inner list. MATLAB's has semicolons.
        line = _COMMENT.split(line)[0]
        if ("[" in line or ")" in line) and not _ACCOUNTANTS_MINUS.search(line):
            line = _CALL.sub(" ", spelled_nan(line))
        for part in re.split(r"\]\s*,?\s*\[|;(?=[^;,\]]*\d [^\[]*\])", line):
            if fields := _fields(part, line_number):
                yield line_number, fields


def _top_rows(rows: Iterator[tuple[int, list[str]]]) -> tuple[tuple[str, ...], list[tuple[int, list[str]]]]:
    """The last line of words, and the first two rows of numbers."""
    header: tuple[str, ...] = ()
    for row in rows:
        words = [not _is_number(field) for field in row[1]]
        are_counted = not header and len(words) > 2 and row[1] == list(map(str, range(len(words))))  # as by pandas
        if not (are_counted or (words[0] and 2 * sum(words) >= len(words))):
            return header, [row, *itertools.islice(rows, 1)]
        header = tuple(field.lower() for field in row[1])
    raise InputError("the file holds no numbers")


def _remark_columns(header: tuple[str, ...], first: list[str]) -> int:
    """How many headed columns of words follow three or more of numbers."""
    numbers = len(list(itertools.takewhile(_is_number, first)))
    return len(header) - numbers if 3 <= numbers < len(header) <= len(first) else 0


def _parse_tidy(text: str, first_line: int, first: list[float]) -> Floats | None:
    """None unless every line is plain numbers with one kind of separator."""
    for delimiter in (None, ",", ";"):
        lines = (line for number, line in numbered_lines(text) if number >= first_line)
        try:
            values = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
        except ValueError:
            continue
        return values if np.array_equal(values[0], first, equal_nan=True) else None
    return None


def _fields(line: str, line_number: int) -> list[str]:
    quoted = re.findall(r'"([^"]*)"', line)
    if len(quoted) > 1 and "." not in line:
        line = re.sub(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"', r"\1.\2", line)
    line = _MINUS_SIGNS.sub("-", re.sub(r"""[\[\]"'\x1a\ufeff\u200b]""", " ", line)).strip().rstrip(",;")
    # Where something else parts the numbers, a comma inside one is a decimal mark.
    spaced = re.split(r"[;|\s]+", line.strip())
    if len(spaced) > 1 and all(re.fullmatch(r"[^,]+(,[^,]+)?", field) for field in spaced):
        if "." not in line:
            return [field.replace(",", ".") for field in spaced]
        if unclear := next((field for field in spaced if re.fullmatch(r"[-+]?[\d.]+,[\d.]+", field)), None):
            raise InputError(f"line {line_number}: the comma in {unclear!r} is ambiguous; write numbers as 1234.5")
    return re.findall(r"[^,;|\s]+", line)


def _numbers(line_number: int, fields: list[str]) -> list[float]:
    try:
        return [float(field) for field in fields]
    except ValueError:
        word = next(field for field in fields if not _is_number(field))
        raise InputError(f"line {line_number}: {word[:30]!r} is not a number") from None


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True
