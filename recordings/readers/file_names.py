"""What the names of image files say: their order, their numbers and their times."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from dotrack.core.errors import InputError, about_file, listed
from dotrack.recordings.images import DEPTH_SUFFIXES, read_depth
from dotrack.recordings.recording import nearest_index

_PAIRING_SECONDS = 0.02
_YEAR_2001 = 1e9
_MOST_NAMED = 6
Entry = TypeVar("Entry", bound=Path | None)


class Files(Sequence[Entry]):
    """Paths or None, kept as text. A path object takes five times the memory, and a recording may have millions."""

    def __init__(self, paths: Iterable[Entry | str]) -> None:
        self._texts = [path and str(path) for path in paths]

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, index: Any) -> Any:
        found = self._texts[index]
        return Files(found) if isinstance(found, list) else found and Path(found)


def images_in(folder: Path, suffixes: tuple[str, ...]) -> Sequence[Path]:
    """In numeric order: 2 before 10. Hidden files, such as those that macOS adds, are left out."""
    with about_file(folder), os.scandir(folder) as entries:
        names = [each.name for each in entries if each.name.lower().endswith(suffixes) and each.name[0] != "."]
    names.sort(key=lambda name: (_numbers_in_stem(name.rpartition(".")[0]), name))
    return Files[Path](f"{folder}{os.sep}{name}" for name in names)


def depth_images_in(folder: Path) -> Sequence[Path]:
    """Where it holds each frame in several formats, those of the first that is depth and no preview."""
    paths = images_in(folder, DEPTH_SUFFIXES)
    if len({path.stem for path in paths}) == len(paths):
        return paths
    kinds = [
        alike
        for suffix in DEPTH_SUFFIXES
        if (alike := Files[Path](each for each in paths if each.suffix.lower() == suffix))
    ]
    for alike in sorted(kinds, key=len, reverse=True):
        with suppress(InputError):
            read_depth(alike[0])
            return alike
    return kinds[0]


def contents_of(folder: Path) -> str:
    """For a refusal: its sub-folders and files, with those that end alike counted together."""
    with about_file(folder):
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith(".")) if folder.is_dir() else []
        by_kind: dict[str, list[str]] = {}
        for path in entries:
            by_kind.setdefault("/" if path.is_dir() else path.suffix.lower(), []).append(path.name)
    names = []
    for kind, alike in by_kind.items():
        mark, many = ("/", "folders") if kind == "/" else ("", f"{kind} files".strip())
        few = [name + mark for name in alike[:_MOST_NAMED]]
        names += few if len(alike) <= _MOST_NAMED else [f"{len(alike)} {many} such as {few[0]}"]
    return listed(names, 2 * _MOST_NAMED)


def frame_numbers(paths: Sequence[Path]) -> Sequence[int]:
    """The names' own numbers where they count frames, and otherwise 0, 1, 2 and so on."""
    own = [numbers[-1] for numbers in map(_numbers_in, paths) if numbers]
    are_counts = all(isinstance(number, int) and number < _YEAR_2001 for number in own)
    return (
        [int(n) for n in own]
        if are_counts and own == sorted(set(own)) and len(own) == len(paths)
        else range(len(paths))
    )


def times_in(paths: Sequence[Path]) -> list[float] | None:
    """Seconds, where every name is a Unix time in seconds, or in milli-, micro- or nanoseconds."""
    times = []
    for path in paths:
        stamp = max(_numbers_in(path), default=0)
        if stamp < _YEAR_2001:
            return None
        times.append(next((stamp / 10**power for power in (0, 3, 6) if stamp < 10 ** (power + 10)), stamp / 10**9))
    return times


def partners(depth_files: Sequence[Path], others: Sequence[Path]) -> Sequence[Path | None]:
    """For each depth image, the other file with the same numbers in its name, or else the nearest in time."""
    if not others:
        return [None] * len(depth_files)
    by_name = {_numbers_in(path) or path.stem: str(path) for path in others}
    named = Files[Path | None](by_name.get(_numbers_in(path) or path.stem) for path in depth_files)
    depth_times, other_times = times_in(depth_files), times_in(others)
    if not (depth_times and other_times):
        return named
    return Files(same or near for same, near in zip(named, pair_by_time(depth_times, other_times, others), strict=True))


def pair_by_time(times: Sequence[float], other_times: Sequence[float], others: Sequence[Path]) -> Sequence[Path | None]:
    """`other_times` ascend."""
    if not others:
        return [None] * len(times)
    nearest = ((time, nearest_index(other_times, time)) for time in times)
    return Files(others[at] if abs(other_times[at] - time) <= _PAIRING_SECONDS else None for time, at in nearest)


def _numbers_in(path: Path) -> tuple[float, ...]:
    return _numbers_in_stem(path.stem)


def _numbers_in_stem(stem: str) -> tuple[float, ...]:
    return tuple(float(part) if "." in part else int(part) for part in re.findall(r"\d+(?:\.\d+)?", stem))
