"""Opening a recording, whatever its format."""

import os
from pathlib import Path

from dotrack.core.errors import InputError
from dotrack.recordings.bop import CAMERA_FILE, BopScene
from dotrack.recordings.source import Recording

DEMO = "demo"


def open_recording(source: str | os.PathLike[str]) -> Recording:
    """Open a BOP scene folder, or "demo" for the simulated one."""
    path = Path(source)
    if (path / CAMERA_FILE).is_file():
        return BopScene(path)
    if source == DEMO:
        from dotrack.recordings.simulated.demo import demo_recording

        return demo_recording()
    if not path.exists():
        raise InputError(f"{path}: no such recording")
    scenes = sorted([*path.glob(f"*/{CAMERA_FILE}"), *path.glob(f"*/*/{CAMERA_FILE}")])
    hint = f"; did you mean {scenes[0].parent}?" if scenes else ""
    raise InputError(f"{path}: not a BOP scene folder, as it has no {CAMERA_FILE}{hint}")
