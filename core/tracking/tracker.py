"""The trackers that users hold: depth images in, poses out."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.camera import Intrinsics
from dotrack.core.depth import DepthImage, check_depth, depth_image, metres_per_unit
from dotrack.core.errors import InputError
from dotrack.core.poses import as_rigid
from dotrack.core.tracking.hints import Hint
from dotrack.core.tracking.judge import State
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.recovery import Recovery
from dotrack.core.tracking.rivalry import Rivalry
from dotrack.core.tracking.smoothing import smooth
from dotrack.core.tracking.track import Track
from dotrack.core.tracking.warm_up import warm_up

DEFAULT_SMOOTHING = 0.001
_MAX_RANGE = 30.0
"""Metres. A pose beyond this was written in millimetres."""


@dataclass(frozen=True, eq=False)
class TrackResult:
    state: State
    score: float
    """How well the pose agrees with the image, from 0 to 1; 0 when lost."""
    pose: Floats | None
    """(4, 4) `camera_from_object` in metres, in the frame of the mesh file; None when lost."""
    ms: float
    """The time that this object took in this frame."""


class Tracker:
    """Finds one object, follows it, and finds it again when it is lost.

    It needs no help, but takes one of these for the first image: the (4, 4) `pose`, `camera_from_object` in metres; a
    `pixel` (column, row) on the object; or an (H, W) `mask` that is not 0 on it.

    `smoothing` stills a resting object, and is the most, in metres, that a pose may then trail the measured one.
    With `live`, searches of the whole image run in the background: `track` never waits, and runs do not repeat exactly.
    """

    def __init__(
        self,
        model: TrackingModel,
        pose: ArrayLike | None = None,
        *,
        pixel: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        smoothing: float = DEFAULT_SMOOTHING,
        live: bool = False,
    ) -> None:
        if not isinstance(model, TrackingModel):
            raise InputError("tracking needs a tracking model; make one from a mesh with `dotrack train`")
        if sum(given is not None for given in (pose, pixel, mask)) > 1:
            raise InputError("give at most one of a pose, a pixel and a mask")
        if not 0 <= smoothing < math.inf:
            raise InputError(f"smoothing must be a length of 0 or more, not {smoothing}")
        self.model = model
        first_pose = None if pose is None else _first_pose(model, pose)
        self._track = Track(model, first_pose, vouched_for=pose is not None or pixel is not None)
        hint = Hint.of_pixel(pixel) if pixel is not None else Hint.of_mask(mask) if mask is not None else None
        self._recovery = Recovery(self._track, hint, live)
        self._max_lag = smoothing / model.radius
        self._shown: Floats | None = None
        warm_up(model)

    @property
    def live(self) -> bool:
        return self._recovery.live

    @live.setter
    def live(self, live: bool) -> None:
        self._recovery.live = live

    def track(self, depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None = None) -> TrackResult:
        """Find the object in the next image.

        `depth` is (H, W), along z, with 0, NaN or infinity where nothing was measured. `depth_scale` is its metres per
        unit: by default 0.001 for integers and 1 for floats. `intrinsics` may be a 3x3 camera matrix.
        """
        return _track_together([self], depth, intrinsics, depth_scale)[0]

    def _report(self) -> tuple[State, float, Floats | None]:
        belief = self._track.belief
        if belief is None or belief.state is State.LOST:
            self._shown = None
            return State.LOST, 0.0, None
        if self._shown is None:
            self._shown = belief.candidate.pose.copy()
        smooth(self._shown, belief.candidate.pose, self._max_lag)
        return belief.state, belief.candidate.score, self.model.from_unit_pose(self._shown)


class MultiTracker:
    """Runs several trackers on the same images, and keeps any two from settling on the same physical object."""

    def __init__(self, trackers: Sequence[Tracker]) -> None:
        if len({id(tracker) for tracker in trackers}) < len(trackers):
            raise InputError("each object needs a Tracker of its own, even where they share a model")
        self.trackers = tuple(trackers)

    def track(
        self, depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None = None
    ) -> list[TrackResult]:
        """As `Tracker.track`, with a result per tracker."""
        return _track_together(self.trackers, depth, intrinsics, depth_scale)


def _track_together(
    trackers: Sequence[Tracker], depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None
) -> list[TrackResult]:
    """One frame. All follow before any searches, so that a search knows what the others hold."""
    clock = _Stopwatch(len(trackers))
    depth = check_depth(depth)
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    counts, floats, scale, pinhole = depth_image(depth, metres_per_unit(depth, depth_scale), camera.pinhole)
    images = [DepthImage(counts, floats, scale / tracker.model.radius, pinhole) for tracker in trackers]
    rivalry = Rivalry([tracker._track for tracker in trackers], images)
    clock.charge_all()
    for index, tracker in enumerate(trackers):
        tracker._track.follow(images[index])
        clock.charge(index)
    rivalry.settle_clashes()
    clock.charge_all()
    for index, tracker in enumerate(trackers):
        tracker._recovery.run(images[index], rivalry)
        clock.charge(index)
    reports = []
    for index, tracker in enumerate(trackers):
        tracker._track.commit(images[index])
        reports.append(tracker._report())
        clock.charge(index)
    return [TrackResult(*report, 1000 * seconds) for report, seconds in zip(reports, clock.seconds, strict=True)]


class _Stopwatch:
    """Charges every moment of a frame to one object, or to all alike."""

    def __init__(self, count: int) -> None:
        self.seconds = [0.0] * count
        self._since = time.perf_counter()

    def charge(self, index: int) -> None:
        self.seconds[index] += self._lap()

    def charge_all(self) -> None:
        lap = self._lap()
        self.seconds = [seconds + lap / len(self.seconds) for seconds in self.seconds]

    def _lap(self) -> float:
        began, self._since = self._since, time.perf_counter()
        return self._since - began


def _first_pose(model: TrackingModel, pose: ArrayLike) -> Floats:
    unit_pose = model.to_unit_pose(as_rigid(pose))
    if unit_pose[2, 3] <= 0:
        raise InputError("the pose puts the object behind the camera, whose z axis points forward")
    if (distance := np.linalg.norm(unit_pose[:3, 3]) * model.radius) > _MAX_RANGE:
        raise InputError(f"the pose puts the object {distance:.0f} m away; its translation must be in metres")
    return unit_pose
