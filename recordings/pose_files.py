"""Reading back the poses that `writers/` has written, also after a spreadsheet has saved them."""

import csv
import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.poses import as_rigid, make_pose, pose_from_quaternion
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.models.tables import parse_table
from dotrack.recordings.text_files import read_pose, read_text, stated_unit

_PLACE = "x", "y", "z", "qx", "qy", "qz", "qw"
_HEAD = 10_000
"""Characters, among which a file's remarks are."""
BAG_STORAGES = {".db3": "sqlite", ".mcap": "mcap"}


class StoredPose(NamedTuple):
    """A format tells its frame by one or more of `number`, `time` and `stem`."""

    result: TrackResult
    name: str = ""
    object_id: int | None = None
    number: int | None = None
    time: float | None = None
    stem: str | None = None
    frame_id: str = ""
    """Empty for the camera's frame, unnamed."""


def read_poses(path: Path) -> Iterator[StoredPose]:
    """A format with no state holds only `tracking` poses, but for BOP's, whose poses count as `uncertain`."""
    with about_file(path):
        if path.suffix.lower() in BAG_STORAGES or (path / "metadata.yaml").is_file():
            yield from _from_bag(path)
        elif databases := sorted(path.glob("*.db3")):  # a bag whose run was killed has no metadata.yaml
            yield from _from_bag(databases[0])
        elif not path.is_dir():
            yield from _from_text(read_text(path, kind="a pose file"), Path(path.stem).suffix[1:])
        else:
            for file in sorted([*path.glob("*.txt"), *path.glob("*/*.txt")]):
                name, frame_id = "" if file.parent == path else file.parent.name, frame_of(file)
                yield StoredPose(_bare(read_pose(file)), name, stem=file.stem, frame_id=frame_id)


def frame_of(matrix_file: Path) -> str:
    """The frame that a pose file says it is in, or nothing."""
    with about_file(matrix_file):
        return _remarked("frame_id", read_text(matrix_file))


def _remarked(key: str, text: str) -> str:
    found = re.search(rf'# {key}: ("[^\r\n]*")', text[:_HEAD])
    with suppress(ValueError):
        return str(json.loads(found[1])) if found else ""
    raise InputError(f"its remark on the {key} is damaged")


def _from_text(text: str, name: str) -> Iterator[StoredPose]:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;"\x1a\0')]
    heading = next((index for index, (_, line) in enumerate(lines[:20]) if _is_heading(line)), None)
    if lines and lines[0][1].lstrip().startswith("{"):
        for number, line in lines:
            with _about_line(number):
                fields = json.loads(line)
                yield _from_fields(fields, None if fields["pose"] is None else as_rigid(fields["pose"]))
    elif heading is not None:
        yield from _from_rows(lines[heading][1], lines[heading + 1 :])
    elif any(not line.startswith("#") for _, line in lines):
        table = parse_table(text).values
        if table.shape[1] != 8:
            raise InputError("these are no exported poses: not JSON Lines, CSV with its heading, or a TUM trajectory")
        name, frame_id = _remarked("object", text) or name, _remarked("frame_id", text)
        table[:, 1:4] *= stated_unit(text[:_HEAD]) or 1
        for row in table:
            yield StoredPose(_bare(pose_from_quaternion(row[1:])), name, time=float(row[0]), frame_id=frame_id)


def _is_heading(line: str) -> bool:
    if line.startswith(("# object: ", "# frame_id: ")):
        return False
    return sum(word in line.lower() for word in ("frame", "object", "state", "score")) > 2 or "im_id" in line.lower()


def _from_rows(heading: str, lines: list[tuple[int, str]]) -> Iterator[StoredPose]:
    delimiter = max(",;\t|", key=heading.count)

    def cells(line: str) -> list[str]:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]

    names = [re.sub(r"frame\W*id", "frame_id", cell.lower()) for cell in cells(heading)]
    for number, line in lines:
        with _about_line(number):
            if len(row := cells(line)) < len(names) - names.count("") or any(row[len(names) :]):
                raise ValueError(f"it has {len(row)} fields, and the heading has {len(names)}")
            fields = dict(zip(names, row, strict=False))
            if "im_id" in fields:
                rotation, shift = (np.array([_number(each) for each in fields[key].split()]) for key in "rt")
                pose = as_rigid(make_pose(rotation.reshape(3, 3), shift / 1000))
                result = TrackResult(State.UNCERTAIN, _number(fields["score"]), pose, 0.0, 0.0, 1)
                yield StoredPose(result, "", _whole(fields["obj_id"]), _whole(fields["im_id"]))
            else:
                place = [_number(fields[key]) for key in _PLACE] if _state(fields["state"]) is not State.LOST else None
                texts = {key: fields[key].removeprefix("'") for key in ("object", "frame_id") if key in fields}
                yield _from_fields(fields | texts, place and pose_from_quaternion(place))


def _from_fields(fields: Mapping[str, Any], pose: Any) -> StoredPose:
    """The first release wrote no confidence and no track."""
    state = _state(fields["state"])
    if (pose is None) != (state is State.LOST):
        raise ValueError(f"an object that is {state} {'needs a' if pose is None else 'has no'} pose")
    score, ms, confidence = (_number(fields.get(key, 0)) for key in ("score", "ms", "confidence"))
    result = TrackResult(state, score, pose, ms, confidence, _whole(fields.get("track", 1)))
    number, time, frame_id = _whole(fields["frame"]), _number(fields["time"]), str(fields.get("frame_id", ""))
    return StoredPose(result, str(fields["object"]), number=number, time=time, frame_id=frame_id)


def _from_bag(path: Path) -> Iterator[StoredPose]:
    import_optional("rosbags")
    from dotrack.recordings.readers.bag import Bag

    with closing(Bag(path, BAG_STORAGES.get(path.suffix.lower(), "folder"))) as bag:
        for topic in bag.of_type("PoseStamped"):
            for message in map(topic.message, range(topic.count)):
                place, turn, stamp = message.pose.position, message.pose.orientation, message.header.stamp
                pose = pose_from_quaternion([place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w])
                time, frame_id = stamp.sec + stamp.nanosec / 1e9, message.header.frame_id.strip("/")
                yield StoredPose(_bare(pose), Path(topic.name).parent.name, time=time, frame_id=frame_id)


def _bare(pose: Floats) -> TrackResult:
    return TrackResult(State.TRACKING, 0.0, pose, 0.0, 0.0, 1)


def _state(value: object) -> State:
    if (word := str(value).lower()) not in tuple(State):
        raise ValueError(f"its state is {value!r}, and must be one of {', '.join(State)}")
    return State(word)


def _number(value: object) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(str(value).replace(",", ".").replace("\N{MINUS SIGN}", "-"))):
            return number
    raise ValueError(f"{value!r} is not a finite number")


def _whole(value: object) -> int:
    """Where thousands are marked, 1,000 would be read as 1."""
    digits = str(value).removesuffix(".0")
    if not (digits.isdecimal() and int(digits) < 2**32):
        raise ValueError(f"{value} is not a whole number in plain digits")
    return int(digits)


@contextmanager
def _about_line(number: int) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"line {number}: {f'it lacks {error}' if isinstance(error, KeyError) else error}") from error
