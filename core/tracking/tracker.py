"""The tracker that users hold: depth images in, poses out."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.limits import check_metres
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.propose.hints import Hint
from dotrack.core.tracking.propose.schedule import Recovery
from dotrack.core.tracking.pursuit import Pursuit
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.step import track_alone
from dotrack.core.tracking.warm_up import warm_up

DEFAULT_SMOOTHING = 0.001


class Tracker:
    """Finds one object, follows it, and finds it again when it is lost.

    It needs no help, but takes one of these for the first image: the (4, 4) `pose`, `camera_from_object` in metres; a
    `pixel` (column, row) on the object; or an (H, W) `mask` that is not 0 on it. Without a pose, `like` is one that it
    had at a time nearby: of poses that look alike, the search then takes the nearest, unless a texture says otherwise.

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
        self.model = model
        belief = Belief(None if pose is None else _first_pose(model, pose))
        hint = Hint.of_pixel(pixel) if pixel is not None else Hint.of_mask(mask) if mask is not None else None
        warm_up(model)
        recovery = Recovery(model, belief, hint, live, None if like is None else _first_pose(model, like))
        self._pursuit = Pursuit(model, belief, recovery, float(smoothing), with_covariance)

    @property
    def live(self) -> bool:
        return self._pursuit.recovery.live

    @live.setter
    def live(self, live: bool) -> None:
        self._pursuit.recovery.live = live

    def learned_model(self) -> TrackingModel:
        """The model with the colours that have been learned so far. Save it, and the next run starts with them."""
        appearance = self._pursuit.appearance
        return replace(self.model, appearance=appearance) if appearance and appearance.known_share else self.model

    def track(
        self,
        depth: Array,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        camera_pose: ArrayLike | None = None,
    ) -> TrackResult:
        """Find the object in the next image.

        `depth` is (H, W), along z. Where nothing was measured it has 0, NaN, infinity, its type's largest value or a
        renderer's far plane. `depth_scale` is its metres per unit: by default 0.001 for integers and 1 for floats.
        `intrinsics` may be a 3x3 camera matrix. `colour` is (H, W, 3) uint8 RGB from the depth's point of view.
        `camera_pose` is a (4, 4) `world_from_camera`. The object is then expected where it was in the world, however
        the camera has moved. The result is still in the camera's frame: see `TrackResult.moved`.
        """
        return track_alone(self._pursuit, depth, intrinsics, depth_scale, colour, camera_pose)


def pursuits_of(trackers: Iterable[Tracker]) -> list[Pursuit]:
    return [each._pursuit for each in trackers]


def _first_pose(model: TrackingModel, pose: ArrayLike) -> Floats:
    unit_pose = model.to_unit_pose(as_rigid(pose))
    if unit_pose[2, 3] <= 0:
        raise InputError("the pose puts the object behind the camera, whose z axis points forward")
    check_metres(float(np.linalg.norm(unit_pose[:3, 3])) * model.radius, "the pose puts the object")
    return unit_pose
