"""Checking where results will go: never over an input or a model, and never where another run writes."""

import os
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, about_file
from dotrack.models.library import SUFFIX
from dotrack.recordings.formats import is_recording
from dotrack.recordings.pose_files import BAG_STORAGES
from dotrack.recordings.readers.folder_calibration import is_calibration_file
from dotrack.recordings.writers.base import Subjects
from dotrack.recordings.writers.choice import files_of, writes_folder
from dotrack.recordings.writers.files import check_new_folder, check_writable

_RECORDING_FILES = "depth", "rgb", "groundtruth", "frames", "odometry", "imu"
"""Files that a recording's folder is read by, and whose names a pose file could have."""
_ONLY_RESULTS = ".jsonl", ".csv", ".tum", ".mp4", ".ply", SUFFIX
"""Any other file that exists in the source's folder is taken to be part of it."""
_LARGEST_POSE_BAG = 10_000_000
"""Bytes. A damaged bag that is larger holds images, which may yet be recovered."""
_OWN_KINDS = {SUFFIX: "a model", ".dotwork": "saved work"}

Inputs = Iterable[str | Path | None]


class Claims(ExitStack):
    """The places that one run will write to. Until the block ends, no other run can have them."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self._inputs, self._taken = list(inputs), set[Path]()

    def file(self, path: Path, is_model: bool = False, but_for: Path | None = None) -> None:
        """`but_for` is the one input that it may replace."""
        refuse_to_overwrite(path, (each for each in self._inputs if each != but_for), is_model)
        if path.exists() and not (path.is_file() or path.is_dir()):  # a pipe or a device
            return
        with about_file(path):
            check_writable(path)
        self._lock(path)

    def folder(self, path: Path) -> None:
        self._lock(path)
        check_new_folder(path)

    def _lock(self, path: Path) -> None:
        """The system lets go of a lock when its process ends, so a file that a kill leaves locks nothing."""
        from filelock import FileLock, Timeout

        if (place := Path(os.path.realpath(path))) in self._taken:
            raise InputError(f"{path}: two of the results would go there, and they need a file each")
        self._taken.add(place)
        mark = place.parent / f".{place.name[:40]}.{zlib.crc32(os.fsencode(place.name)):08x}.lock"
        with about_file(path):
            try:
                self.enter_context(FileLock(mark, blocking=False))
                self.callback(_remove, mark)
            except Timeout:
                raise InputError("another run is writing there; wait for it, or choose another name") from None
            except OSError:
                if not place.is_dir():  # an empty one may be mounted in a folder that is read-only
                    raise


def claim_pose_files(claims: Claims, destination: Path, subjects: Subjects, format_name: str) -> None:
    """Under every name that the format derives."""
    if writes_folder(destination, format_name):
        claims.folder(destination)
        return
    for path in files_of(destination, subjects, format_name):
        claims.file(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def refuse_to_overwrite(output: Path, inputs: Inputs, is_model: bool = False) -> None:
    has_their_name = output.stem.lower() in _RECORDING_FILES or is_calibration_file(output)
    if has_their_name and output.suffix.lower() in (".csv", ".txt", ".mp4") and is_recording(output.parent):
        raise InputError(f"{output}: that name is part of a recording; write to another file")
    if not output.is_file():
        return
    paths = [Path(name) for name in inputs if name]
    # A recording's folder may hold links to files and folders elsewhere.
    paths += [each for path in paths if os.path.isdir(path) for each in path.iterdir() if each.is_symlink()]  # noqa: PTH112
    if any(os.path.isfile(path) and output.samefile(path) for path in paths):  # noqa: PTH113 (some are no paths)
        raise InputError(f"{output}: that is one of the inputs; write to another file")
    if not is_model and (kind := _OWN_KINDS.get(output.resolve().suffix.lower())):
        raise InputError(f"{output}: that is {kind}; write to another file")
    if _holds_poses(output):
        return
    if not is_model and is_recording(output):
        raise InputError(f"{output}: that is a recording; write to another file")
    is_in_source = any(os.path.isdir(path) and output.resolve().is_relative_to(path.resolve()) for path in paths)  # noqa: PTH112
    is_read = has_their_name or output.parent.name.lower() == "annotated_poses"
    if output.name == "metadata.yaml" or (is_in_source and (is_read or output.suffix.lower() not in _ONLY_RESULTS)):
        raise InputError(f"{output}: that is part of a recording; write to another file")


def _holds_poses(path: Path) -> bool:
    """Whether it is a trajectory or a bag as an earlier run wrote it, or a bag that a kill left unreadable."""
    if not (storage := BAG_STORAGES.get(path.suffix.lower())):
        with about_file(path), path.open("rb") as file:
            return file.read(10) == b"# object: "
    import_optional("rosbags")
    from dotrack.recordings.readers.bag import Bag

    with suppress(InputError), closing(Bag(path, storage)) as bag:
        return len(bag.of_type("PoseStamped")) == len(bag.topics)
    return path.stat().st_size < _LARGEST_POSE_BAG
