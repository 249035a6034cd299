"""Which thing in the first frame is to be scanned."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.errors import InputError
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.background import BENT, Backdrop, large_planes, lumps, width_of
from dotrack.core.scanning.hands import Hands, may_be_skin
from dotrack.core.scanning.picture import Ball, Cloud, Picture, grown

_PIXELS, _PLANES = 80_000, 5
_FEWEST = 60
"""Pixels of an object."""
_SMALLEST, _LARGEST, _FARTHEST = 0.015, 1.2, 3.0
_WIDER, _MUCH_WIDER = 1.3, 3.0
"""Than an object: a turntable or a book that lies on the table, and any other thing that it stands on."""
_FLAT = 0.2
"""The height of those two, over their width."""
_WIDEST_ARM, _CORE = 0.16, 0.2
"""Metres, and the share of the way to the border that is taken for the object at one end and the arm at the other."""
_ALIKE = 0.7
"""The cosine between the noisy normals of two parallel surfaces."""
_AROUND = 0.12
"""How far from the seed a wall is fitted again."""
_MARGIN = 0.02
"""Of the image's width. What comes so near the end of the depth is cut off by it."""


class Pick(NamedTuple):
    points: Floats32
    """(N, 3), roughly of the object, in the camera's frame."""
    grounds: list[Backdrop]
    """The planes that are surely not its own."""


def pick(picture: Picture, pixel: tuple[int, int] | None, hands: Hands, rng: np.random.Generator) -> Pick:
    """What is at a (column, row), or else nearest the middle. Raises `InputError` with the cause if nothing is."""
    cloud = Cloud.of(picture.thinned(_PIXELS))
    usable = cloud.usable & (cloud.points[..., 2] < _FARTHEST)
    if np.count_nonzero(usable) < _FEWEST:
        raise InputError(f"there is nothing to scan: the camera measures no surface within {_FARTHEST:g} m")
    planes = list(large_planes(cloud.points[usable], cloud.normals[usable], _PLANES, rng))
    borders = _borders(picture.thinned(_PIXELS).depth > 0)
    walls = [each for each in planes if _is_boundless(cloud, each, borders)]
    things = usable.copy()
    for wall in walls:
        things &= ~_on_it(cloud, wall)
    if pixel is None:
        seed = _nearest_the_middle(cloud, things, walls)
    else:
        seed = _clicked(cloud, things, np.multiply(pixel, cloud.picture.camera.fx / picture.camera.fx))
    tables = list(_near_the_seed(cloud, cloud.points[seed], walls, rng))
    for table in tables:
        things &= table.is_before(cloud.points) & ~table.shows_in(cloud)
    mask, grounds = _lump_at(cloud, things, seed), walls + tables
    for plane in planes:
        if (above := _off_its_stand(cloud, mask, seed, plane, walls)) is not None:
            mask, grounds = above, [*grounds, plane]
    mask = _without_arm(cloud, mask, seed, borders, hands)
    _check(cloud.points[mask], grounds)
    return Pick(cloud.points[mask], grounds)


def _borders(measured: Array) -> Array:
    """(4, H, W): the strips along each side of the picture. Depth often ends short of the left one."""
    height, width = measured.shape
    columns = np.flatnonzero(measured.any(axis=0))
    left = columns[0] if columns[0] < 0.15 * width else 0
    row, column, margin = *np.indices(measured.shape), 2 + _MARGIN * width
    return np.array([column < left + 2 * margin, column > width - margin, row < margin, row > height - margin])


def _facing_alike(cloud: Cloud, plane: Backdrop) -> Array:
    return np.asarray(plane.shows_in(cloud) & (cloud.normals @ plane.plane.normal > _ALIKE))


def _on_it(cloud: Cloud, plane: Backdrop) -> Array:
    """Not where the plane of a shelf or of a box's lid, carried on, would only pass through the object."""
    return np.asarray(plane.shows_in(cloud) & grown(_facing_alike(cloud, plane), 4))


def _widest_piece(cloud: Cloud, plane: Backdrop) -> Array:
    on_it = _facing_alike(cloud, plane)
    pieces = cv2.connectedComponents(grown(on_it, 1).astype(np.uint8))[1]
    return np.asarray(on_it & (pieces == np.bincount(pieces[on_it], minlength=1).argmax()))


def _is_boundless(cloud: Cloud, plane: Backdrop, borders: Array) -> bool:
    piece = _widest_piece(cloud, plane)
    return int((borders & piece).any(axis=(1, 2)).sum()) >= 2 or width_of(cloud.points[piece]) > 0.7 * _LARGEST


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
        heights = wall.plane.heights(cloud.points)
        standing &= (np.abs(heights) > 2 * wall.band) & ((heights > 0) | (wall is not walls[0]))
    solid = ~grown(~standing, 2)
    if not solid.any():
        raise InputError("nothing stands out from the background; come closer, or stand a flat thing on its edge")
    distances = _distances_to(np.array(things.shape[::-1]) / 2, things.shape)
    if (colour := cloud.picture.colour) is not None:  # fingers may be nearer the middle than what they hold
        distances = distances + 0.08 * things.shape[1] * grown(may_be_skin(colour) & standing, 2)
    return _least(distances, solid)


