"""A tracking run: frames from a source go in, and results by object come out. The CLI and the app share it."""

import itertools
import logging
import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dotrack.app.runs.world import World
from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import DotrackError, InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracker import DEFAULT_SMOOTHING, InstanceTracker, MultiTracker, Tracker
from dotrack.core.tracking.warm_up import warm_up
from dotrack.recordings.pose_files import frame_of
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.text_files import read_pose
from dotrack.recordings.writers.base import FramePoses, Subjects

AUTO = "auto"
REFERENCE = "reference:"
HOW_TO_GIVE_A_POSE = "give --init a pixel U,V on it or a pose FILE, or place it by hand in `dotrack gui`"
NEEDS_POSE = f"with no depth, an object must be pointed out: {HOW_TO_GIVE_A_POSE}"
_SINGLE_SHOTS = 0.5
"""Seconds between a camera's frames. A search in the background would then report to an image of another scene."""
_PIXEL = re.compile(r"\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")

_log = logging.getLogger(__name__)


class NotFoundError(DotrackError):
    """A correction did not lead to the object, and has changed nothing."""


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
    instances: int | None = 1
    """Or up to how many copies are tracked; None for all. Targets that have a model's name in common share them."""

    def copy(self) -> "Target":
        """For one more of its instances."""
        return Target(self.model, given_id=self.object_id, instances=self.instances)

    @property
    def family(self) -> str | None:
        """What its copies are named after."""
        return None if self.instances == 1 else self.model.name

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
    """By object name, in the order of the targets. They are in the camera's frame."""
    camera_pose: Floats | None = None
    """(4, 4) `world_from_camera`, where the run has a world and that is known."""

    @property
    def poses(self) -> FramePoses:
        return FramePoses(self.frame.number, self.frame.time, self.results, self.frame.nanoseconds)


class TrackingRun:
    """Each object's tracker starts on the first frame that it gets.

    After that frame, a `live` run never waits for a search, unless its camera takes single shots.
    """

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        live: bool = False,
        smoothing: float = DEFAULT_SMOOTHING,
        with_colour: bool = True,
        with_covariance: bool = False,
        world: World | None = None,
        with_velocity: bool = False,
    ) -> None:
        self.with_covariance, self.with_velocity, self.world = with_covariance, with_velocity, world
        self.finds_copies = True
        """Whether it adds a target for each further copy of those that ask for them."""
        self.is_of_stills = False
        """Whether its frames are unrelated, so that each is searched anew."""
        self._last_frame: tuple[int, float] | None = None
        self._families: dict[str, InstanceTracker] = {}
        self.live, self.with_colour, self.source, self._smoothing = live, with_colour, source, smoothing
        self._targets: dict[str, Target] = {}
        self._trackers: dict[str, Tracker] = {}
        for target in targets:
            self.put(free_name(target.model.name, self._targets), target)

    def warm_up(self) -> None:
        """Load or compile the kernels now, so that a camera's first frame is not old by the time it is tracked."""
        for target in self._targets.values():
            warm_up(target.model, self.with_colour)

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
        subjects = subjects_of(self.source, self._targets)
        subjects = replace(subjects, with_covariance=self.with_covariance, with_velocity=self.with_velocity)
        return replace(subjects, world=self.world.name) if self.world else subjects

    def emptied(self) -> "TrackingRun":
        """Another with the same source and settings, and no objects."""
        return TrackingRun(
            self.source, (), self.live, self._smoothing, self.with_colour, self.with_covariance, self.world
        )

    def put(self, name: str, target: Target) -> None:
        """Add an object, or start it anew."""
        self._drop_tracker(name)
        self._targets[name] = target

    def remove(self, name: str) -> TrackingModel:
        """Returns its model, with the colours that have been learned."""
        tracker, target = self._drop_tracker(name), self._targets.pop(name)
        return tracker.learned_model() if tracker else target.model

    def track(self, frame: Frame) -> TrackedFrame:
        if self.is_of_stills:
            self._forget_all()
        last, self._last_frame = self._last_frame, (frame.number, frame.time)
        is_single_shot = last is not None and frame.time - last[1] > _SINGLE_SHOTS * (frame.number - last[0]) > 0
        is_single_shot &= self.source.live
        for tracker in self._trackers.values():
            tracker.live = self.live and not is_single_shot
        if waiting := {name: target for name, target in self._targets.items() if name not in self._trackers}:
            wants_mask = any(target.needs_search for target in waiting.values()) and not self.is_of_stills
            mask = self.source.mask(frame.number) if wants_mask else None
            for name, target in waiting.items():
                self._start(name, target, frame, mask)
        singles = [self._trackers[name] for name, target in self._targets.items() if not target.family]
        families = {name: family for name, family in self._families.items() if family.trackers}
        for name, family in families.items():
            family.live = self.live and not is_single_shot
            if is_single_shot:
                family.copies.look_afresh()
            family.copies.most = self._kin(name).instances if self.finds_copies else len(family.trackers)
        trackers = MultiTracker([*singles, *families.values()])
        camera_pose = self.world.camera_pose(frame) if self.world else None
        depth = frame.depth if self.source.has_depth or frame.colour is None else None
        colour = frame.colour if self.with_colour or depth is None else None
        found = trackers.track(
            depth, frame.intrinsics, frame.depth_scale, colour=colour, camera_pose=camera_pose, time=frame.time
        )
        self._name_new_copies()
        results = dict(zip(trackers.members, found, strict=True))
        return TrackedFrame(frame, {name: results[self._trackers[name]] for name in self._targets}, camera_pose)

    def try_start(self, name: str, target: Target, frame: Frame) -> None:
        """Raises an error if a click or a pose leads to nothing. Tried apart first, one that misses ends no track."""
        if target.needs_search and not self.source.has_depth:
            raise NotFoundError(NEEDS_POSE)
        if not target.needs_search:
            trial = TrackingRun(self.source, [replace(target, instances=1)], with_colour=self.with_colour)
            if all(result.pose is None for result in trial.track(frame).results.values()):
                raise NotFoundError(f"Nothing there is {name}. It is tracked as before.")

    def _start(self, name: str, target: Target, frame: Frame, mask: Array | None) -> None:
        make = partial(Tracker, target.model, smoothing=self._smoothing, with_covariance=self.with_covariance)
        if target.needs_search and mask is None and not self.source.has_depth:
            _log.warning("%s waits: %s.", name, NEEDS_POSE)
        self._trackers[name] = tracker = _start_tracker(
            make, target, self.source, frame, None if target.family else mask
        )
        known = self._families.get(target.family or "")
        if target.family and not (known and (known.trackers or known.model.parts is target.model.parts)):
            family = InstanceTracker(target.model, smoothing=self._smoothing, with_covariance=self.with_covariance)
            family.dismiss(family.trackers[0])
            self._families[target.family] = family
        if target.family:
            self._families[target.family].enlist(tracker)

    def _forget_all(self) -> None:
        firsts = {target.family: name for name, target in reversed(self._targets.items())}
        self._targets = {
            name: each for name, each in self._targets.items() if not each.family or firsts[each.family] == name
        }
        self._trackers, self._families, self.live = {}, {}, False

    def _drop_tracker(self, name: str) -> Tracker | None:
        tracker = self._trackers.pop(name, None)
        if tracker and (family := self._targets[name].family):
            self._families[family].dismiss(tracker)
            if not self._families[family].trackers:
                self._families[family].copies.look_afresh()
        return tracker

    def _kin(self, family: str) -> Target:
        return next(target for target in self._targets.values() if target.family == family)

    def _name_new_copies(self) -> None:
        for name, family in self._families.items():
            for tracker in [each for each in family.trackers if each not in self._trackers.values()]:
                own_name = free_name(name, self._targets)
                self._targets[own_name], self._trackers[own_name] = self._kin(name).copy(), tracker


