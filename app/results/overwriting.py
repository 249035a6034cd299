"""No result is ever written over an input."""

from collections.abc import Iterable
from pathlib import Path

from dotrack.core.errors import InputError
from dotrack.recordings.formats import is_recording

# Files that a recording's folder is read by, and whose names a pose file could have.
_RECORDING_FILES = (
    *("depth", "rgb", "groundtruth", "frames", "odometry", "imu"),
    *("cam_k", "intrinsics", "intrinsic", "camera", "camera_matrix", "k"),
)
_ONLY_RESULTS = ".jsonl", ".csv", ".tum", ".mp4"
"""Any other file that exists in the source's folder is taken to be part of it."""


def refuse_to_overwrite(output: Path, inputs: Iterable[str | Path | None]) -> None:
    if not output.is_file():
        return
    paths = [Path(name) for name in inputs if name]
    if any(path.is_file() and output.samefile(path) for path in paths):
        raise InputError(f"{output}: that is one of the inputs; write to another file")
    is_in_source = any(path.is_dir() and output.resolve().is_relative_to(path.resolve()) for path in paths)
    has_their_name = output.stem.lower() in _RECORDING_FILES and is_recording(output.parent)
    if has_their_name or (is_in_source and output.suffix.lower() not in _ONLY_RESULTS):
        raise InputError(f"{output}: that is part of a recording; write to another file")