def _near_the_seed(cloud: Cloud, point: Array, walls: list[Backdrop], rng: np.random.Generator) -> Iterator[Backdrop]:
    """The walls again, fitted around a point before them. Sensors bend a table, and pads and papers lie on it."""
    near = cloud.usable & Ball(point, _AROUND).holds(cloud.points)
    points, normals = cloud.points[near], cloud.normals[near]
    for wall in walls:
        level = (normals @ wall.plane.normal > _ALIKE) & (np.abs(wall.plane.heights(points)) < BENT)
        for plane in large_planes(points[level], normals[level], 1, rng):
            if plane.plane.heights(point) > 2 * plane.band:
                yield plane


def _lump_at(cloud: Cloud, things: Array, seed: tuple[int, int]) -> Array:
    distance, numbers = float(cloud.points[seed][2]), np.full(things.shape, -1)
    near = things & Ball(cloud.points[seed], _LARGEST).holds(cloud.points)
    near[seed] = True
    gap = max(2 * tolerance_at(distance), 3 * distance / cloud.picture.camera.fx)
    numbers[near] = lumps(cloud.points[near], gap)
    return np.asarray(numbers == numbers[seed])


def _without_arm(cloud: Cloud, mask: Array, seed: tuple[int, int], borders: Array, hands: Hands) -> Array:
    """An arm leaves the picture, and is narrow where it does. The object is what is much nearer the seed than that."""
    leaving = mask & grown(np.logical_or.reduce(borders), 6)
    exits, point = cloud.points[leaving], cloud.points[seed]
    numbers = lumps(exits, _WIDEST_ARM / 3)
    widths = np.array([width_of(exits[numbers == each]) for each in np.unique(numbers)])
    leaving[leaving] = widths[numbers] < _WIDEST_ARM
    if not leaving.any():
        return mask
    reach = np.linalg.norm(cloud.points[leaving] - point, axis=1).min()
    core = mask & Ball(point, max(_CORE * reach, 3 * tolerance_at(float(point[2])))).holds(cloud.points)
    arm = mask & ~Ball(point, (1 - _CORE) * reach).holds(cloud.points) & grown(leaving, len(mask) // 8)
    if (colour := cloud.picture.colour) is not None and not (skin := may_be_skin(colour))[seed]:
        core &= ~skin
    return _lump_at(cloud, mask & ~grown(hands.find(colour, mask, core, arm, None), 1), seed)


def _off_its_stand(
    cloud: Cloud, mask: Array, seed: tuple[int, int], plane: Backdrop, walls: list[Backdrop]
) -> Array | None:
    """The mask without a plane, if the object stands on that. A face of its own is narrower, or higher."""
    stand = mask & plane.shows_in(cloud)
    if not (plane.is_before(cloud.points[seed]) and np.count_nonzero(stand) > _FEWEST):
        return None
    above = _lump_at(cloud, mask & ~stand & plane.is_before(cloud.points), seed)
    if np.count_nonzero(above) < _FEWEST or plane.plane.heights(cloud.points[above]).max() < 3 * plane.band:
        return None
    width, middle = width_of(cloud.points[stand]), cloud.points[stand].mean(axis=0)
    is_flat = any(plane.is_parallel_to(wall) and 0 < wall.plane.heights(middle) < _FLAT * width for wall in walls)
    return above if width > (_WIDER if is_flat else _MUCH_WIDER) * width_of(cloud.points[above]) else None


def _check(points: Floats32, walls: list[Backdrop]) -> None:
    if any(np.quantile(np.abs(wall.plane.heights(points)), 0.9) < 2 * wall.band for wall in walls):
        raise InputError("the object sinks into its background; stand it on its edge, or come closer")
    if len(points) < _FEWEST or width_of(points) < _SMALLEST:
        raise InputError("the object is too small in the picture; come closer")
    if width_of(points) > _LARGEST:
        raise InputError("the object cannot be told from its surroundings; clear the space around it")


def _distances_to(pixel: Array, shape: tuple[int, ...]) -> Array:
    rows, columns = np.indices(shape)
    return np.asarray(np.hypot(columns - pixel[0], rows - pixel[1]))


def _least(values: Array, allowed: Array) -> tuple[int, int]:
    """Its row and column."""
    row, column = divmod(int(np.where(allowed, values, np.inf).argmin()), values.shape[1])
    return row, column
