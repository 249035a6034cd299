"""The trackers that users hold: depth images in, poses out."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import entry_point
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics, warn_if_turned
from dotrack.core.geometry.depth import (
    DepthImage,
    check_depth,
    depth_image,
    hasty_image,
    measured_limit,
    metres_per_unit,
    warn_of_wrong_scale,
)
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.tracking.judge import State
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.recovery import Recovery
from dotrack.core.tracking.rivalry import Rivalry
from dotrack.core.tracking.search.hints import Hint
from dotrack.core.tracking.smoothing import smooth
from dotrack.core.tracking.track import Proposal, Track
from dotrack.core.tracking.warm_up import warm_up

DEFAULT_SMOOTHING = 0.001
_TRACKING = State.TRACKING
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
            raise InputError("tracking needs a tracking model, from `train` or `load_model`")
        if sum(given is not None for given in (pose, pixel, mask)) > 1:
            raise InputError("give at most one of a pose, a pixel and a mask")
        if not (isinstance(smoothing, int | float | np.number) and 0 <= smoothing < math.inf):
            raise InputError(f"smoothing must be a length of 0 or more, not {smoothing}")
        self.model = model
        first_pose = None if pose is None else _first_pose(model, pose)
        self._track = Track(model, first_pose, vouched_for=pose is not None or pixel is not None)
        hint = Hint.of_pixel(pixel) if pixel is not None else Hint.of_mask(mask) if mask is not None else None
        self._recovery = Recovery(self._track, hint, live)
        self._radius, self._max_lag = model.radius, float(smoothing) / model.radius
        self._frame = np.append(-model.centre / model.radius, model.radius)
        self._shown: Floats | None = None
        self._doubts_scale = True
        self._limit = math.inf
        warm_up(model)
        self._smooth = entry_point(smooth, np.eye(4), np.eye(4), 0.0, self._frame, np.eye(4))

    @property
    def live(self) -> bool:
        return self._recovery.live

    @live.setter
    def live(self, live: bool) -> None:
        self._recovery.live = live

    def track(self, depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None = None) -> TrackResult:
        """Find the object in the next image.

        `depth` is (H, W), along z. Where nothing was measured it has 0, NaN, infinity, its type's largest value or a
        renderer's far plane. `depth_scale` is its metres per unit: by default 0.001 for integers and 1 for floats.
        `intrinsics` may be a 3x3 camera matrix.
        """
        began, track, proposal = time.perf_counter(), self._track, None
        # Most frames are routine, and for those the general way below would take longer than the tracking itself.
        if type(depth) is np.ndarray and type(intrinsics) is Intrinsics:
            scale = metres_per_unit(depth, depth_scale) / self._radius
            image = hasty_image(depth, scale, intrinsics.pinhole, self._limit)
            if image and (proposal := track.propose(image)) and track.is_routine(proposal):
                (pose, _), ((_, score, _), _) = proposal
                if self._recovery.lets_pass(score):
                    track.hold(image, proposal)
                    return TrackResult(_TRACKING, score, self._show(pose), 1000 * (time.perf_counter() - began))
        return _track_together([self], depth, intrinsics, depth_scale, began, proposal)[0]

    def _report(self, image: DepthImage) -> tuple[State, float, Floats | None]:
        belief = self._track.belief
        if belief is None or belief.state is State.LOST:
            self._shown = None
            if self._doubts_scale and not self._track.record.frames_held:
                self._doubts_scale = not warn_of_wrong_scale(image.stored, image.scale * self._radius)
            return State.LOST, 0.0, None
        return belief.state, belief.candidate.score, self._show(belief.candidate.pose)

    def _show(self, measured: Floats) -> Floats:
        """The pose that users get: smoothed, in metres, and in the mesh's frame."""
        if self._shown is None:
            self._shown = measured.copy()
        pose = np.empty((4, 4))
        self._smooth(self._shown, measured, self._max_lag, self._frame, pose)
        return pose


class MultiTracker:
    """Runs several trackers on the same images, and keeps any two from settling on the same physical object."""

    def __init__(self, trackers: Sequence[Tracker]) -> None:
        if not all(isinstance(tracker, Tracker) for tracker in trackers):
            raise InputError("a MultiTracker takes a list of Trackers: one `Tracker(model)` for each object")
        if len({id(tracker) for tracker in trackers}) < len(trackers):
            raise InputError("each object needs a Tracker of its own, even where they share a model")
        self.trackers = tuple(trackers)

    def track(
        self, depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None = None
    ) -> list[TrackResult]:
        """As `Tracker.track`, with a result per tracker."""
        if len(self.trackers) == 1:
            return [self.trackers[0].track(depth, intrinsics, depth_scale)]
        return _track_together(self.trackers, depth, intrinsics, depth_scale, time.perf_counter())


def _track_together(
    trackers: Sequence[Tracker],
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None,
    began: float,
    proposal: Proposal | None = None,
) -> list[TrackResult]:
    """One frame. All follow before any searches, so that a search knows what the others hold.

    A lone tracker may bring its `proposal` along.
    """
    depth = check_depth(depth)
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    scale = metres_per_unit(depth, depth_scale)
    counts, floats, _, pinhole, limit = depth_image(depth, scale, camera.pinhole, measured_limit(depth, scale))
    images, seconds = [], []
    for tracker in trackers:
        since = time.perf_counter()
        images.append(DepthImage(counts, floats, scale / tracker.model.parts.radius, pinhole, limit))
        if tracker._limit == math.inf and tracker is trackers[0]:
            warn_if_turned(camera, depth.shape)
        if tracker._limit != limit:  # routine frames are spared the survey, and take the last one's word
            tracker._limit, proposal = limit, None
        tracker._track.weigh(images[-1], proposal or tracker._track.propose(images[-1]))
        seconds.append(time.perf_counter() - since)
    rivalry = None
    if len(trackers) > 1:
        rivalry = Rivalry([tracker._track for tracker in trackers], images)
        rivalry.settle_clashes()
    for index, tracker in enumerate(trackers):
        if tracker._recovery.is_needed():
            since = time.perf_counter()
            tracker._recovery.run(images[index], rivalry or Rivalry([tracker._track], images))
            seconds[index] += time.perf_counter() - since
    reports = []
    for index, tracker in enumerate(trackers):
        tracker._track.commit(images[index])
        reports.append(tracker._report(images[index]))
    # Whatever is not one object's own is charged to all alike.
    shared = (time.perf_counter() - began - sum(seconds)) / max(len(trackers), 1)
    return [TrackResult(*report, 1000 * (own + shared)) for report, own in zip(reports, seconds, strict=True)]


def _first_pose(model: TrackingModel, pose: ArrayLike) -> Floats:
    unit_pose = model.to_unit_pose(as_rigid(pose))
    if unit_pose[2, 3] <= 0:
        raise InputError("the pose puts the object behind the camera, whose z axis points forward")
    if (distance := np.linalg.norm(unit_pose[:3, 3]) * model.radius) > _MAX_RANGE:
        raise InputError(f"the pose puts the object {distance:.0f} m away; its translation must be in metres")
    return unit_pose
