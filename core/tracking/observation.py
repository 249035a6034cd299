"""What goes into a frame: any number of cameras' images, their poses, and a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics, warn_if_turned
from dotrack.core.geometry.depth import (
    DepthImage,
    check_depth,
    depth_image,
    measured_limit,
    metres_per_unit,
    warn_of_wrong_scale,
)
from dotrack.core.geometry.poses import as_rigid, inverse, scaled_poses
from dotrack.core.tracking.colour_image import NO_COLOUR, ColourImage, check_colour, colour_image

_NO_DEPTH, _IDENTITY = np.zeros((1, 1), np.uint16), np.eye(4)


class View(NamedTuple):
    """One camera's images at one moment: depth, colour or both. The fields are as `Tracker.track` takes them."""

    depth: Array | None
    intrinsics: Intrinsics | ArrayLike
    depth_scale: float | None = None
    colour: ArrayLike | None = None
    camera_pose: ArrayLike | None = None
    """(4, 4) `world_from_camera`."""


class PosedImage(NamedTuple):
    """A `View` as kernels take it. A missing image is an empty one."""

    depth: DepthImage
    """In metres."""
    colour: ColourImage
    camera_from_world: Floats

    @property
    def has_depth(self) -> bool:
        return self.depth.stored.size > _NO_DEPTH.size

    @property
    def shape(self) -> tuple[int, ...]:
        """Height and width."""
        return (self.depth.stored if self.has_depth else self.colour.pixels).shape[:2]

    def depth_in_radii(self, radius: float) -> DepthImage:
        return self.depth._replace(scale=self.depth.scale / radius)

    def to_unit_frame(self, world_from_object: Floats, radius: float) -> Floats:
        """(..., 4, 4) poses in the world and in metres -> in this camera's frame and in radii."""
        return scaled_poses(self.camera_from_world @ world_from_object, 1 / radius)

    def to_world(self, unit_poses: Floats, radius: float) -> Floats:
        return np.asarray(inverse(self.camera_from_world) @ scaled_poses(unit_poses, radius))

    def copy(self) -> "PosedImage":
        """To keep, as the caller may reuse its buffers."""
        colour = self.colour if self.colour is NO_COLOUR else self.colour._replace(pixels=self.colour.pixels.copy())
        return self._replace(depth=self.depth.with_pixels(self.depth.stored.copy()), colour=colour)


class Observation(NamedTuple):
    time: float | None
    """Seconds, on the caller's clock."""
    images: Sequence[PosedImage]
    is_posed: bool
    """Whether the cameras' poses were given. If not, there is one camera at most."""


def check_time(time: float) -> float:
    try:
        if math.isfinite(time):
            return float(time)
    except TypeError:
        pass
    raise InputError(f"the time must be a number of seconds, not {time!r}")


class ViewChecker:
    """Makes observations of what callers pass, or says what is wrong with that."""

    def __init__(self) -> None:
        self._limits: dict[object, float] = {}
        """`measured_limit` for each camera."""
        self._doubts_scale = True

    def observe(self, views: Sequence[View], time: float | None, is_tracking: bool) -> Observation:
        """While all `is_tracking`, the depth's marks for "not measured" are taken to stay as they were."""
        images, is_posed = [], False
        for index, view in enumerate(views):
            try:
                if view.camera_pose is None and len(views) > 1:
                    raise InputError("each of several views needs its camera_pose; the first may be the identity")
                images.append(self._posed_image(index, view, is_tracking))
            except InputError as error:
                raise InputError(f"views[{index}]: {error}") if len(views) > 1 else error from None
            is_posed = view.camera_pose is not None
        return Observation(None if time is None else check_time(time), images, is_posed)

    def check_scale(self, observation: Observation) -> None:
        """For a frame before anything was found. It warns once if the scene is out of any depth camera's range."""
        for image in observation.images:
            self._doubts_scale = self._doubts_scale and not warn_of_wrong_scale(image.depth.stored, image.depth.scale)

    def _posed_image(self, index: int, view: View, is_tracking: bool) -> PosedImage:
        camera = view.intrinsics if isinstance(view.intrinsics, Intrinsics) else Intrinsics.from_matrix(view.intrinsics)
        if view.depth is None and view.colour is None:
            raise InputError("depth and colour are both None; give at least one, as an array of numbers")
        depth = _NO_DEPTH if view.depth is None else check_depth(view.depth)
        scale, colour = metres_per_unit(depth, view.depth_scale), NO_COLOUR
        if view.colour is not None:
            colour = colour_image(check_colour(view.colour, None if view.depth is None else depth.shape))
        key = index, depth.shape, depth.dtype, scale
        if key not in self._limits:
            warn_if_turned(camera, depth.shape)
        if not (is_tracking and key in self._limits):  # the survey would take a fifth of a healthy frame
            self._limits[key] = measured_limit(depth, scale)
        camera_from_world = _IDENTITY if view.camera_pose is None else inverse(as_rigid(view.camera_pose))
        return PosedImage(depth_image(depth, scale, camera.pinhole, self._limits[key]), colour, camera_from_world)
