"""Starts from regions of one colour, or of smooth depth. The depth in and around a region gives its size."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import Several
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.tracking.colour_image import NO_COLOUR, to_tones
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import DETECTION, Proposal, evaluate_to_tables
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.propose.search.cascade import are_new
from dotrack.core.tracking.propose.silhouettes import Silhouettes
from dotrack.core.tracking.propose.snapping import FROM_COLOUR, snapped
from dotrack.core.tracking.refine.refinement import FINE
from dotrack.core.tracking.terms.term import Sight

_WIDTH, _FEWEST_PIXELS = 320, 100
_CHANNELS = np.array([(30, 30, 30, -260), (110, -110, 0, 128), (-45, -45, 90, 128)], np.float32)
"""From tones to 8 bits: the luminance, red against green, and blue against both."""
_STEP = 3
"""Of 255. A region must keep its area over so many levels."""
_LENGTHS = 0.6, 4.0
"""Radii across a region's box."""
_FITTED = 8, 3
"""Poses from a region of depth, which then picks one itself, and from a region of colour."""
_PIXEL_EDGES = 0.4 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
_SAME = 0.15
"""Regions count as one if their boxes are the same on a grid of this share of their size."""


class Region(NamedTuple):
    rays: Floats
    """(N, 3): the lines of sight along its convex hull."""
    distance: float
    """Metres along them, or NaN with no depth."""
    by_colour: bool = True


def find_regions(image: PosedImage) -> list[Region]:
    step, regions = max(round(image.shape[1] / _WIDTH), 1), []
    camera = Intrinsics(*(value / step for value in image.depth.camera))
    stored = image.depth.stored if image.has_depth else np.zeros(image.shape, np.uint16)
    depth = image.depth.lengths(stored[::step, ::step])
    if image.colour is not NO_COLOUR:
        small = cv2.blur(np.ascontiguousarray(image.colour.pixels), (step + 1, step + 1))[::step, ::step]
        regions += [region_of(points, camera, depth) for points in _stable_patches(small)]
    patches = _smooth_patches(image.depth.lengths(stored).astype(np.float32), step)
    return regions + [region_of(points, camera, depth)._replace(by_colour=False) for points in patches]


def _smooth_patches(depth: Array, step: int) -> list[Array]:
    """Those that steps and holes set apart, however narrow these are. Each is (N, 2) columns and rows, in `step`s."""
    rises = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    is_smooth = ((rises < tolerance_at(depth)) & (depth > 0)).astype(np.uint8)
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(is_smooth, connectivity=4)
    large = (each for each in range(1, count) if sizes[each, cv2.CC_STAT_AREA] > _FEWEST_PIXELS * step**2)
    labels = np.ascontiguousarray(labels[::step, ::step])
    return [cv2.findNonZero((labels == each).view(np.uint8)).reshape(-1, 2) for each in large]


def _stable_patches(picture: Array) -> list[Array]:
    """Maximally stable extremal regions (Matas et al. 2002). Each is (N, 2) columns and rows."""
    detector = cv2.MSER.create(_STEP, _FEWEST_PIXELS, picture.size // 8)
    channels = cv2.split(cv2.transform(to_tones(picture), _CHANNELS).clip(0, 255).astype(np.uint8))
    found = [each for channel in channels for each in zip(*detector.detectRegions(channel), strict=True)]
    boxes = np.reshape([box for _, box in found], (-1, 4))
    cells = _SAME * 2 ** np.rint(np.log2(boxes[:, 2:].max(axis=1, keepdims=True, initial=1)))
    keys = np.hstack([cells, np.rint(boxes / cells)])
    return [np.asarray(found[index][0]) for index in np.unique(keys, axis=0, return_index=True)[1]]


def region_of(points: Array, camera: Intrinsics, depth: Floats) -> Region:
    """From its (N, 2) columns and rows. Where it is a hole in the depth, what is around it will do."""
    rays, (left, top, width, height) = rays_around(points, camera), cv2.boundingRect(points)
    some = points[:: 1 + len(points) // 100]
    depths = depth[some[:, 1], some[:, 0]]
    if np.count_nonzero(depths) < len(depths) / 4:
        depths = depth[
            max(top - height // 4, 0) : top + 5 * height // 4, max(left - width // 4, 0) : left + 5 * width // 4
        ]
    depths, slant = np.sort(depths[depths > 0]), float(np.linalg.norm(rays.mean(axis=0)))
    distance = slant * depths[len(depths) // 2] if len(depths) else np.nan
    return Region(rays, distance)


def rays_around(points: Array, camera: Intrinsics) -> Floats:
    """(M, 3), along the convex hull of (N, 2) pixels."""
    columns, rows = (cv2.convexHull(points) + _PIXEL_EDGES).reshape(-1, 2).T
    return camera.back_project(columns, rows, np.ones(len(rows)))


def in_regions(estimation: Estimation, silhouettes: Silhouettes, count: int) -> Iterator[Proposal]:
    """In each view that has depth."""
    for sight in estimation.root_sights:
        if sight.image.has_depth:
            regions = [each for each in find_regions(sight.image) if each.distance > 0]
            starts = starts_on_regions(sight, regions, silhouettes, count)
            yield Proposal(starts, FROM_COLOUR, priors=[0.0] * len(starts))


def starts_on_regions(sight: Sight, regions: Sequence[Region], silhouettes: Silhouettes, count: int) -> Floats:
    """(N, 4, 4) `world_from_body`, from the `count` regions that are most like the object."""
    radius, starts = sight.parts.radius, [np.empty((0, 4, 4))]
    regions = [each._replace(distance=each.distance / radius) for each in regions]
    regions = [each for each in regions if not _is_misfit_in_size(each.rays, each.distance)]
    for rays, distance, by_colour in sorted(regions, key=lambda each: silhouettes.misfit(*each[:2]))[:count]:
        fitted = sight.image.to_world(silhouettes.fitted(rays, _FITTED[by_colour], distance), radius)
        if by_colour:
            starts.append(snapped(sight, fitted, by_colour))
        else:
            poses, verdicts, _ = evaluate_to_tables(Several([sight]), Proposal(fitted, FINE))
            starts.append(poses[None, verdicts[:, DETECTION].argmax()])
    poses = np.concatenate(starts)
    return np.asarray(poses[are_new(scaled_poses(poses, 1 / radius))])


def _is_misfit_in_size(rays: Floats, distance: float) -> bool:
    """Far smaller or larger than any silhouette. With a distance of NaN, none is."""
    length = float(np.linalg.norm(np.ptp(rays, axis=0))) * distance
    return length < _LENGTHS[0] or length > _LENGTHS[1]
