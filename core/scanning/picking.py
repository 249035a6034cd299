"""Which thing in the first frame is to be scanned."""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.errors import InputError
from dotrack.core.scanning.background import Backdrop, large_planes, lumps
from dotrack.core.scanning.hands import Hands, may_be_skin
from dotrack.core.scanning.picture import Ball, Cloud, Picture, grown, tolerance_at

_PIXELS, _PLANES = 80_000, 5
_FEWEST = 60
"""Pixels of an object."""
_SMALLEST, _LARGEST, _FARTHEST = 0.015, 1.2, 3.0
_WIDER = 1.3
"""So much wider than an object is a turntable, or a book that it stands on."""
_MARGIN = 0.02
"""Of the image's width. What comes so near the end of the depth is cut off by it."""


def pick(picture: Picture, pixel: tuple[int, int] | None, hands: Hands, rng: np.random.Generator) -> Floats32:
    """(N, 3) points of what is at a (column, row), or else nearest the middle. Raises `InputError` if nothing is."""
    cloud = Cloud.of(picture.thinned(_PIXELS))
    usable = cloud.usable & (cloud.points[..., 2] < _FARTHEST)
    if np.count_nonzero(usable) < _FEWEST:
        raise InputError(f"there is nothing to scan: the camera measures no surface within {_FARTHEST:g} m")
    planes = list(large_planes(cloud.points[usable], cloud.normals[usable], _PLANES, rng))
    borders = _borders(picture.thinned(_PIXELS).depth > 0)
    walls = [each for each in planes if _is_boundless(cloud, each, borders)]
    things = usable.copy()
    for wall in walls:
        things &= ~wall.shows_in(cloud)
    if pixel is None:
        seed = _nearest_the_middle(cloud, things, walls)
    else:
        seed = _clicked(cloud, things, np.multiply(pixel, cloud.picture.camera.fx / picture.camera.fx))
    point = cloud.points[seed]
    for wall in walls:
        things &= wall.is_before(cloud.points) | ~wall.is_before(point)
    surely = things & Ball(point, 4 * tolerance_at(float(point[2]))).holds(cloud.points)
    mask = _lump_at(cloud, things, seed)
    hand = hands.find(cloud.picture.colour, mask, surely, np.zeros_like(mask), np.logical_or.reduce(borders))
    mask = _lump_at(cloud, mask & (surely | ~grown(hand, 1)), seed)
    for plane in planes:
        mask = _off_its_stand(cloud, mask, seed, plane)
    _check(cloud.points[mask], walls)
    return cloud.points[mask]


def _borders(measured: Array) -> Array:
    """(4, H, W): the strips along each side of the picture. Depth often ends short of the left one."""
    height, width = measured.shape
    columns = np.flatnonzero(measured.any(axis=0))
    left = columns[0] if columns[0] < 0.15 * width else 0
    row, column, margin = *np.indices(measured.shape), 2 + _MARGIN * width
    return np.array([column < left + 2 * margin, column > width - margin, row < margin, row > height - margin])


def _widest_piece(cloud: Cloud, plane: Backdrop) -> Array:
    on_it = plane.shows_in(cloud) & (cloud.normals @ plane.plane.normal > 0.7)
    pieces = cv2.connectedComponents(grown(on_it, 1).astype(np.uint8))[1]
    return np.asarray(on_it & (pieces == np.bincount(pieces[on_it], minlength=1).argmax()))


def _is_boundless(cloud: Cloud, plane: Backdrop, borders: Array) -> bool:
    piece = _widest_piece(cloud, plane)
    return int((borders & piece).any(axis=(1, 2)).sum()) >= 2 or _width(cloud.points[piece]) > 0.7 * _LARGEST


def _clicked(cloud: Cloud, things: Array, pixel: Array) -> tuple[int, int]:
    distances = _distances_to(pixel, things.shape)
    near = distances < 0.012 * things.shape[1]
    if not (near & (cloud.picture.depth > 0)).any():
        raise InputError("the camera measures nothing at that pixel; point at the object, or move it farther away")
    if np.count_nonzero(near & things) < 0.25 * np.count_nonzero(near & cloud.usable) or not (near & things).any():
        raise InputError(
            "that pixel is on the table or a wall, or on something too flat to stand out from it; "
            "point at the object, and stand a flat one on its edge"
        )
    return _least(distances, things)


def _nearest_the_middle(cloud: Cloud, things: Array, walls: list[Backdrop]) -> tuple[int, int]:
    standing = things.copy()
    for wall in walls:
        standing &= wall.plane.heights(cloud.points) > 2 * wall.band
    solid = ~grown(~standing, 2)
    if not solid.any():
        raise InputError("nothing stands out from the background; come closer, or stand a flat thing on its edge")
    distances = _distances_to(np.array(things.shape[::-1]) / 2, things.shape)
    if (colour := cloud.picture.colour) is not None:  # fingers may be nearer the middle than what they hold
        distances = distances + 0.08 * things.shape[1] * grown(may_be_skin(colour) & standing, 2)
    return _least(distances, solid)


def _lump_at(cloud: Cloud, things: Array, seed: tuple[int, int]) -> Array:
    distance, numbers = float(cloud.points[seed][2]), np.full(things.shape, -1)
    near = things & Ball(cloud.points[seed], _LARGEST).holds(cloud.points)
    near[seed] = True
    gap = max(2 * tolerance_at(distance), 3 * distance / cloud.picture.camera.fx)
    numbers[near] = lumps(cloud.points[near], gap)
    return np.asarray(numbers == numbers[seed])


def _off_its_stand(cloud: Cloud, mask: Array, seed: tuple[int, int], plane: Backdrop) -> Array:
    """Without a plane that it stands on, unless that is so small as to be a part of it."""
    stand = mask & plane.shows_in(cloud)
    if not (plane.is_before(cloud.points[seed]) and np.count_nonzero(stand) > _FEWEST):
        return mask
    above = _lump_at(cloud, mask & ~stand & plane.is_before(cloud.points), seed)
    return above if _width(cloud.points[stand]) > _WIDER * _width(cloud.points[above]) else mask


def _check(points: Floats32, walls: list[Backdrop]) -> None:
    if any(0 < np.quantile(wall.plane.heights(points), 0.9) < 2 * wall.band for wall in walls):
        raise InputError("the object sinks into its background; stand it on its edge, or come closer")
    if len(points) < _FEWEST or _width(points) < _SMALLEST:
        raise InputError("the object is too small in the picture; come closer")
    if _width(points) > _LARGEST:
        raise InputError("the object cannot be told from its surroundings; clear the space around it")


def _width(points: Array) -> float:
    return float(np.linalg.norm(np.ptp(np.quantile(points, (0.01, 0.99), axis=0), axis=0))) if len(points) else 0.0


def _distances_to(pixel: Array, shape: tuple[int, ...]) -> Array:
    rows, columns = np.indices(shape)
    return np.asarray(np.hypot(columns - pixel[0], rows - pixel[1]))


def _least(values: Array, allowed: Array) -> tuple[int, int]:
    """Its row and column."""
    row, column = divmod(int(np.where(allowed, values, np.inf).argmin()), values.shape[1])
    return row, column
