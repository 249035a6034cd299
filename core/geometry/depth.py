"""Depth images as kernels read them: in place and pixel by pixel, so that cost does not follow the image's size."""

import logging
import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import inlined
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Pinhole, back_project, nearest_pixel, project
from dotrack.core.geometry.vectors import Vector
from dotrack.core.lanes import pick, where

HOLE = 0.0
"""What `depth_at` gives where the sensor measured nothing."""
OUTSIDE = -1.0
"""What `depth_at` gives beyond the image's border."""
NEAREST, FARTHEST = 0.04, 20.0
"""Metres. No depth camera measures outside this."""
USUAL_RANGE = 5.0
"""Metres. Most measure nothing beyond this."""
_ABSURD = 65_000.0
"""Metres. Renderers mark an empty background with 65504, the largest half float, or with more."""
_ROUNDED = 0.999
"""What rounding to half floats leaves of a value, at least."""
_FAR_PLANE_SHARE, _SURVEYED_PIXELS = 0.01, 1200


class DepthImage(NamedTuple):
    """One of the two arrays is the image and the other is empty, so that one compiled kernel serves both types."""

    counts: Array
    """(H, W) uint16."""
    floats: Array
    """(H, W) float32."""
    scale: float
    """Lengths per stored unit."""
    camera: Pinhole
    limit: float
    """Stored values from this one up are no measurements."""

    @property
    def stored(self) -> Array:
        """The one that is the image."""
        return self.counts if self.counts.size else self.floats

    def lengths(self, stored: Array) -> Floats:
        """Of some of its stored pixels."""
        return lengths(stored, self.scale, self.limit)

    def with_pixels(self, stored: Array) -> "DepthImage":
        return depth_image(stored, self.scale, self.camera, self.limit)


def _read_only(array: Array) -> Array:
    """numba compiles anew for read-only arrays, so make every image one."""
    view = array.view()
    view.setflags(write=False)
    return view


_NO_COUNTS = _read_only(np.empty((0, 0), np.uint16))
_NO_FLOATS = _read_only(np.empty((0, 0), np.float32))
_COUNTS, _FLOATS = np.dtype(np.uint16), np.dtype(np.float32)
NO_IMAGE = DepthImage(_NO_COUNTS, _NO_FLOATS, 1.0, Pinhole(1.0, 1.0, 0.0, 0.0), math.inf)
"""It has the type of every image, and no pixels."""


def check_depth(depth: Array) -> Array:
    """Return the image as (H, W), or say why it is no depth image."""
    depth = np.asarray(depth)
    if depth.dtype.kind not in "uif":
        raise InputError(f"depth must be an array of numbers, not of {depth.dtype}")
    if depth.dtype.itemsize == 1:
        raise InputError("depth is 8-bit, which is a picture of depth and not a measurement; use the 16-bit original")
    if depth.ndim == 3 and depth.shape[2] in (1, 3, 4) and depth.size:
        depth = _only_channel(depth)
    if depth.ndim != 2 or depth.size == 0:
        raise InputError(f"depth must be one channel of height x width, not of shape {depth.shape}")
    return depth


def _only_channel(image: Array) -> Array:
    """Tools that write only colour images repeat the depth three times, or leave two channels empty. Alpha is idle."""
    channels = list(np.moveaxis(image[:, :, :3], 2, 0))
    first, *others = [channel for channel in channels if channel.any()] or channels
    if not all(np.array_equal(first, other, equal_nan=True) for other in others):
        raise InputError("its three channels differ, so it is a colour image; depth must be one channel, or equal ones")
    return np.ascontiguousarray(first)


