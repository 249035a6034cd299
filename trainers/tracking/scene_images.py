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
from dotrack.core.geometry.vectors import dot, vector_at
from dotrack.trainers.tracking.scenes import Scenes

# Corners are numbered in binary, by the signs of x, y and z.
_BOX_SIDES = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]], np.int32)
_BOX_TRIANGLES = np.ascontiguousarray(np.vstack([_BOX_SIDES[:, [0, 1, 2]], _BOX_SIDES[:, [0, 2, 3]]]))


class _Canvas(NamedTuple):
    depth: Floats32
    triangle: Array
    projected: Floats


def render_scenes(mesh: Mesh, scenes: Scenes, half_span: float, size: int, rng: np.random.Generator) -> Floats32:
    """(N, size, size) depths in radii, 0 where nothing is measured. `window_camera` gives each one's camera."""
    count, pixels = len(scenes.truths), size * size
    images = np.empty((count, size, size), np.float32)
    canvas = _Canvas(
        np.empty((size, size), np.float32), np.empty((size, size), np.int32), np.empty((len(mesh.vertices) + 8, 3))
    )
    # Each image reads its noise from its own place in one long run, which is far cheaper than fresh numbers.
    noise, places = rng.standard_normal(32 * pixels, np.float32), rng.integers(0, 31 * pixels, count)
    _render_scenes(mesh.vertices, mesh.triangles, _BOX_TRIANGLES, scenes, half_span, noise, places, canvas, images)
    return images


@jitted
def window_camera(distance: float, half_span: float, size: int) -> Pinhole:
    focal = size * distance / (2.0 * half_span)
    return Pinhole(focal, focal, (size - 1) / 2.0, (size - 1) / 2.0)


@kernel
def _render_scenes(
    vertices: Floats,
    triangles: Array,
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
        draw_mesh(vertices, triangles, from_matrix(scenes.truths[index]), camera, projected, depth, shown)
        draw_mesh(scenes.boxes[index], box_triangles, IDENTITY, camera, projected, depth, shown)
        for sphere in scenes.spheres[index]:
            _draw_sphere(sphere, camera, depth)
        _measure(depth, scenes, index, half_span, noise[places[index] :], images[index])


@jitted
def _draw_planes(planes: Floats, camera: Pinhole, depth: Floats32) -> None:
    """Also clears the image."""
    for row in range(len(depth)):
        for column in range(len(depth)):
            ray, nearest = back_project(camera, float(column), float(row), 1.0), np.inf
            for plane in range(len(planes)):
                distance = planes[plane, 3] / dot(vector_at(planes, plane, 0), ray)
                if 0.0 < distance < nearest:
                    nearest = distance
            depth[row, column] = nearest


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
        for column in range(left, right):
            bulge = 1.0 - ((column - centre_column) ** 2 + (row - centre_row) ** 2) / pixels**2
            if bulge > 0.0:
                depth[row, column] = min(depth[row, column], sphere[2] - sphere[3] * math.sqrt(bulge))


@jitted
def _measure(exact: Floats32, scenes: Scenes, index: int, half_span: float, noise: Floats32, image: Floats32) -> None:
    """Spoil an exact image as a sensor would."""
    size = len(exact)
    spacing, middle = 2.0 * half_span / size, (size - 1) / 2.0
    sensor = scenes.sensors[index]
    for row in range(size):
        for column in range(size):
            x, y, chance = (column - middle) * spacing, (row - middle) * spacing, noise[row * size + column]
            image[row, column] = 0.0
            if exact[row, column] == np.inf or _is_masked(scenes.cuts[index], scenes.holes[index], x, y):
                continue
            if _steepest_step(exact, row, column) > 3.0 * spacing and chance < 3.0 * sensor[4] - 2.0:
                continue
            ripple = _wave(sensor[2] * x + sensor[3] * y + index)
            image[row, column] = exact[row, column] + sensor[0] * chance + sensor[1] * ripple


@inlined
def _is_masked(cut: Floats, holes: Floats, x: float, y: float) -> bool:
    masked = cut[0] * x + cut[1] * y > cut[2]
    for hole in range(len(holes)):
        masked |= (x - holes[hole, 0]) ** 2 + (y - holes[hole, 1]) ** 2 < holes[hole, 2] ** 2
    return bool(masked)


@inlined
def _steepest_step(depth: Floats32, row: int, column: int) -> float:
    last = len(depth) - 1
    across = abs(depth[row, min(column + 1, last)] - depth[row, max(column - 1, 0)])
    down = abs(depth[min(row + 1, last), column] - depth[max(row - 1, 0), column])
    return float(max(across, down) / 2.0)


@inlined
def _wave(phase: float) -> float:
    """A triangle wave between -1 and 1, with a sine's period and a fraction of its cost."""
    turns = phase / (2.0 * np.pi)
    return float(4.0 * abs(turns - np.floor(turns) - 0.5) - 1.0)
