"""Whether a pose explains a whole lump of the scene, or only a patch of something larger.

A search tries so many poses that it finds one where the model fits the corner of a box or a stretch of an arm, with
the rest of it sunk inside as though occluded. Sparse points cannot tell, but a rendered picture can. That costs a few
milliseconds, so most frames go without it. Lengths are in the unit frame.
"""

from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.planes import dominant_plane
from dotrack.core.geometry.poses import transform_points
from dotrack.core.geometry.render import NO_TRIANGLE, render
from dotrack.core.tracking.crop import SIZE, SPACING, Crop, crop_around
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.search.hints import Hint
from dotrack.core.tracking.sensor import depth_tolerance

_RING_WIDTH = 0.12
_FEWEST_MATCHES = 10


class Lump(NamedTuple):
    """The defaults are those of a pose that matches nothing."""

    matched: float = 0.0
    """The share of the silhouette where the model was measured, and no table lies."""
    seen_through: float = 1.0
    """The share of it that the camera sees through."""
    buried: float = 0.0
    """The share of it that the matched surface itself hides, and no separate occluder."""
    runs_on: float = 1.0
    """The share of a ring around the matches where their surface goes on unbroken."""
    cut_off: float = 0.0
    """The share of that ring beyond the image's border."""
    misfit: float = 1.0
    """The matches' median distance from the model, in tolerances."""
    detail: float = 1.0
    """How many times better the model fits the matches than a plain curved sheet does."""
    pixels: float = 0.0
    """How many pixels of the image they cover."""
    in_hint: float = 0.0
    """The share of a hinted region that they fill, or 0 if that is under a half."""


def inspect_lump(model: TrackingModel, image: DepthImage, pose: Floats, hint: Hint | None = None) -> Lump:
    return inspect_crop(
        model, crop_around(image, pose), pose, hint.regions(image) if hint else None, bool(hint and hint.pixel)
    )


def inspect_crop(
    model: TrackingModel, crop: Crop | None, pose: Floats, regions: Array | None = None, is_click: bool = False
) -> Lump:
    """`regions` are a hint's."""
    if crop is None:
        return Lump()
    mesh, tolerance = model.unit_mesh, depth_tolerance(pose[2, 3], model.radius)
    depth, measured = crop.depth, crop.depth > 0
    rendering = render(mesh, pose, crop.camera, (SIZE, SIZE))
    silhouette = rendering.triangle != NO_TRIANGLE
    points = crop.camera.back_project(*np.meshgrid(np.arange(SIZE), np.arange(SIZE)), depth)
    planar, table = _find_table(mesh, pose, points, measured & ~_grown(silhouette, tolerance), tolerance)

    # A match may be one sample to the side, which is what steep surfaces need.
    nearest = cv2.erode(rendering.depth, _square(3)) - 0.8 * tolerance
    deepest = cv2.dilate(np.where(silhouette, rendering.depth, 0), _square(3)) + 0.8 * tolerance
    matched = silhouette & (depth > nearest) & (depth < deepest) & ~planar
    if matched.sum() < _FEWEST_MATCHES:
        return Lump()

    facing = np.abs(mesh.normals[rendering.triangle[matched]] @ (pose[:3, 3] @ pose[:3, :3]))
    residuals = np.abs(depth - rendering.depth)[matched] * facing / np.linalg.norm(pose[:3, 3])
    gap = 1.2 * tolerance
    ring = _grown(matched, gap + _RING_WIDTH) & ~_grown(matched, gap)
    joined = _joined_to(matched, crop, measured & ~table, tolerance)
    noise = 0.01 * tolerance
    return Lump(
        matched=_share(matched, silhouette),
        seen_through=_share((depth >= deepest) & ~_grown(~silhouette, SPACING), silhouette),
        buried=_share(joined & (depth <= nearest), silhouette),
        runs_on=_share(joined, ring),
        cut_off=_share(~crop.inside, ring),
        misfit=float(np.median(residuals)) / tolerance,
        detail=(_sheet_misfit(points[matched]) + noise) / (float(np.sqrt(np.mean(residuals**2))) + noise),
        pixels=float(matched.sum()) * (SPACING / crop.pixel_size) ** 2,
        in_hint=0.0 if regions is None else _fill(matched, regions, is_click, crop),
    )


def _find_table(mesh: Mesh, pose: Floats, points: Floats, outside: Array, tolerance: float) -> tuple[Array, Array]:
    """The samples that a plane around the object explains, and those that are a table under it.

    A plane that the object would be sunk into is no table of its own.
    """
    nothing, band = np.zeros_like(outside), 0.7 * tolerance
    around = points[outside & (np.linalg.norm(points - pose[:3, 3], axis=2) < 2)]
    if len(around) < 150:
        return nothing, nothing
    plane = dominant_plane(around, np.full(len(around), band), np.random.default_rng(0), trials=80, voters=200)
    if plane is None or np.mean(np.abs(plane.heights(around)) < band) < 0.2:
        return nothing, nothing
    heights = plane.heights(points)
    if np.mean(plane.heights(transform_points(pose, mesh.vertices)) < -2 * tolerance) > 0.1:
        return np.abs(heights) < band, nothing
    table = heights < 1.2 * tolerance
    return table, table


def _joined_to(matched: Array, crop: Crop, usable: Array, tolerance: float) -> Array:
    """The samples that can be reached from the matches without crossing a step in depth."""
    depth = crop.depth
    rise = cv2.dilate(depth, _square(2)) - cv2.erode(np.where(depth > 0, depth, np.float32(1e9)), _square(2))
    smooth = usable & (rise < 3.5 * max(crop.pixel_size, SPACING) + 0.3 * tolerance)
    count, labels = cv2.connectedComponents(smooth.astype(np.uint8), connectivity=4)
    holds_matches = np.bincount(labels[matched].astype(int), minlength=count) > 0.05 * matched.sum()
    return np.asarray(holds_matches[labels.astype(int)] & smooth)


def _sheet_misfit(points: Floats) -> float:
    """The deviation of (N, 3) points from the quadric height field that fits them best."""
    centred = points - points.mean(axis=0)
    height, x, y = (centred @ np.linalg.eigh(centred.T @ centred).eigenvectors).T
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    return float(np.std(height - terms @ np.linalg.lstsq(terms, height)[0]))


def _fill(matched: Array, regions: Array, is_click: bool, crop: Crop) -> float:
    """How much the matches fill of the region that they are mainly in. They must not stray far beyond a mask."""
    # A click can be smaller than a sample, so regions grow to that size.
    side = 2 * int(SPACING / crop.pixel_size / 2) + 1
    sampled = cv2.dilate(regions.astype(np.float32), _square(side))[crop.pixels(regions.shape)] * (crop.depth > 0)
    if not is_click and _share(_grown(sampled > 0, 2 * SPACING), matched) < 0.7:
        return 0.0
    near = _grown(matched, 2 * SPACING)
    labels, sizes = np.unique(sampled[near & (sampled > 0)], return_counts=True)
    filled = _share(near, sampled == labels[sizes.argmax()]) if len(labels) else 0.0
    return filled if filled > 0.5 else 0.0


def _share(part: Array, whole: Array) -> float:
    return int(np.count_nonzero(part & whole)) / max(int(np.count_nonzero(whole)), 1)


def _grown(mask: Array, length: float) -> Array:
    return cv2.dilate(mask.astype(np.uint8), _disc(length)).astype(bool)


def _disc(radius: float) -> Array:
    side = 2 * max(1, round(radius / SPACING)) + 1
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))


def _square(side: int) -> Array:
    return np.ones((side, side), np.uint8)
