"""The trackers that users hold. They check their arguments, and call `step`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import as_rigid, inverse, scaled_poses
from dotrack.core.limits import check_metres
from dotrack.core.tracking.copies import Copies
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.observation import View, ViewChecker
from dotrack.core.tracking.output.report import Reporter
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.output.stopwatch import Stopwatch
from dotrack.core.tracking.propose.hints import Hint
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.core.tracking.step import step
from dotrack.core.tracking.tracked import TrackedObject
from dotrack.core.tracking.tracks import Belief, State, Track
from dotrack.core.tracking.warm_up import warm_up

DEFAULT_SMOOTHING = 0.001

Results = TypeVar("Results", TrackResult, list[TrackResult])


class _Tracking(Generic[Results]):
    """The two calls that every tracker has."""

    _checker: ViewChecker
    _families: Sequence[Copies] = ()

    def track(
        self,
        depth: Array | None,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        camera_pose: ArrayLike | None = None,
        time: float | None = None,
    ) -> Results:
        """Take one camera's next image.

        `depth` is (H, W), along z. Where nothing was measured it has 0, NaN, infinity, its type's largest value or a
        renderer's far plane. `depth_scale` is its metres per unit: by default 0.001 for integers and 1 for floats.
        `intrinsics` may be a 3x3 camera matrix. `colour` is (H, W, 3) uint8 RGB from the depth's point of view.
        `camera_pose` is a (4, 4) `world_from_camera`. The object is then expected where it was in the world, however
        the camera has moved. The result is still in the camera's frame: see `TrackResult.moved`.
        `time` is the image's, in seconds. Without it, images are taken to come 30 times a second.
        """
        return self._step([View(depth, intrinsics, depth_scale, colour, camera_pose)], time, in_world=False)

    def track_views(self, views: Sequence[View], time: float | None = None) -> Results:
        """Take one moment, as any number of cameras saw it. The result is in the world of their `camera_pose`s.

        Keep the cameras in one order. A first pose, pixel or mask is for the first one.
        """
        if not (isinstance(views, Sequence) and all(isinstance(each, View) for each in views)):
            raise InputError("`track_views` takes a list of `View`s, with one for each camera")
        return self._step(views, time, in_world=True)

    def _step(self, views: Sequence[View], time: float | None, in_world: bool) -> Results:
        stopwatch, objects, is_tracking = Stopwatch(), self._objects(), True
        for each in objects:
            is_tracking &= each.state is State.TRACKING
        observation = self._checker.observe(views, time, is_tracking)
        by_object = step(objects, self._families, observation, stopwatch)
        results = list(map(by_object.__getitem__, self._objects() if self._families else objects))
        if not (is_tracking or any(each.track for each in results)):
            self._checker.check_scale(observation)
        if in_world and observation.is_posed:
            results = [each.moved(inverse(observation.images[0].camera_from_world)) for each in results]
        return self._packed(results)

    def _objects(self) -> list[TrackedObject]:
        raise NotImplementedError

    def _packed(self, results: list[TrackResult]) -> Results:
        return results  # type: ignore[return-value]


class Tracker(_Tracking[TrackResult]):
    """Finds one object, follows it, and finds it again when it is lost.

    It needs no help, but takes one of these for the first image: the (4, 4) `pose`, `camera_from_object` in metres; a
    `pixel` (column, row) on the object; or an (H, W) `mask` that is not 0 on it. Without a pose, `like` is one that it
    had at a time nearby: of near-symmetric poses, a search then takes the nearest, unless the texture objects.

    `smoothing` stills a resting object, and is the most, in metres, that a pose may then trail the measured one.
    With `live`, all searches run in the background: `track` never waits, and runs do not repeat exactly.
    `with_covariance` adds that to each result.
    """

    def __init__(
        self,
        model: TrackingModel,
        pose: ArrayLike | None = None,
        *,
        pixel: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        like: ArrayLike | None = None,
        smoothing: float = DEFAULT_SMOOTHING,
        live: bool = False,
        with_covariance: bool = False,
    ) -> None:
        if not isinstance(model, TrackingModel):
            raise InputError("tracking needs a tracking model, from `train` or `load_model`")
        if sum(given is not None for given in (pose, pixel, mask)) > 1:
            raise InputError("give at most one of a pose, a pixel and a mask")
        if not (isinstance(smoothing, int | float | np.number) and 0 <= smoothing < math.inf):
            raise InputError(f"smoothing must be a length of 0 or more, not {smoothing}")
        hint = Hint.of_pixel(pixel) if pixel is not None else Hint.of_mask(mask) if mask is not None else None
        first, nearby = (None if each is None else _first_pose(model, each) for each in (pose, like))
        belief = Belief(like=nearby) if first is None else Belief(Track(Motion(first, model.radius)))
        warm_up(model)
        searcher, reporter = Searcher(model, hint, live), Reporter(model, smoothing, with_covariance)
        self.model, self._checker, self._object = model, ViewChecker(), TrackedObject(model, belief, searcher, reporter)

    @property
    def live(self) -> bool:
        return self._object.searcher.executor.live

    @live.setter
    def live(self, live: bool) -> None:
        self._object.searcher.executor.live = live

    def learned_model(self) -> TrackingModel:
        """The model with the colours that have been learned so far. Save it, and the next run starts with them."""
        memory = self._object.memory
        appearance = (memory.as_learned or memory.colours)[0].appearance()
        return replace(self.model, appearance=appearance) if appearance.weights.any() else self.model

    def _objects(self) -> list[TrackedObject]:
        return [self._object]

    def _packed(self, results: list[TrackResult]) -> TrackResult:
        return results[0]


class InstanceTracker(_Tracking[list[TrackResult]]):
    """Finds and follows up to `most` copies of one object, or all of them. The other arguments are as for `Tracker`.

    The list of results grows to the most copies that were ever in view, and a free place is `lost`. A copy keeps its
    place and its `track` number, which no other copy ever gets.
    """

    def __init__(
        self,
        model: TrackingModel,
        most: int | None = None,
        *,
        smoothing: float = DEFAULT_SMOOTHING,
        live: bool = False,
        with_covariance: bool = False,
    ) -> None:
        if not (most is None or (isinstance(most, int) and most >= 1)):
            raise InputError(f"the count of instances must be a whole number from 1 on, or None for all, not {most!r}")
        self.model, self._live, self._checker = model, live, ViewChecker()
        self._smoothing, self._with_covariance = smoothing, with_covariance
        self._trackers: dict[TrackedObject, Tracker] = {}
        self.copies = Copies(self._new_object, most)
        self._families = [self.copies]
        self.copies.enlist(self._new_object())

    @property
    def live(self) -> bool:
        return self._live

    @live.setter
    def live(self, live: bool) -> None:
        self._live = live
        for tracker in self._trackers.values():
            tracker.live = live

    @property
    def trackers(self) -> list[Tracker]:
        """One for each place in the results."""
        return [self._trackers[each] for each in self.copies.members]

    def enlist(self, tracker: Tracker) -> None:
        """It then leaves searches of the whole image to this."""
        self._trackers[tracker._object] = tracker
        self.copies.enlist(tracker._object)

    def dismiss(self, tracker: Tracker) -> None:
        self.copies.members.remove(tracker._object)
        del self._trackers[tracker._object]

    def _new_object(self) -> TrackedObject:
        tracker = Tracker(self.model, smoothing=self._smoothing, live=self._live, with_covariance=self._with_covariance)
        self._trackers[tracker._object] = tracker
        return tracker._object

    def _objects(self) -> list[TrackedObject]:
        return list(self.copies.members)


class MultiTracker(_Tracking[list[TrackResult]]):
    """Runs several trackers on the same images, and keeps any two from settling on the same physical object.

    It gives a result for each tracker. An `InstanceTracker` gives all of its own in its place.
    """

    def __init__(self, trackers: Sequence[Tracker | InstanceTracker]) -> None:
        if not all(isinstance(tracker, Tracker | InstanceTracker) for tracker in trackers):
            raise InputError("a MultiTracker takes a list of Trackers: one `Tracker(model)` for each object")
        if len({id(tracker) for tracker in trackers}) < len(trackers):
            raise InputError("each object needs a Tracker of its own, even where they share a model")
        self.trackers = tuple(trackers)
        self._checker = trackers[0]._checker if trackers else ViewChecker()
        self._families = [family for each in trackers for family in each._families]

    @property
    def members(self) -> list[Tracker]:
        """The tracker of each result."""
        return [one for each in self.trackers for one in ([each] if isinstance(each, Tracker) else each.trackers)]

    def _objects(self) -> list[TrackedObject]:
        return [one for each in self.trackers for one in each._objects()]


def _first_pose(model: TrackingModel, pose: ArrayLike) -> Floats:
    """The user's `camera_from_object` as `world_from_body`."""
    centred = scaled_poses(model.to_unit_pose(as_rigid(pose)), model.radius)
    if centred[2, 3] <= 0:
        raise InputError("the pose puts the object behind the camera, whose z axis points forward")
    check_metres(float(np.linalg.norm(centred[:3, 3])), "the pose puts the object")
    return centred
