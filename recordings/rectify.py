"""Taking lens distortion out of images, and carrying colour over to the depth camera's point of view."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens

_NARROWEST_MARGIN, _WIDEST_MARGIN = 0.02, 0.5
"""Of the image's side. An ordinary lens keeps its size, and a pinhole's image of a fisheye would have no end."""
_WIDEST_ANGLE = 80
"""Degrees off the axis."""


@dataclass(frozen=True, eq=False)
class ColourCamera:
    lens: Lens
    colour_from_depth: Floats
    """(4, 4), in metres."""


@dataclass(frozen=True, eq=False)
class Straightening:
    """From a lens's own image to a pinhole's of the same focal length, with margins for what bending had pulled in."""

    intrinsics: Intrinsics
    margin: tuple[int, int]
    """The columns that were added on the left, and the rows on top."""
    bent_shape: tuple[int, int]
    sources: Floats32 | None = None
    """(2, H, W): the column and row of each straight pixel in the bent image. None where the two are the same."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.bent_shape if self.sources is None else self.sources.shape[1:]

    def apply(self, image: Array, blend: bool) -> Array:
        """Depth must not `blend`: that invents surfaces across its edges."""
        if self.sources is None:
            return image
        if image.dtype not in (np.uint8, np.uint16):
            image = image.astype(np.float32)
        return cv2.remap(image, self.sources[0], self.sources[1], cv2.INTER_LINEAR if blend else cv2.INTER_NEAREST)

    def kept(self) -> Array:
        """(H, W) bool: the bent image's pixels that the straight one shows."""
        indices = np.arange(1, 1 + np.prod(self.bent_shape), dtype=np.float32).reshape(self.bent_shape)
        is_shown = np.zeros(1 + indices.size, np.uint8)
        is_shown[self.apply(indices, blend=False).astype(int).clip(0, indices.size)] = 1
        return np.asarray(cv2.dilate(is_shown[1:].reshape(self.bent_shape), np.ones((3, 3), np.uint8)) > 0)


@functools.lru_cache(maxsize=4)
def straightening(lens: Lens, shape: tuple[int, int]) -> Straightening:
    if lens.is_pinhole:
        return Straightening(lens.intrinsics, (0, 0), shape)
    seen = _seen_rays(lens, shape)
    (fx, fy, cx, cy), size = lens.intrinsics.pinhole, np.array(shape[::-1])
    pixels = seen * (fx, fy) + (cx, cy)
    overhangs = np.array([-pixels.min(axis=0), pixels.max(axis=0) - (size - 1)])
    is_worth_it = (overhangs / size).max() > _NARROWEST_MARGIN
    (left, top), (right, bottom) = np.ceil(is_worth_it * overhangs.clip(0, _WIDEST_MARGIN * size)).astype(int).tolist()
    intrinsics, wide = Intrinsics(fx, fy, cx + left, cy + top), (top + shape[0] + bottom, left + shape[1] + right)
    sights = _sights(intrinsics, wide)
    sources = lens.project(sights)
    # Beyond the view, a polynomial can turn back and show the image again.
    sources[np.hypot(sights[:, 0], sights[:, 1]) > 1.02 * np.linalg.norm(seen, axis=1).max()] = -10
    return Straightening(intrinsics, (left, top), shape, np.ascontiguousarray(sources.T.reshape(2, *wide), np.float32))


def _seen_rays(lens: Lens, shape: tuple[int, int]) -> Floats:
    """(N, 2) x / z and y / z all over the view: outward along spokes, until each leaves the image or turns back."""
    turns, slopes = np.radians(np.arange(0, 360, 2)), np.tan(np.radians(np.linspace(0, _WIDEST_ANGLE, 400)))
    rays = np.column_stack([np.cos(turns), np.sin(turns)])[:, None] * slopes[:, None]
    pixels = lens.project(np.insert(rays.reshape(-1, 2), 2, 1, axis=1)).reshape(rays.shape)
    is_inside = ((pixels > -1) & (pixels < shape[::-1])).all(axis=2)
    is_outward = np.diff(np.linalg.norm(pixels - pixels[:, :1], axis=2), prepend=-1) > 0
    is_seen = is_inside & np.logical_and.accumulate(is_outward, axis=1)
    is_seen[:, 1:] |= is_seen[:, :-1].copy()  # the rim lies between two steps
    return np.asarray(rays[is_seen] if is_seen.any() else rays[:, 0])


@functools.lru_cache(maxsize=2)
def z_per_length(intrinsics: Intrinsics, shape: tuple[int, ...]) -> Floats32:
    """(H, W): the cosine between each pixel's ray and the optical axis."""
    return np.asarray(1 / np.linalg.norm(_sights(intrinsics, shape), axis=1).reshape(shape), np.float32)


def align_colour(
    colour: Bytes, camera: ColourCamera, depth: Array, depth_scale: float, intrinsics: Intrinsics
) -> Bytes:
    """The colour of each pixel of an undistorted depth image; black where the colour camera cannot see it."""
    straight = straightening(camera.lens, (colour.shape[0], colour.shape[1]))
    projection = straight.intrinsics.matrix @ camera.colour_from_depth[:3]
    sights = _turned_sights(intrinsics, depth.shape, tuple(projection[:, :3].ravel()))
    # A point is z * ray, so it projects as ray + t / z does.
    nearness = _inverse_depth(depth, depth_scale)
    x, y, z = (sight + nearness * np.float32(shift) for sight, shift in zip(sights, projection[:, 3], strict=True))
    columns, rows = x / z, y / z
    sideways, upward = camera.colour_from_depth[:2, 3]
    if abs(sideways) > 2 * abs(upward) and camera.colour_from_depth[0, 0] > 0.9:
        columns[_shadowed(columns, leftward=sideways < 0, slack=3 * camera.lens.intrinsics.fx / intrinsics.fx)] = -10
    return np.asarray(cv2.remap(straight.apply(colour, blend=True), columns, rows, cv2.INTER_LINEAR), np.uint8)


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


@functools.lru_cache(maxsize=2)
def _turned_sights(intrinsics: Intrinsics, shape: tuple[int, ...], matrix: tuple[float, ...]) -> Floats32:
    """(3, H, W)."""
    return np.asarray((np.reshape(matrix, (3, 3)) @ _sights(intrinsics, shape).T).reshape(3, *shape), np.float32)
