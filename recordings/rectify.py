"""Taking lens distortion out of images, and carrying colour over to the depth camera's point of view."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats, Floats32
from dotrack.core.camera import Intrinsics
from dotrack.core.lens import Lens


@dataclass(frozen=True, eq=False)
class ColourCamera:
    lens: Lens
    colour_from_depth: Floats
    """(4, 4), in metres."""


def straighten(image: Array, lens: Lens, blend: bool) -> Array:
    """The image as `lens.intrinsics` would see it. Depth must not `blend`: that invents surfaces across its edges."""
    if lens.is_pinhole:
        return image
    if image.dtype not in (np.uint8, np.uint16):
        image = image.astype(np.float32)
    columns, rows = _bent_pixels(lens, image.shape[:2])
    return cv2.remap(image, columns, rows, cv2.INTER_LINEAR if blend else cv2.INTER_NEAREST)


def align_colour(
    colour: Bytes, camera: ColourCamera, depth: Array, depth_scale: float, intrinsics: Intrinsics
) -> Bytes | None:
    """The colour of each pixel of an undistorted depth image; black where the colour camera cannot see it."""
    if camera.lens.shape not in (None, colour.shape[:2]):
        return None
    projection = camera.lens.intrinsics.matrix @ camera.colour_from_depth[:3]
    sights = _turned_sights(intrinsics, depth.shape, tuple(projection[:, :3].ravel()))
    # A point is z * ray, so it projects as ray + t / z does.
    nearness = _inverse_depth(depth, depth_scale)
    x, y, z = (sight + nearness * np.float32(shift) for sight, shift in zip(sights, projection[:, 3], strict=True))
    columns, rows = x / z, y / z
    sideways, upward = camera.colour_from_depth[:2, 3]
    if abs(sideways) > 2 * abs(upward) and camera.colour_from_depth[0, 0] > 0.9:
        columns[_shadowed(columns, leftward=sideways < 0, slack=3 * camera.lens.intrinsics.fx / intrinsics.fx)] = -10
    return np.asarray(cv2.remap(straighten(colour, camera.lens, blend=True), columns, rows, cv2.INTER_LINEAR), np.uint8)


def _shadowed(columns: Floats32, leftward: bool, slack: float) -> Array:
    """What a nearer surface hides from a camera to the side: it lands out of order, and would repeat that surface."""
    if leftward:
        return np.asarray(columns > np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1] + slack)
    return np.asarray(columns < np.maximum.accumulate(columns, axis=1) - slack)


def _inverse_depth(depth: Array, depth_scale: float) -> Floats32:
    """Holes take the mean of their surroundings, so that they keep their colour."""
    valid = depth > 0
    with np.errstate(divide="ignore"):
        nearness = np.where(valid, np.float32(1 / depth_scale) / depth.astype(np.float32, copy=False), np.float32(0))
    total, weight = (cv2.blur(layer[::8, ::8].astype(np.float32), (9, 9)) for layer in (nearness, valid))
    around = cv2.resize(total / np.maximum(weight, np.float32(1e-3)), depth.shape[::-1])
    return np.asarray(np.where(valid, nearness, around), np.float32)


def _sights(intrinsics: Intrinsics, shape: tuple[int, ...]) -> Floats:
    """(H W, 3): each pixel's point at a depth of 1."""
    rows, columns = np.indices(shape).reshape(2, -1)
    return intrinsics.back_project(columns, rows, np.ones(len(rows)))


@functools.lru_cache(maxsize=4)
def _bent_pixels(lens: Lens, shape: tuple[int, ...]) -> Floats32:
    """(2, H, W): where each pixel of the straight image lies in the bent one."""
    return np.ascontiguousarray(lens.project(_sights(lens.intrinsics, shape)).T.reshape(2, *shape), np.float32)


@functools.lru_cache(maxsize=2)
def _turned_sights(intrinsics: Intrinsics, shape: tuple[int, ...], matrix: tuple[float, ...]) -> Floats32:
    """(3, H, W)."""
    return np.asarray((np.reshape(matrix, (3, 3)) @ _sights(intrinsics, shape).T).reshape(3, *shape), np.float32)
