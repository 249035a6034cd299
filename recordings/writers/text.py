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
from dotrack.core.tracking.output.result import TrackResult
from dotrack.models.whole_files import write_whole
from dotrack.recordings.writers.base import FramePoses, Subjects, family_of, position_and_quaternion
from dotrack.recordings.writers.files import LineFile, check_new_folder

BOP_HEADING = "scene_id,im_id,obj_id,score,R,t,time\n"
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
        self._subjects = subjects

    def write(self, poses: FramePoses) -> None:
        subjects = self._subjects
        time = poses.time_in_digits if poses.nanoseconds else round(poses.time, 6)
        records = (
            {
                "object": name,
                "state": result.state.value,
                "score": round(result.score, 3),
                "pose": None if result.pose is None else result.pose.round(9).tolist(),
                "ms": round(result.ms, 4),
                "confidence": round(result.confidence, 4),
                "track": result.track,
            }
            | ({"covariance": _rounded(result.covariance)} if subjects.with_covariance else {})
            | ({"frame_id": subjects.frame_id} if subjects.frame_id else {})
            | ({"velocity": _velocity_of(result)} if subjects.with_velocity else {})
            for name, result in poses.results.items()
        )
        self.append(f'{{"frame": {poses.number}, "time": {time}, {json.dumps(each)[1:]}' for each in records)


class CsvWriter(_OneFile):
    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        # Excel needs the mark to read accents. Other programs trip over it, so it is there only when needed.
        mark = "" if path is None or "".join([*subjects.names, subjects.frame_id]).isascii() else "\ufeff"
        self._subjects, self._names_frame = subjects, bool(subjects.frame_id)
        last = ",covariance" * subjects.with_covariance + ",frame_id" * self._names_frame
        last += ",velocity" * subjects.with_velocity
        super().__init__(path, f"{mark}frame,time,object,state,score,x,y,z,qx,qy,qz,qw,ms,confidence,track{last}\n")

    def write(self, poses: FramePoses) -> None:
        rows = []
        for name, result in poses.results.items():
            place = [""] * 7 if result.pose is None else _decimals(position_and_quaternion(result.pose))
            fields = poses.number, poses.time_in_digits, _as_text(name), result.state.value, f"{result.score:.3f}"
            last_fields = f"{result.ms:.4f}", f"{result.confidence:.4f}", result.track
            entries = np.ravel(_rounded(result.covariance) or [])
            covariance = [" ".join(map(str, entries))] * self._subjects.with_covariance
            frame_id = [_as_text(self._subjects.frame_id)] * self._names_frame
            velocity = [" ".join(map(str, _velocity_of(result) or []))] * self._subjects.with_velocity
            csv.writer(row := io.StringIO()).writerow(
                [*fields, *place, *last_fields, *covariance, *frame_id, *velocity]
            )
            rows.append(row.getvalue().removesuffix("\r\n"))
        self.append(rows)


def _as_text(name: str) -> str:
    return f"'{name}" if _NOT_TEXT.fullmatch(name) or name.startswith("'") else name


def _remark(key: str, value: str) -> str:
    """A comment line, or nothing."""
    return f"# {key}: {json.dumps(value)}\n" if value else ""


class BopWriter(_OneFile):
    def __init__(self, path: Path | None, subjects: Subjects) -> None:
        super().__init__(path, BOP_HEADING)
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
            bop_line((self._scene, poses.number, self._id_of(name)), poses.results[name].score, pose, seconds)
            for name, pose in poses.found().items()
        )


def bop_line(ids: tuple[int, int, int], score: float, pose: Floats, seconds: float) -> str:
    """`ids` are the scene's, the image's and the object's."""
    rotation, position = (" ".join(_decimals(each)) for each in (pose[:3, :3].ravel(), 1000 * pose[:3, 3]))
    return f"{','.join(map(str, ids))},{score:.3f},{rotation},{position},{seconds:.6f}"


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
        self._path, self._subjects = path, subjects
        self._files = {name: self._file_for(name) for name in subjects.names}

    def _file_for(self, name: str) -> _OneFile:
        path = tum_file(self._path, name) if self._path and self._subjects.are_several else self._path
        remarks = _remark("object", name) + _remark("frame_id", self._subjects.frame_id)
        return _OneFile(path, f"{remarks}# timestamp tx ty tz qx qy qz qw\n")

    def write(self, poses: FramePoses) -> None:
        found = poses.held()
        self._files |= {name: self._file_for(name) for name in found if name not in self._files}
        for name, file in self._files.items():
            place = _decimals(position_and_quaternion(found[name])) if name in found else None
            file.append([f"{poses.time_in_digits} {' '.join(place)}"] if place else [])

    def close(self) -> None:
        for file in self._files.values():
            file.close()


class MatrixFolderWriter:
    """A 4x4 text file for each frame, named after it. Several objects get a sub-folder each."""

    def __init__(self, folder: Path, subjects: Subjects) -> None:
        check_new_folder(folder)
        self._source, self._folder, self._are_several = subjects.source, folder, subjects.are_several
        self._remark = _remark("frame_id", subjects.world)

    def write(self, poses: FramePoses) -> None:
        folders = {name: self._folder / name if self._are_several else self._folder for name in poses.results}
        for folder in folders.values():
            with about_file(folder):
                folder.mkdir(parents=True, exist_ok=True)
        for name, pose in poses.held().items():
            text = "".join(f"{' '.join(_decimals(row))}\n" for row in pose) + self._remark
            write_whole(folders[name] / f"{self._source.frame_name(poses.number)}.txt", text.encode())

    def close(self) -> None:
        pass


def _decimals(numbers: Iterable[float]) -> list[str]:
    return [f"{number:.9f}" for number in numbers]


def _rounded(covariance: Floats | None) -> list[list[float]] | None:
    """To ten digits. Its variances may differ by a factor of 10^8, and with fewer it might not stay positive."""
    return None if covariance is None else [[float(f"{each:.10g}") for each in row] for row in covariance]


def _velocity_of(result: TrackResult) -> list[float] | None:
    return None if result.velocity is None else list(result.velocity.round(6).tolist())
