"""A tracking run: frames from a recording, through the trackers, to whoever iterates. The CLI and the app share it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracker import DEFAULT_SMOOTHING, MultiTracker, Tracker, TrackResult
from dotrack.recordings.source import Frame, Recording
from dotrack.recordings.text_tables import read_pose

AUTO = "auto"
REFERENCE = "reference:"
_PIXEL = re.compile(r"\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")


@dataclass(frozen=True)
class Target:
    """An object to track."""

    model: TrackingModel
    init: str = AUTO
    """Where it is at first, as `--init` takes it: `auto`, `U,V`, a pose file, or `reference:ID`."""


@dataclass(frozen=True)
class TrackedFrame:
    frame: Frame
    results: dict[str, TrackResult]
    """By object name, in the order of the targets."""


class TrackingRun:
    """Making one checks the first poses and readies the trackers. Iterate over it once.

    A run that is `watched` reads colour too, and after its first frame never waits for a search.
    """

    def __init__(
        self,
        recording: Recording,
        targets: Sequence[Target],
        numbers: Sequence[int],
        watched: bool = False,
        smoothing: float = DEFAULT_SMOOTHING,
    ) -> None:
        self.numbers = numbers
        self.models = dict(zip(_distinct_names(targets), (target.model for target in targets), strict=True))
        self._recording, self._watched = recording, watched
        mask = recording.mask(numbers[0]) if any(target.init == AUTO for target in targets) else None
        trackers = [_start_tracker(target, recording, numbers[0], mask, smoothing) for target in targets]
        self._tracker = MultiTracker(trackers)

    def __iter__(self) -> Iterator[TrackedFrame]:
        for number in self.numbers:
            frame = self._recording.read(number, with_colour=self._watched)
            results = self._tracker.track(frame.depth, frame.intrinsics, frame.depth_scale)
            for tracker in self._tracker.trackers:
                tracker.live = self._watched
            yield TrackedFrame(frame, dict(zip(self.models, results, strict=True)))


def _distinct_names(targets: Sequence[Target]) -> Iterator[str]:
    """A second kettle is "kettle#2"."""
    taken: set[str] = set()
    for target in targets:
        names = itertools.chain([target.model.name], (f"{target.model.name}#{n}" for n in itertools.count(2)))
        taken.add(name := next(name for name in names if name not in taken))
        yield name


def _start_tracker(
    target: Target, recording: Recording, frame_number: int, mask: Array | None, smoothing: float
) -> Tracker:
    if target.init == AUTO:
        return Tracker(target.model, mask=mask, smoothing=smoothing)
    if pixel := _PIXEL.fullmatch(target.init):
        return Tracker(target.model, pixel=(float(pixel[1]), float(pixel[2])), smoothing=smoothing)
    pose = first_pose(target.init, recording, frame_number)
    with about_file(target.init):
        return Tracker(target.model, pose, smoothing=smoothing)


def first_pose(init: str, recording: Recording, frame_number: int) -> Floats:
    """The pose that a file or `reference:ID` gives. This is the only place where tracking reads a reference pose."""
    if not init.startswith(REFERENCE):
        if not Path(init).exists():
            raise InputError(f"{init}: no such file; a first pose is {AUTO}, a pixel U,V, a file or {REFERENCE}ID")
        return read_pose(Path(init))
    object_id = init.removeprefix(REFERENCE)
    if not object_id.isdecimal():
        raise InputError(f"{init}: the object id must be a number, as in {REFERENCE}1")
    return recording.reference_pose(frame_number, int(object_id))