def free_name(name: str, taken: Container[str]) -> str:
    """A second kettle is "kettle#2"."""
    return next(
        each for each in itertools.chain([name], (f"{name}#{n}" for n in itertools.count(2))) if each not in taken
    )


def subjects_of(source: Source, targets: Mapping[str, Target]) -> Subjects:
    ids = {name: target.object_id for name, target in targets.items() if target.object_id is not None}
    return Subjects(source, tuple(targets), ids, may_grow=any(target.family for target in targets.values()))


def _start_tracker(
    make: Callable[..., Tracker], target: Target, source: Source, frame: Frame, mask: Array | None
) -> Tracker:
    if target.pose is not None:
        return make(target.pose)
    if target.init == AUTO:
        return make(mask=mask, like=target.like)
    if pixel := _PIXEL.fullmatch(target.init):
        left, top = frame.margin  # U,V counts from the corner of an image of the source's own size
        return make(pixel=(float(pixel[1]) + left, float(pixel[2]) + top), like=target.like)
    pose = first_pose(target.init, source, frame.number)
    with about_file(target.init):
        return make(pose)


def first_pose(init: str, source: Source, frame_number: int) -> Floats:
    """The pose that a file or `reference:ID` gives. This is the only place where tracking reads a reference pose."""
    if not init.startswith(REFERENCE):
        if not Path(init).exists():
            raise InputError(f"{init}: no such file; a first pose is {AUTO}, a pixel U,V, a file or {REFERENCE}ID")
        if (frame_id := frame_of(Path(init))) not in ("", source.frame_id):
            raise InputError(f"{init}: that pose is in the frame {frame_id}, and a first pose is in the camera's")
        return read_pose(Path(init))
    object_id = init.removeprefix(REFERENCE)
    if not object_id.isdecimal():
        raise InputError(f"{init}: the object id must be a number, as in {REFERENCE}1")
    return source.reference_pose(frame_number, int(object_id))
