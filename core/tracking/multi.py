"""Several objects in the same images."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.tracking.instances import InstanceTracker
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.step import track_frame
from dotrack.core.tracking.tracker import Tracker, pursuits_of


class MultiTracker:
    """Runs several trackers on the same images, and keeps any two from settling on the same physical object."""

    def __init__(self, trackers: Sequence[Tracker | InstanceTracker]) -> None:
        if not all(isinstance(tracker, Tracker | InstanceTracker) for tracker in trackers):
            raise InputError("a MultiTracker takes a list of Trackers: one `Tracker(model)` for each object")
        if len({id(tracker) for tracker in trackers}) < len(trackers):
            raise InputError("each object needs a Tracker of its own, even where they share a model")
        self.trackers = tuple(trackers)

    def track(
        self,
        depth: Array,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        camera_pose: ArrayLike | None = None,
    ) -> list[TrackResult]:
        """As `Tracker.track`, with a result per tracker. An `InstanceTracker` gives all of its own in its place."""
        if len(self.trackers) == 1 and isinstance(alone := self.trackers[0], Tracker):
            return [alone.track(depth, intrinsics, depth_scale, colour=colour, camera_pose=camera_pose)]
        families = [each for each in self.trackers if isinstance(each, InstanceTracker)]
        results = track_frame(pursuits_of(self.members), depth, intrinsics, depth_scale, colour, camera_pose, families)
        return [results[each] for each in pursuits_of(self.members)]

    @property
    def members(self) -> list[Tracker]:
        """The tracker of each result."""
        return [one for each in self.trackers for one in ([each] if isinstance(each, Tracker) else each.trackers)]
