"""A tracking run: frames from a source go in, and results by object come out. The CLI and the app share it."""

import itertools
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracker import DEFAULT_SMOOTHING, MultiTracker, Tracker, TrackResult
from dotrack.core.tracking.warm_up import warm_up
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.text_files import read_pose
from dotrack.recordings.writers.base import FramePoses, Subjects

AUTO = "auto"
REFERENCE = "reference:"
_PIXEL = re.compile(r"\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")


@dataclass(frozen=True, eq=False)
class Target:
    """An object to track."""

    model: TrackingModel
    init: str = AUTO
    """Where it is at first, as `--init` takes it: `auto`, `U,V`, a pose file, or `reference:ID`."""
    pose: Floats | None = None
    """Or its (4, 4) first pose itself."""
    like: Floats | None = None
    """Or a pose that it had at a time nearby, for a search to choose among look-alikes by."""
    given_id: int | None = None
    """Its id in a data set, where that is known from before."""

    @property
    def needs_search(self) -> bool:
        return self.init == AUTO and self.pose is None

    @property
    def object_id(self) -> int | None:
        """Its id in a data set, where `init` or a name like obj_000005 tells it."""
        found = re.fullmatch(rf"{REFERENCE}(\d+)", self.init) or re.fullmatch(r"obj_?(\d+)", self.model.name)
        return int(found[1]) if found else self.given_id


@dataclass(frozen=True)
class TrackedFrame:
    frame: Frame
    results: dict[str, TrackResult]
    """By object name, in the order of the targets."""

    @property
    def poses(self) -> FramePoses:
        return FramePoses(self.frame.number, self.frame.time, self.results)


class TrackingRun:
    """Each object's tracker starts on the first frame that it gets.

    After that frame, a `live` run never waits for a search of the whole image.
    """

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        live: bool = False,
        smoothing: float = DEFAULT_SMOOTHING,
        with_colour: bool = True,
    ) -> None:
        self.live, self.with_colour, self._source, self._smoothing = live, with_colour, source, smoothing
        self._targets: dict[str, Target] = {}
        self._trackers: dict[str, Tracker] = {}
        for target in targets:
            self.put(free_name(target.model.name, self._targets), target)
            warm_up(target.model, with_colour)  # so that a camera's first frame is not old by the time it is tracked

    @property
    def targets(self) -> dict[str, Target]:
        return dict(self._targets)

    @property
    def models(self) -> dict[str, TrackingModel]:
        return {name: target.model for name, target in self._targets.items()}

    @property
    def learned_models(self) -> dict[str, TrackingModel]:
        """With the colours that have been learned so far."""
        return self.models | {name: each.learned_model() for name, each in self._trackers.items()}

    @property
    def subjects(self) -> Subjects:
        return subjects_of(self._source, self._targets)

    def emptied(self) -> "TrackingRun":
        """Another with the same source and settings, and no objects."""
        return TrackingRun(self._source, (), self.live, self._smoothing, self.with_colour)

    def put(self, name: str, target: Target) -> None:
        """Add an object, or start it anew."""
        self._targets[name] = target
        self._trackers.pop(name, None)

    def remove(self, name: str) -> TrackingModel:
        """Returns its model, with the colours that have been learned."""
        target, tracker = self._targets.pop(name), self._trackers.pop(name, None)
        return tracker.learned_model() if tracker else target.model

    def track(self, frame: Frame) -> TrackedFrame:
        for tracker in self._trackers.values():
            tracker.live = self.live
        if waiting := {name: target for name, target in self._targets.items() if name not in self._trackers}:
            mask = self._source.mask(frame.number) if any(target.needs_search for target in waiting.values()) else None
            for name, target in waiting.items():
                self._trackers[name] = _start_tracker(target, self._source, frame, mask, self._smoothing)
        trackers = MultiTracker([self._trackers[name] for name in self._targets])
        results = trackers.track(
            frame.depth, frame.intrinsics, frame.depth_scale, colour=frame.colour if self.with_colour else None
        )
        return TrackedFrame(frame, dict(zip(self._targets, results, strict=True)))


def free_name(name: str, taken: Container[str]) -> str:
    """A second kettle is "kettle#2"."""
    return next(
        each for each in itertools.chain([name], (f"{name}#{n}" for n in itertools.count(2))) if each not in taken
    )


def subjects_of(source: Source, targets: Mapping[str, Target]) -> Subjects:
    ids = {name: target.object_id for name, target in targets.items() if target.object_id is not None}
    return Subjects(source, tuple(targets), ids)


def _start_tracker(target: Target, source: Source, frame: Frame, mask: Array | None, smoothing: float) -> Tracker:
    if target.pose is not None:
        return Tracker(target.model, target.pose, smoothing=smoothing)
    if target.init == AUTO:
        return Tracker(target.model, mask=mask, like=target.like, smoothing=smoothing)
    if pixel := _PIXEL.fullmatch(target.init):
        left, top = frame.margin  # U,V counts from the corner of an image of the source's own size
        place = float(pixel[1]) + left, float(pixel[2]) + top
        return Tracker(target.model, pixel=place, like=target.like, smoothing=smoothing)
    pose = first_pose(target.init, source, frame.number)
    with about_file(target.init):
        return Tracker(target.model, pose, smoothing=smoothing)


def first_pose(init: str, source: Source, frame_number: int) -> Floats:
    """The pose that a file or `reference:ID` gives. This is the only place where tracking reads a reference pose."""
    if not init.startswith(REFERENCE):
        if not Path(init).exists():
            raise InputError(f"{init}: no such file; a first pose is {AUTO}, a pixel U,V, a file or {REFERENCE}ID")
        return read_pose(Path(init))
    object_id = init.removeprefix(REFERENCE)
    if not object_id.isdecimal():
        raise InputError(f"{init}: the object id must be a number, as in {REFERENCE}1")
    return source.reference_pose(frame_number, int(object_id))
