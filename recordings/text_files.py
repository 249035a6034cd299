"""Reading the small text files that come with recordings."""

from pathlib import Path

from dotrack.core.arrays import Floats
from dotrack.core.errors import about_file
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.limits import MAX_SETTINGS_BYTES, MAX_TABLE_BYTES, check_file_size
from dotrack.models.tables import decode, parse_table


def read_text(path: Path, limit: int = MAX_TABLE_BYTES, kind: str = "a table") -> str:
    """Call it inside `about_file`."""
    check_file_size(path.stat().st_size, limit, kind)
    return decode(path.read_bytes())


def read_pose(path: Path) -> Floats:
    """A rigid 4x4 pose: four rows, the top three, or all of either on one line."""
    with about_file(path):
        table = parse_table(read_text(path, MAX_SETTINGS_BYTES, "a pose file")).values
        return as_rigid(table.reshape(-1, 4) if table.shape in ((1, 12), (1, 16)) else table)


def find_named(folder: Path, *names: str) -> Path | None:
    """The first of these that the folder holds, in any case of letters."""
    with about_file(folder):
        entries = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next((entries[name.lower()] for name in names if name.lower() in entries), None)
