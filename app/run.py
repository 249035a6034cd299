"""A tracking run: frames from a recording, through the trackers, to whoever iterates. The CLI and the app share it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracker import Tracker, TrackResult
from dotrack.recordings.source import Frame, Recording
from dotrack.recordings.text_tables import read_pose

REFERENCE = "reference:"


@dataclass(frozen=True)
class Target:
    """An object to track."""

    model: TrackingModel
    init: str
    """Its first pose, as `--init` takes it: a file, or `reference:ID`."""


@dataclass(frozen=True)
class TrackedFrame:
    frame: Frame
    results: dict[str, TrackResult]
    """By object name, in the order of the targets."""


class TrackingRun:
    """Making one checks the first poses and readies the trackers. Iterate over it once."""

    def __init__(
        self, recording: Recording, targets: Sequence[Target], numbers: Sequence[int], with_colour: bool = False
    ) -> None:
        self.numbers = numbers
        self.models = dict(zip(_distinct_names(targets), (target.model for target in targets), strict=True))
        self._recording, self._with_colour = recording, with_colour
        self._trackers = [_start_tracker(target, recording, numbers[0]) for target in targets]

    def __iter__(self) -> Iterator[TrackedFrame]:
        for number in self.numbers:
            frame = self._recording.read(number, self._with_colour)
            results = [tracker.track(frame.depth, frame.intrinsics, frame.depth_scale) for tracker in self._trackers]
            yield TrackedFrame(frame, dict(zip(self.models, results, strict=True)))


def _distinct_names(targets: Sequence[Target]) -> Iterator[str]:
    """A second kettle is "kettle#2"."""
    seen: Counter[str] = Counter()
    for target in targets:
        name = target.model.name
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def first_pose(init: str, recording: Recording, frame_number: int) -> Floats:
    """The pose that `init` names. This is the only place where tracking reads a reference pose."""
    if not init.startswith(REFERENCE):
        return read_pose(Path(init))
    object_id = init.removeprefix(REFERENCE)
    if not object_id.isdecimal():
        raise InputError(f"{init}: the object id must be a number, as in {REFERENCE}1")
    return recording.reference_pose(frame_number, int(object_id))


def _start_tracker(target: Target, recording: Recording, frame_number: int) -> Tracker:
    pose = first_pose(target.init, recording, frame_number)
    with about_file(target.init):
        return Tracker(target.model, pose)