def measured_limit(depth: Array, depth_scale: float) -> float:
    """The stored value from which on a pixel means "not measured", as 0, NaN and anything negative do.

    That is the type's largest value, or a renderer's far plane: one value, the farthest in the image, that
    fills a part of it beyond the range of depth cameras.
    """
    largest = float(np.finfo(depth.dtype).max if depth.dtype.kind == "f" else np.iinfo(depth.dtype).max)
    limit, step = min(largest, _ABSURD / min(depth_scale, 1.0)), 1 + math.isqrt(depth.size // _SURVEYED_PIXELS)
    sample = depth[::step, ::step].astype(np.float64)
    farthest = float(sample.max(initial=0, where=sample < limit))
    is_far = farthest * depth_scale > _ROUNDED * USUAL_RANGE
    if is_far and np.mean((sample > _ROUNDED * farthest) & (sample <= farthest)) >= _FAR_PLANE_SHARE:
        limit = _ROUNDED * farthest
    return limit * (1 - 1e-6)  # with room for a conversion to float32


def only_measured(depth: Array, depth_scale: float) -> Array:
    """The (H, W) image with 0 for every other mark of "not measured". One that has no other is not copied."""
    limit = np.float64(measured_limit(depth, depth_scale))
    if depth.min() >= 0 and depth.max() < limit:
        return depth
    return np.where((depth > 0) & (depth < limit), depth, depth.dtype.type(0))


def metres_per_unit(depth: Array, depth_scale: float | None) -> float:
    """The scale that was given, or the custom: integers are millimetres and floats are metres."""
    if depth_scale is None:
        return 0.001 if depth.dtype is _COUNTS or depth.dtype.kind != "f" else 1.0
    return check_depth_scale(depth_scale)


def check_depth_scale(depth_scale: float) -> float:
    if not 0 < depth_scale < math.inf:
        raise InputError(f"the depth scale must be a positive number of metres per unit, not {depth_scale}")
    return float(depth_scale)


def warn_of_wrong_scale(stored: Array, scale: float) -> bool:
    """Whether there was cause: nothing in view is where a depth camera could measure it."""
    metres = lengths(only_measured(stored[::8, ::8], scale), scale)
    measured = metres[metres > 0]
    if is_wrong := measured.size > 0 and (measured.min() > FARTHEST or measured.max() < NEAREST):
        message = "The scene is %.3g m away, so depth_scale is likely wrong. It is metres per unit, and is now %g."
        logging.getLogger(__name__).warning(message, np.median(measured), scale)
    return bool(is_wrong)


def depth_image(depth: Array, scale: float, camera: Pinhole, limit: float = math.inf) -> DepthImage:
    """Wrap an (H, W) array. Contiguous uint16 and float32 are not copied."""
    if depth.dtype == _COUNTS:
        return DepthImage(_read_only(np.ascontiguousarray(depth)), _NO_FLOATS, scale, camera, limit)
    with np.errstate(over="ignore"):
        return DepthImage(_NO_COUNTS, _read_only(np.ascontiguousarray(depth, dtype=np.float32)), scale, camera, limit)


def lengths(stored: Array, scale: float, limit: float = math.inf) -> Floats:
    """Some stored pixels as depths, with HOLE where nothing was measured: `depth_at` for NumPy."""
    values = stored.astype(np.float64)
    return np.where((values > 0) & (values < limit), values * scale, HOLE)


@inlined
def _size(image: DepthImage) -> tuple[int, int]:
    """Height and width."""
    return image.counts.shape[0] + image.floats.shape[0], image.counts.shape[1] + image.floats.shape[1]


@inlined
def depth_at(image: DepthImage, column: float, row: float) -> float:
    """The depth of the nearest pixel, or HOLE, or OUTSIDE. Every read goes through here, so no NaN gets further."""
    height, width = _size(image)
    inside, down, across = nearest_pixel(height, width, column, row)
    stored = pick(image.counts, (down, across)) if image.counts.shape[0] else pick(image.floats, (down, across))
    return where(inside, where((stored > 0.0) & (stored < image.limit), stored * image.scale, HOLE), OUTSIDE)


@inlined
def measured_point(image: DepthImage, point: Vector) -> Vector:
    """What the camera measured in the direction of a point. Its z is HOLE or OUTSIDE where that is nothing."""
    column, row = project(image.camera, point)
    return back_project(image.camera, np.floor(column + 0.5), np.floor(row + 0.5), depth_at(image, column, row))


@inlined
def distance_inside(image: DepthImage, point: Vector) -> float:
    """How far a point would have to move sideways to leave the image. It is 0 or less for one that has."""
    (column, row), camera = project(image.camera, point), image.camera
    height, width = _size(image)
    return abs(point[2]) * min(min(column, width - column) / camera.fx, min(row, height - row) / camera.fy)
