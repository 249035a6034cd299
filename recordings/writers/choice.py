"""Choosing a pose writer by its name, or by the destination's."""

import glob
from pathlib import Path

from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError
from dotrack.recordings.writers.base import PoseWriter, Subjects
from dotrack.recordings.writers.text import (
    BopWriter,
    CsvWriter,
    JsonLinesWriter,
    MatrixFolderWriter,
    TumWriter,
    tum_file,
)

STANDARD_OUTPUT = "-"

_STREAMS = {"jsonl": JsonLinesWriter, "csv": CsvWriter, "tum": TumWriter, "bop": BopWriter}
# Not .json, which is what a recording's own files end in. The longest ending comes first.
_BY_ENDING = {
    ".bop.csv": "bop",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".csv": "csv",
    ".tum": "tum",
    ".txt": "tum",
    ".db3": "ros2",
    ".mcap": "ros2",
}
FORMATS = *_STREAMS, "matrices", "ros2"


def open_writer(destination: str, subjects: Subjects, format_name: str | None = None) -> PoseWriter:
    """Nothing is written before the first frame."""
    path = None if destination == STANDARD_OUTPUT else Path(destination)
    format_name = format_name or format_of(destination)
    if format_name not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {format_name!r}")
    if subjects.extras and format_name not in ("jsonl", "csv"):
        raise InputError(f"the format {format_name} has no room for a {subjects.extras[0]}; write JSON Lines or CSV")
    if subjects.world and format_name == "bop":
        raise InputError("BOP results are in the camera's frame; leave --camera-pose and --frame out")
    if format_name in _STREAMS:
        return _STREAMS[format_name](path, subjects)  # type: ignore[return-value]
    if path is None:
        raise InputError(f"the format {format_name} is a folder; name one with -o")
    if format_name == "matrices":
        return MatrixFolderWriter(path, subjects)
    import_optional("rosbags")
    from dotrack.recordings.writers.ros2 import Ros2Writer

    return Ros2Writer(path, subjects)


def files_of(destination: Path, subjects: Subjects, format_name: str | None) -> list[Path]:
    """What a writer makes, and the files of copies that it would replace if those turned up."""
    if (format_name or format_of(str(destination))) != "tum" or not subjects.are_several:
        return [destination]
    files = [tum_file(destination, name) for name in subjects.names]
    patterns = (f"{glob.escape(file.stem)}#[0-9]*{glob.escape(file.suffix)}" for file in files if subjects.may_grow)
    return list(dict.fromkeys([*files, *(file for each in patterns for file in destination.parent.glob(each))]))


def writes_folder(destination: Path, format_name: str) -> bool:
    names_a_bag_file = _BY_ENDING.get(destination.suffix.lower()) == "ros2"
    return format_name == "matrices" or (format_name == "ros2" and not names_a_bag_file)


def what_is_left_out(format_name: str, uncertain_count: int) -> list[str]:
    """A sentence, or none."""
    if format_name not in ("tum", "matrices", "ros2") or not uncertain_count:
        return []
    return [f"Uncertain poses are left out ({uncertain_count}), as the format has no room for a state. CSV keeps them."]


def format_of(destination: str) -> str:
    path = Path(destination)
    if destination.endswith(("/", "\\")) or path.is_dir():
        return "matrices"
    if known := next((name for ending, name in _BY_ENDING.items() if path.name.lower().endswith(ending)), None):
        return known
    if path.suffix:
        raise InputError(f"{destination}: end the name in .jsonl, .csv, .tum, .db3, .mcap or /, or give --format")
    # What exists and is no folder is a file, a pipe or a device.
    return "jsonl" if destination == STANDARD_OUTPUT or path.exists() else "matrices"
