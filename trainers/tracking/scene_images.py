"""Depth images of the training scenes. Each covers just the window, and by default has one pixel per sample."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.camera import Pinhole, back_project, project
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.render import draw_mesh, pixel_span
from dotrack.core.geometry.rigid import IDENTITY, from_matrix
from dotrack.core.geometry.vectors import dot, squared, vector_at
from dotrack.core.lanes import LANES, Lanes, Mask, filled, load, numbered, padded, pick, store, where
from dotrack.trainers.tracking.scenes import Scenes

# Corners are numbered in binary, by the signs of x, y and z.
_BOX_SIDES = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]], np.int32)
_BOX_TRIANGLES = np.ascontiguousarray(np.vstack([_BOX_SIDES[:, [0, 1, 2]], _BOX_SIDES[:, [0, 2, 3]]]))


class _Canvas(NamedTuple):
    depth: Floats32
    triangle: Array
    projected: Floats


def render_scenes(
    mesh: Mesh, scenes: Scenes, half_span: float, size: int, rng: np.random.Generator, winding: int = 0
) -> Floats32:
    """(N, size, W) depths in radii, 0 where nothing is measured. `window_camera` gives each one's camera.

    The rows are padded to whole lanes. `winding_of` the mesh saves drawing its backs.
    """
    count, shape = len(scenes.truths), (size, padded(size))
    images = np.empty((count, *shape), np.float32)
    canvas = _Canvas(np.empty(shape, np.float32), np.empty(shape, np.int32), np.empty((len(mesh.vertices) + 8, 3)))
    # Each image reads its noise from its own place in one long run, which is far cheaper than fresh numbers.
    noise, places = rng.standard_normal((64 * size, shape[1]), np.float32), rng.integers(0, 63 * size, count)
    _render_scenes(
        mesh.vertices, mesh.triangles, winding, _BOX_TRIANGLES, scenes, half_span, noise, places, canvas, images
    )
    return images


@jitted
def window_camera(distance: float, half_span: float, size: int) -> Pinhole:
    focal = size * distance / (2.0 * half_span)
    return Pinhole(focal, focal, (size - 1) / 2.0, (size - 1) / 2.0)


@kernel
def _render_scenes(
    vertices: Floats,
    triangles: Array,
    winding: int,
    box_triangles: Array,
    scenes: Scenes,
    half_span: float,
    noise: Floats32,
    places: Array,
    canvas: _Canvas,
    images: Floats32,
) -> None:
    depth, shown, projected = canvas
    for index in range(len(images)):
        camera = window_camera(scenes.estimates[index, 2, 3], half_span, len(depth))
        _draw_planes(scenes.planes[index], camera, depth)
        draw_mesh(vertices, triangles, from_matrix(scenes.truths[index]), camera, projected, depth, shown, winding)
        draw_mesh(scenes.boxes[index], box_triangles, IDENTITY, camera, projected, depth, shown, 0)
        for sphere in scenes.spheres[index]:
            _draw_sphere(sphere, camera, depth)
        _measure(depth, scenes, index, half_span, noise[places[index] :], images[index])


@jitted
def _draw_planes(planes: Floats, camera: Pinhole, depth: Floats32) -> None:
    """Also clears the image."""
    for row in range(len(depth)):
        for first in range(0, depth.shape[1], LANES):
            ray, nearest = back_project(camera, numbered(first), float(row), 1.0), filled(np.inf)
            for plane in range(len(planes)):
                distance = planes[plane, 3] / dot(vector_at(planes, plane, 0), ray)
                nearest = where((distance > 0.0) & (distance < nearest), distance, nearest)
            store(depth, row, first, nearest)


@jitted
def _draw_sphere(sphere: Floats, camera: Pinhole, depth: Floats32) -> None:
    """As a bulging disc that faces the camera, which is near enough for clutter."""
    if sphere[3] == 0.0 or sphere[2] < 2.0 * sphere[3]:
        return
    centre_column, centre_row = project(camera, (sphere[0], sphere[1], sphere[2]))
    pixels = camera.fx * sphere[3] / sphere[2]
    left, right = pixel_span(centre_column - pixels, centre_column + pixels, len(depth))
    top, bottom = pixel_span(centre_row - pixels, centre_row + pixels, len(depth))
    for row in range(top, bottom):
        for first in range(left - left % LANES, right, LANES):
            bulge = 1.0 - (squared(numbered(first) - centre_column) + (row - centre_row) ** 2) * pixels**-2
            behind = load(depth, row, first)
            store(depth, row, first, where(bulge > 0.0, min(behind, sphere[2] - sphere[3] * math.sqrt(bulge)), behind))


@jitted
def _measure(exact: Floats32, scenes: Scenes, index: int, half_span: float, noise: Floats32, image: Floats32) -> None:
    """Spoil an exact image as a sensor would."""
    size = len(exact)
    spacing, middle = 2.0 * half_span / size, (size - 1) / 2.0
    sensor = scenes.sensors[index]
    for row in range(size):
        for first in range(0, size, LANES):
            x, y = (numbered(first) - middle) * spacing, (row - middle) * spacing
            depth, chance = load(exact, row, first), load(noise, row, first)
            drops_out = (_steepest_step(exact, row, first) > 3.0 * spacing) & (chance < 3.0 * sensor[4] - 2.0)
            is_hole = (depth == np.inf) | drops_out | _is_masked(scenes.cuts[index], scenes.holes[index], x, y)
            ripple = _wave(sensor[2] * x + sensor[3] * y + index)
            store(image, row, first, where(is_hole, 0.0, depth + sensor[0] * chance + sensor[1] * ripple))


@inlined
def _is_masked(cut: Floats, holes: Floats, x: Lanes, y: float) -> Mask:
    masked: Mask = cut[0] * x + cut[1] * y > cut[2]
    for hole in range(len(holes)):
        masked = masked | (squared(x - holes[hole, 0]) + squared(y - holes[hole, 1]) < squared(holes[hole, 2]))
    return masked


@inlined
def _steepest_step(depth: Floats32, row: int, first: int) -> Lanes:
    last, column = len(depth) - 1, numbered(first)
    across = abs(pick(depth, (row, min(column + 1.0, last))) - pick(depth, (row, max(column - 1.0, 0.0))))
    down = abs(load(depth, min(row + 1, last), first) - load(depth, max(row - 1, 0), first))
    return 0.5 * max(across, down)


@inlined
def _wave(phase: Lanes) -> Lanes:
    """A triangle wave between -1 and 1, with a sine's period and a fraction of its cost."""
    turns = phase * (0.5 / np.pi)
    whole: Lanes = np.floor(turns)
    return 4.0 * abs(turns - whole - 0.5) - 1.0
