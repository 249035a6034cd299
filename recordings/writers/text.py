"""Poses as text: JSON Lines, CSV, TUM trajectories, BOP results, and a folder of matrices."""

import csv
import io
import json
import logging
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.models.whole_files import write_whole
from dotrack.recordings.writers.base import FramePoses, Subjects, family_of, position_and_quaternion
from dotrack.recordings.writers.files import LineFile, check_new_folder

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[-=+@\t\r].*|[-+\d\s.,:/%$()]*\d[-+\d\s.,:/%()e]*|true|false"
    r"|\d*[- ]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:[- ]?\d+)?",
    re.IGNORECASE | re.DOTALL,
)

_log = logging.getLogger(__name__)


class _OneFile:
    """The heading goes out with the first frame, so that a run that never starts leaves the file as it was."""

    def __init__(self, path: Path | None, heading: str = "") -> None:
        self._file, self._heading = LineFile(path), heading

    def append(self, lines: Iterable[str]) -> None:
        self._file.append(self._heading + "".join(f"{line}\n" for line in lines))
        self._heading = ""

    def close(self) -> None:
        self._file.close()


class JsonLinesWriter(_OneFile):
    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        super().__init__(path)
        self._with_covariance = subjects.with_covariance

    def write(self, poses: FramePoses) -> None:
        records = (
            {
                "frame": poses.number,
                "time": round(poses.time, 6),
                "object": name,
                "state": result.state.value,
                "score": round(result.score, 3),
                "pose": None if result.pose is None else result.pose.round(9).tolist(),
                "ms": round(result.ms, 4),
                "confidence": round(result.confidence, 4),
                "track": result.track,
            }
            | ({"covariance": _rounded(result.covariance)} if self._with_covariance else {})
            for name, result in poses.results.items()
        )
        self.append(map(json.dumps, records))


class CsvWriter(_OneFile):
    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        # Excel needs the mark to read accents. Other programs trip over it, so it is there only when needed.
        mark = "" if path is None or "".join(subjects.names).isascii() else "\ufeff"
        self._with_covariance, last = subjects.with_covariance, ",covariance" * subjects.with_covariance
        super().__init__(path, f"{mark}frame,time,object,state,score,x,y,z,qx,qy,qz,qw,ms,confidence,track{last}\n")

    def write(self, poses: FramePoses) -> None:
        rows = []
        for name, result in poses.results.items():
            place = [""] * 7 if result.pose is None else _decimals(position_and_quaternion(result.pose))
            text = f"'{name}" if _NOT_TEXT.fullmatch(name) else name
            fields = poses.number, f"{poses.time:.6f}", text, result.state.value, f"{result.score:.3f}"
            last_fields = f"{result.ms:.4f}", f"{result.confidence:.4f}", result.track
            entries = np.ravel(_rounded(result.covariance) or [])
            covariance = [" ".join(map(str, entries))] if self._with_covariance else []
            csv.writer(row := io.StringIO()).writerow([*fields, *place, *last_fields, *covariance])
            rows.append(row.getvalue().removesuffix("\r\n"))
        self.append(rows)


class BopWriter(_OneFile):
    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        super().__init__(path, "scene_id,im_id,obj_id,score,R,t,time\n")
        folder = Path(subjects.source.name).resolve().name
        self._scene = int(folder) if folder.isdecimal() else 0
        self._ids = {name: subjects.object_ids.get(name, place) for place, name in enumerate(subjects.names, 1)}
        for warning in guessed_ids(subjects):
            _log.warning("%s", warning)

    def _id_of(self, name: str) -> int:
        return self._ids[name if name in self._ids else family_of(name)]

    def write(self, poses: FramePoses) -> None:
        seconds = sum(result.ms for result in poses.results.values()) / 1000  # BOP wants one time for the image
        self.append(
            f"{self._scene},{poses.number},{self._id_of(name)},{poses.results[name].score:.3f},"
            f"{' '.join(_decimals(pose[:3, :3].ravel()))},{' '.join(_decimals(1000 * pose[:3, 3]))},{seconds:.6f}"
            for name, pose in poses.found().items()
        )


def guessed_ids(subjects: Subjects) -> list[str]:
    """A sentence for each object that BOP's format knows only by its place in the list."""
    return [
        f"{name} is written as obj_id {place}. To choose, name the model like obj_000005."
        for place, name in enumerate(subjects.names, 1)
        if name not in subjects.object_ids
    ]


def tum_file(path: Path, name: str) -> Path:
    return path.with_suffix(f".{name}{path.suffix}")


class TumWriter:
    """A trajectory is of one object, so several get a file each: poses.tum becomes poses.kettle.tum."""

    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        several = subjects.are_several
        if several and path is None:
            raise InputError("a TUM trajectory is of one object; give -o a file name, and each gets its own")
        self._path, self._are_several = path, several
        self._files = {name: self._file_for(name) for name in subjects.names}

    def _file_for(self, name: str) -> _OneFile:
        path = tum_file(self._path, name) if self._path and self._are_several else self._path
        return _OneFile(path, "# timestamp tx ty tz qx qy qz qw\n")

    def write(self, poses: FramePoses) -> None:
        found = poses.found()
        self._files |= {name: self._file_for(name) for name in found if name not in self._files}
        for name, file in self._files.items():
            place = _decimals(position_and_quaternion(found[name])) if name in found else None
            file.append([f"{poses.time:.6f} {' '.join(place)}"] if place else [])

    def close(self) -> None:
        for file in self._files.values():
            file.close()


class MatrixFolderWriter:
    """A 4x4 text file for each frame, named after it. Several objects get a sub-folder each."""

    def __init__(self, folder: Path, subjects: Subjects) -> None:
        check_new_folder(folder)
        self._source, self._folder, self._are_several = subjects.source, folder, subjects.are_several

    def write(self, poses: FramePoses) -> None:
        folders = {name: self._folder / name if self._are_several else self._folder for name in poses.results}
        for folder in folders.values():
            with about_file(folder):
                folder.mkdir(parents=True, exist_ok=True)
        for name, pose in poses.found().items():
            text = "".join(f"{' '.join(_decimals(row))}\n" for row in pose)
            write_whole(folders[name] / f"{self._source.frame_name(poses.number)}.txt", text.encode())

    def close(self) -> None:
        pass


def _decimals(numbers: Iterable[float]) -> list[str]:
    return [f"{number:.9f}" for number in numbers]


def _rounded(covariance: Floats | None) -> list[list[float]] | None:
    """To ten digits. Its variances may differ by a factor of 10^8, and with fewer it might not stay positive."""
    return None if covariance is None else [[float(f"{each:.10g}") for each in row] for row in covariance]
