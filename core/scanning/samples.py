"""The few points of a view that other frames are aligned by."""

from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.depth import DepthImage, depth_image
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.poses import spread_directions, transform_points, unit_rows
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.geometry.vectors import add, scaled, vector_at
from dotrack.core.scanning.picture import Cloud, Picture, grown

LEVELS = 4
"""Of the pyramid. Each is half the size of the one before."""
POINT, NORMAL, IS_OUTLINE, TONES = 0, 3, 6, 7
"""The first columns of a sample. It has a tone for each level, or NaN where that cannot be relied on. On the outline,
its normal is square to the line of sight."""
NO_SAMPLES = np.empty((0, TONES + LEVELS), np.float32)
_LOG_GREY = np.log(np.arange(256, dtype=np.float32) + 20)
_DIRECTIONS = spread_directions(40).astype(np.float32)
_STRAIGHT = 0.13
"""The slope of a blurred mask along an edge that is not ragged."""
_APART = 3
"""Pixels. Points of an outline that are closer share their errors, and would outweigh a small object's surface."""
_EDGE = 3
"""Pixels. So near an edge in depth, a fine tone is partly that of what lies behind."""


class Target(NamedTuple):
    """A picture that is ready for samples to be aligned to it."""

    picture: Picture
    tones: list[Floats32]
    """By level: the logarithm of brightness less its local mean, which exposure and soft shadows leave alone."""

    @classmethod
    def of(cls, picture: Picture) -> "Target":
        if picture.colour is None:
            return cls(picture, [np.empty((0, 0), np.float32)] * LEVELS)
        pyramid = [cv2.LUT(cv2.cvtColor(picture.colour, cv2.COLOR_RGB2GRAY), _LOG_GREY)]
        while len(pyramid) < LEVELS:
            pyramid.append(cv2.pyrDown(pyramid[-1]))
        tones = [cv2.GaussianBlur(each, (5, 5), 1.0) - cv2.blur(each, (15, 15)) for each in pyramid]
        return cls(picture, [np.asarray(each, np.float32) for each in tones])

    def tones_at(self, points: Floats32) -> Floats32:
        """(N, LEVELS) for (N, 3) points in the camera's frame."""
        if self.picture.colour is None:
            return np.full((len(points), LEVELS), np.nan, np.float32)
        pixels = self.picture.camera.project(points).astype(np.float32)[None]
        read = (cv2.remap(each, pixels / 2**level, None, cv2.INTER_LINEAR) for level, each in enumerate(self.tones))
        return np.column_stack([each[0] for each in read])


class Samples(NamedTuple):
    """Each is (N, TONES + LEVELS)."""

    of_object: Floats32
    of_table: Floats32
    """Without tones, so that they still hold while the object turns on it."""
    of_scene: Floats32

    def moved(self, pose: Floats) -> "Samples":
        return Samples(*(_moved(each, pose) for each in self))

    @classmethod
    def joined(cls, several: list["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*several, strict=True)))


def draw_samples(cloud: Cloud, chosen: Array, target: Target, count: int, rng: np.random.Generator) -> Floats32:
    """From (H, W) chosen pixels. Rare normals and strong tones are favoured, as those fix what a plane leaves free."""
    pixels = np.flatnonzero(chosen & cloud.usable)
    if not len(pixels):
        return NO_SAMPLES
    pixels = rng.choice(pixels, min(6 * count, len(pixels)), replace=False)
    points, normals = cloud.points.reshape(-1, 3)[pixels], cloud.normals.reshape(-1, 3)[pixels]
    tones = target.tones_at(points)
    tones[grown(~chosen, _EDGE).reshape(-1)[pixels], :2] = np.nan
    sides = (normals @ _DIRECTIONS.T).argmax(axis=1)
    rarity, boldness = np.bincount(sides)[sides] ** -0.5, np.nan_to_num(np.abs(tones[:, 1])) + 0.01
    chances = rarity / rarity.sum() + boldness / boldness.sum()
    kept = rng.choice(len(pixels), min(count, len(pixels)), replace=False, p=chances / chances.sum())
    return np.ascontiguousarray(np.column_stack([points, normals, np.zeros(len(points)), tones])[kept], np.float32)


def draw_outline(cloud: Cloud, mask: Array, target: Target, count: int, rng: np.random.Generator) -> Floats32:
    """Where the depth falls away around an (H, W) mask. That keeps a plain face from sliding."""
    soft = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 2.0)
    down, across = np.gradient(soft)
    rim = np.flatnonzero(mask & grown(~mask, 1) & (np.hypot(across, down) > _STRAIGHT))
    pixels = rng.choice(rim, min(count, len(rim) // _APART), replace=False)
    points = cloud.points.reshape(-1, 3)[pixels]
    along = np.column_stack([-down.flat[pixels], across.flat[pixels], np.zeros(len(pixels))])
    samples = np.full((len(pixels), TONES + LEVELS), np.nan, np.float32)
    samples[:, :TONES] = np.column_stack([points, unit_rows(np.cross(points, along)), np.zeros(len(pixels))])
    _move_onto_edges(samples, depth_image(target.picture.depth, 1.0, target.picture.camera.pinhole))
    return samples[samples[:, IS_OUTLINE] > 0]


@kernel
def _move_onto_edges(samples: Floats32, image: DepthImage) -> None:
    """A mask ends a little short of the edge. One wide search and one narrow must both find that."""
    for index in range(len(samples)):
        point, outward, trust = vector_at(samples, index, POINT), vector_at(samples, index, NORMAL), 1.0
        for reach in (2.0, 1.0):
            offset, found = find_edge(image, point, outward, reach * tolerance_at(point[2]))
            point, trust = add(point, scaled(outward, offset)), trust * found
        samples[index, 0], samples[index, 1], samples[index, 2] = point
        samples[index, IS_OUTLINE] = trust > 0.0


def without_tones(samples: Floats32) -> Floats32:
    plain = samples.copy()
    plain[:, TONES:] = np.nan
    return plain


def _moved(samples: Floats32, pose: Floats) -> Floats32:
    moved = samples.copy()
    moved[:, :NORMAL] = transform_points(pose, samples[:, :NORMAL])
    moved[:, NORMAL:IS_OUTLINE] = samples[:, NORMAL:IS_OUTLINE] @ pose[:3, :3].T
    return moved
