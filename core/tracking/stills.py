"""Finding objects in one image, with no past."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracker import InstanceTracker, MultiTracker
from dotrack.core.tracking.tracks import State


def find(
    models: Sequence[TrackingModel],
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None = None,
    *,
    colour: ArrayLike | None = None,
) -> list[list[TrackResult]]:
    """For each model, every instance of it in the image, the surest first. They compete for each surface.

    The other arguments are as for `Tracker.track`.
    """
    if not isinstance(models, Sequence):
        raise InputError("`find` takes a list of models, even for one")
    if depth is None:
        raise InputError("`find` needs depth; with colour alone, give a `Tracker` a pixel, a mask or a pose")
    trackers = [InstanceTracker(model) for model in models]
    results = iter(MultiTracker(trackers).track(depth, intrinsics, depth_scale, colour=colour))
    by_model = ([next(results) for _ in each.trackers] for each in trackers)
    return [
        sorted((one for one in each if one.state is State.TRACKING), key=lambda one: -one.confidence)
        for each in by_model
    ]
