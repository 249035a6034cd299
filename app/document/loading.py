"""Loading exported poses for review: finding each one's frame and its object."""

import bisect
import functools
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from dotrack.app.document.document import Edit, Subject
from dotrack.app.document.rows import UNCERTAIN, as_row, blank_rows
from dotrack.app.runs.run import Target
from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.poses import inverse
from dotrack.core.limits import check_metres
from dotrack.core.tracking.model import TrackingModel
from dotrack.models import library
from dotrack.models.text import spells
from dotrack.recordings.pose_files import StoredPose, read_poses
from dotrack.recordings.recording import DamagedFrameError, Recording
from dotrack.recordings.writers.base import UNNAMED_CAMERA, FramePoses, family_of
from dotrack.recordings.writers.ros_names import RosNames
from dotrack.trainers.progress import OnProgress, Phase

_SAME_TIME = 0.002
"""Seconds."""
_BETWEEN_REPORTS = 50


def load_poses(
    path: Path, recording: Recording, targets: Mapping[str, Target], on_progress: OnProgress
) -> dict[str, Subject]:
    """By name. An object that is not among the `targets` gets the library's model of its name."""
    frames, phase, count = _Frames(recording), Phase(on_progress, "Loading poses", 0, 1), len(recording.numbers)
    tables = {}
    for index, stored in enumerate(read_poses(path)):
        with about_file(path):
            position = frames.position_of(stored)
        if index % _BETWEEN_REPORTS == 0:
            phase.report(position / count)
        if (key := (stored.name, stored.object_id)) not in tables:
            tables[key] = blank_rows(count)
        if tables[key]["state"][position]:
            raise InputError(f"{path}: it has two poses of one object in frame {recording.numbers[position]}")
        with about_file(path):
            tables[key][position : position + 1] = frames.row_of(stored, position)
    if not tables:
        raise InputError(f"{path}: it holds no poses")
    with about_file(path):
        names = [_name_for(*key, targets, len(tables)) for key in tables]
        subjects = {
            name: Subject(_target_for(name, targets), rows) for name, rows in zip(names, tables.values(), strict=True)
        }
        for name, subject in subjects.items():
            _check_unit(name, subject)
    return subjects


def put_poses(edit: Edit, subjects: Mapping[str, Subject]) -> None:
    """They replace all that those objects had."""
    for name, subject in subjects.items():
        if name not in edit.document.targets:
            edit.add(name, subject.target)
        edit.write(name, 0, subject.rows)


def _name_for(name: str, object_id: int | None, targets: Mapping[str, Target], count: int) -> str:
    """By its name, or by its id as a BOP export gives them, or because both sides have just one."""
    if own := _spelled(name, targets):
        return own
    for place, (own, target) in enumerate(targets.items(), 1):
        if object_id == (place if target.object_id is None else target.object_id):
            return own
    if own := _spelled(name, library.named_models()):
        return own
    if count == len(targets) == 1:
        return next(iter(targets))
    if not name:
        raise InputError("it does not say which object its poses are of; add that object's model, and no other")
    raise InputError(f"its poses are of {name}, and there is no model of that name; add the model first")


def _spelled(written: str, known: Collection[str]) -> str | None:
    """The known name, or a copy of it, as a file has it: itself, or as ROS allows, or with its accents lost."""
    if written in known or _model_name(written) in known:
        return written
    ros_names, count = RosNames(), written.replace("#", "_").rpartition("_")[2]
    copies = [f"{name}#{count}" for name in known if count.isdecimal()]
    return next((name for name in (*known, *copies) if ros_names.of(name) == written or spells(written, name)), None)


def _target_for(name: str, targets: Mapping[str, Target]) -> Target:
    if known := targets.get(name):
        return known
    if first := targets.get(_model_name(name)):
        return first.copy()
    files = library.named_models()
    return Target(library.load_model(files.get(name) or files[_model_name(name)], TrackingModel))


def _check_unit(name: str, subject: Subject) -> None:
    centres = subject.rows["pose"][subject.rows["state"] >= UNCERTAIN, :3] @ (*subject.target.model.centre, 1)
    if len(centres):
        check_metres(float(np.median(np.linalg.norm(centres, axis=1))), f"its poses put {name}")
        if np.median(centres[:, 2]) <= 0:
            raise InputError(f"its poses put {name} behind the camera; they must be in the camera's frame")


def _model_name(name: str) -> str:
    return family_of(name) or name


class _Frames:
    """A frame's time is known only once it is read, so as few are read as can be."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._last = recording, -1
        self.time_at = functools.cache(self._read_time)

    def position_of(self, stored: StoredPose) -> int:
        if stored.number is not None:
            return self._recording.position_of(stored.number)
        if stored.time is not None:
            return self._at_time(stored.time)
        if stored.stem not in self._by_stem:
            raise InputError(f"the recording has no frame named {stored.stem}")
        return self._by_stem[stored.stem]

    def row_of(self, stored: StoredPose, position: int) -> Array:
        """In the camera's frame, and with the recording's own stamp."""
        number = self._recording.numbers[position]
        nanoseconds, result = self._recording.nanoseconds_at(number), stored.result
        time = nanoseconds / 1e9 or (self.time_at(position) if stored.time is None else stored.time)
        if stored.frame_id not in ("", self._recording.frame_id):
            result = result.moved(inverse(self._camera_pose(stored.frame_id, nanoseconds)))
        return as_row(result, FramePoses(number, time, {}, nanoseconds))

    def _camera_pose(self, frame_id: str, nanoseconds: int) -> Floats:
        own = self._recording.frame_id
        try:
            return self._recording.transforms().between(frame_id, own, nanoseconds)
        except InputError as error:
            # A folder that was made from a bag has lost the name of its frame.
            if frame_id == UNNAMED_CAMERA or ("optical" in frame_id and not own):
                return np.eye(4)
            raise InputError(
                f"its poses are in the frame {frame_id}, and the recording does not say where the camera was in that; "
                "track it without --camera-pose or --frame"
            ) from error

    @functools.cached_property
    def _by_stem(self) -> dict[str, int]:
        return {self._recording.frame_name(number): place for place, number in enumerate(self._recording.numbers)}

    def _at_time(self, time: float) -> int:
        positions, position = range(len(self._recording.numbers)), self._last + 1
        if position not in positions or abs(self.time_at(position) - time) > _SAME_TIME:
            position = bisect.bisect_left(positions, time - _SAME_TIME, key=self.time_at)
        if position not in positions or abs(self.time_at(position) - time) > _SAME_TIME:
            raise InputError(f"the recording has no frame at {time:.3f} s; are these poses of another?")
        self._last = position
        return position

    def _read_time(self, position: int) -> float:
        """A damaged frame has the time of the one before it."""
        for earlier in range(position, -1, -1):
            try:
                return self._recording.capture(self._recording.numbers[earlier], with_colour=False).time
            except DamagedFrameError:
                continue
        return float("-inf")
