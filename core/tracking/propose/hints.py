"""Where the user, or a recording's mask, says that an object is in the first image."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.propose.regions import Region, find_regions, region_of
from dotrack.core.tracking.scene.claims import Claim

HINT_LOG_ODDS = math.log(100)
"""Pointing the object out rules out about a hundred other places."""
_SAMPLES = 300
_MAX_OBJECTS = 100
_LARGEST_REGION = 5.0
"""In square radii. No silhouette is larger than pi, but masks are drawn generously."""
_CLICK_RADII = 2, 6, 15
"""Pixels. A click on a hole widens until it meets depth."""


@dataclass(frozen=True, eq=False)
class Hint:
    pixel: tuple[int, int] | None = None
    """(column, row). The object must cover it."""
    mask: Array | None = None
    """(H, W): 0 for the background, and a number of its own for each region that may be the object."""

    @classmethod
    def of_pixel(cls, pixel: ArrayLike) -> "Hint":
        values = np.asarray(pixel)
        if values.shape != (2,) or values.dtype.kind not in "uif" or not np.isfinite(values).all():
            raise InputError("a pixel must be two numbers: its column and its row")
        return cls(pixel=(round(float(values[0])), round(float(values[1]))))

    @classmethod
    def of_mask(cls, mask: ArrayLike) -> "Hint":
        values = np.asarray(mask)
        if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "buif":
            raise InputError(f"a mask must be one channel of height x width, not of shape {values.shape}")
        return cls(mask=_split_into_regions(np.nan_to_num(values.astype(np.float32))))

    def check(self, shape: tuple[int, ...]) -> None:
        height, width = shape
        if self.mask is not None and self.mask.shape != (height, width):
            raise InputError(
                f"the mask is {self.mask.shape[1]} x {self.mask.shape[0]}, and the image {width} x {height}"
            )
        if self.pixel and not (0 <= self.pixel[0] < width and 0 <= self.pixel[1] < height):
            raise InputError(f"the pixel {self.pixel[0]},{self.pixel[1]} is outside the {width} x {height} image")

    def regions(self, image: DepthImage) -> Array:
        """As `mask`, for this image, without the regions that are too large to be the object."""
        if self.mask is not None:
            inside = self.mask != 0
            pixel_areas = image.lengths(image.stored[inside]) ** 2 / (image.camera.fx * image.camera.fy)
            too_large = np.flatnonzero(np.bincount(self.mask[inside], pixel_areas) > _LARGEST_REGION)
            return np.where(np.isin(self.mask, too_large), 0, self.mask)
        disc = np.zeros(image.stored.shape, np.uint8)
        for radius in _CLICK_RADII:
            cv2.circle(disc, self.pixel or (0, 0), radius, 1, cv2.FILLED)
            if image.lengths(image.stored[disc > 0]).any():
                break
        return disc

    def regions_in(self, image: PosedImage) -> list[Region]:
        """The mask's own, or those around the click."""
        camera = Intrinsics(*image.depth.camera)
        if self.mask is not None:
            depth = image.depth.lengths(image.depth.stored) if image.has_depth else np.zeros(self.mask.shape)
            parts = (
                np.argwhere(each == self.mask.T).astype(np.int32, order="C") for each in np.unique(self.mask) if each
            )
            return [region_of(points, camera, depth) for points in parts]
        hulls = ((each, cv2.convexHull(camera.project(each.rays).astype(np.float32))) for each in find_regions(image))
        return [each for each, hull in hulls if cv2.pointPolygonTest(hull, self.pixel or (0, 0), False) >= 0]

    def priors(self, poses: Floats, parts: Parts, image: DepthImage) -> list[float]:
        """The log-odds that it adds to each of (N, 4, 4) unit-frame poses: as much as that fills of a region."""
        regions = self.regions(image)
        rows, columns = np.nonzero((regions != 0) & (image.lengths(image.stored) > 0))
        rows, columns = (each[:: 1 + len(each) // _SAMPLES] for each in (rows, columns))
        points = Intrinsics(*image.camera).back_project(columns, rows, image.lengths(image.stored[rows, columns]))
        labels = regions[rows, columns].astype(int)
        sizes, metres = np.bincount(labels).clip(min=1), points * parts.radius
        shares = ((np.bincount(labels, Claim(parts, pose).covers(metres)) / sizes).max(initial=0) for pose in poses)
        # A click on the very edge is half beside the object.
        return [HINT_LOG_ODDS * float(share > 0 if self.pixel else share**2) for share in shares]


def _split_into_regions(values: Array) -> Array:
    """Each connected patch of one value. A mask with soft edges is first cut at half its highest value."""
    square = np.ones((3, 3), np.uint8)
    levels = np.unique(values[values != 0])
    solid_levels = np.unique(values[(cv2.erode(values, square) == cv2.dilate(values, square)) & (values != 0)])
    is_soft = len(levels) > 2 * len(solid_levels) or len(levels) > _MAX_OBJECTS
    regions = np.zeros(values.shape, np.int32)
    for part in [values > values.max() / 2] if is_soft else (values == level for level in levels):
        regions[part] = cv2.connectedComponents(part.astype(np.uint8))[1][part] + regions.max()
    return regions


def surroundings(regions: Array, image: DepthImage) -> Array:
    """A mask of the regions and of what is within about a radius of them: a click may be on the object's very edge."""
    depths = image.lengths(image.stored[regions != 0])
    if not depths.any():
        return np.asarray(regions != 0)
    radius_in_pixels = max(image.camera.fx, image.camera.fy) / np.median(depths[depths > 0])
    distances = cv2.distanceTransform((regions == 0).astype(np.uint8), cv2.DIST_L2, 3)
    return np.asarray(distances <= 0.9 * radius_in_pixels)
