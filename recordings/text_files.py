"""Reading the small text files that come with recordings."""

import re
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.limits import MAX_SETTINGS_BYTES, MAX_TABLE_BYTES, check_file_size, check_metres
from dotrack.models.shapes import METRES_PER_UNIT, UNIT_NAMES
from dotrack.models.tables import parse_table
from dotrack.models.text import decode
from dotrack.recordings.documents import fields_in, numbers_of, parse_document

_KEYED = re.compile(r"""^\s*\{|!!opencv|<opencv|\w *:\s+- """)
_UNITS = re.compile(r"""(?i)\bunits?["']?\s*[:=]\s*["']?(?:in +(?=[cm]|inch))?([^\W\d]+)""")


def read_text(path: Path, limit: int = MAX_TABLE_BYTES, kind: str = "a table") -> str:
    """Call it inside `about_file`."""
    check_file_size(path.stat().st_size, limit, kind)
    return decode(path.read_bytes())


def read_pose(path: Path, placing: str = "") -> Floats:
    """A rigid 4x4 pose, in metres. With `placing`, one that states no unit is checked as `check_metres` does."""
    with about_file(path):
        text = _read_pose_text(path)
        pose = _matrix_in(text)
        if unit := stated_unit(text):
            pose[:3, 3] *= unit
        elif placing:
            check_metres(float(np.linalg.norm(pose[:3, 3])), placing)
    return pose


def stated_unit(text: str) -> float | None:
    """In metres, where a line such as `# units: mm` names one."""
    if not (found := _UNITS.search(text)):
        return None
    word = found[1].lower().replace("meter", "metre")
    units = (key for key, name in UNIT_NAMES.items() if word in (key, name, name[:-1], name.removesuffix("es")))
    if not (unit := next(units, None)):
        raise InputError(f"its units must be one of {', '.join(METRES_PER_UNIT)}, not {found[1]!r}")
    return METRES_PER_UNIT[unit]


def read_matrix(path: Path) -> Floats:
    """A rigid 4x4 in the file's units: four rows, the top three, either on one line, or a document's one matrix."""
    with about_file(path):
        return _matrix_in(_read_pose_text(path))


def _read_pose_text(path: Path) -> str:
    return read_text(path, MAX_SETTINGS_BYTES, "a pose file")


def _matrix_in(text: str) -> Floats:
    if _KEYED.search(re.sub(r"#.*", "", text)):
        matrices = [numbers_of(value) for _, value in fields_in(parse_document(text)) if _is_matrix(value)]
        if len(matrices) != 1:
            raise InputError(f"a pose file holds one 4x4 matrix, and this has {len(matrices)}")
        table = matrices[0][None]
    else:
        table = parse_table(text).values
    return as_rigid(table.reshape(-1, 4) if table.shape in ((1, 12), (1, 16)) else table)


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) and sum(len(row) if isinstance(row, list) else 1 for row in value) in (12, 16)


def find_named(folder: Path, *names: str) -> Path | None:
    """The first of these that the folder holds, in any case of letters."""
    with about_file(folder):
        entries = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next((entries[name.lower()] for name in names if name.lower() in entries), None)
