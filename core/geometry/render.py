"""A z-buffer renderer for depth images. It needs no GPU and no display."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.camera import Intrinsics, Pinhole, project
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import seen_from, spread_directions, transform_points
from dotrack.core.geometry.rigid import Rigid, from_matrix, transform
from dotrack.core.geometry.vectors import Vector, vector_at
from dotrack.core.lanes import where

NO_TRIANGLE = -1
_VIEW_DISTANCE = 7.0
_WINDING_VIEWS, _WOUND_ALIKE = 30, 0.995
_WIDE = 12
"""Pixels. In a wider triangle each row's span is worked out, as a long sliver fills little of its box."""


@dataclass(frozen=True)
class Rendering:
    depth: Floats32
    """(H, W) along z, in the mesh's units; infinite where nothing was drawn."""
    triangle: Array
    """(H, W) int32: the triangle that each pixel shows, or NO_TRIANGLE."""


def render(mesh: Mesh, camera_from_mesh: Floats, intrinsics: Intrinsics, shape: tuple[int, int]) -> Rendering:
    """Draw both sides of every triangle into an image of (height, width)."""
    depth, triangle = np.full(shape, np.inf, np.float32), np.full(shape, NO_TRIANGLE, np.int32)
    pose, scratch = np.array(camera_from_mesh, np.float64, order="C"), np.empty_like(mesh.vertices)
    _render(mesh.vertices, mesh.triangles, pose, intrinsics.pinhole, scratch, depth, triangle)
    return Rendering(depth, triangle)


def window_on(
    mesh: Mesh, camera_from_mesh: Floats, intrinsics: Intrinsics, shape: tuple[int, ...], margin: int = 0
) -> tuple[tuple[slice, slice], Intrinsics]:
    """The rows and columns of an image that a mesh can cover, with a margin, and the camera of that part."""
    points, size = transform_points(camera_from_mesh, mesh.vertices), np.array(shape[1::-1])
    low, high = 0 * size, size
    if points[:, 2].min() > 1e-9:
        columns, rows = intrinsics.project(points).T
        low = np.clip(np.floor([columns.min(), rows.min()]) - margin, 0, size - 1).astype(int)
        high = np.clip(np.ceil([columns.max(), rows.max()]) + margin + 1, low + 1, size).astype(int)
    window = slice(low[1], high[1]), slice(low[0], high[0])
    return window, replace(intrinsics, cx=intrinsics.cx - low[0], cy=intrinsics.cy - low[1])


def views_around(mesh: Mesh, count: int, size: int) -> Iterator[Rendering]:
    """Square images from evenly spread directions, of a mesh that fits the unit ball."""
    focal = 0.49 * size * _VIEW_DISTANCE
    camera = Intrinsics(focal, focal, (size - 1) / 2, (size - 1) / 2)
    return (render(mesh, pose, camera, (size, size)) for pose in seen_from(spread_directions(count), _VIEW_DISTANCE))


def winding_of(mesh: Mesh) -> int:
    """1 if all that shows of a mesh in the unit ball is wound anticlockwise, -1 if clockwise, and otherwise 0."""
    areas, fronts = mesh.area_vectors(), []
    offsets = np.sum(areas * mesh.vertices[mesh.triangles[:, 0]], axis=1)
    for direction, view in zip(spread_directions(_WINDING_VIEWS), views_around(mesh, _WINDING_VIEWS, 48), strict=True):
        fronts += (_VIEW_DISTANCE * areas @ direction > offsets)[view.triangle[view.triangle != NO_TRIANGLE]].tolist()
    return int(sum(fronts) > _WOUND_ALIKE * len(fronts)) - int(sum(fronts) < (1 - _WOUND_ALIKE) * len(fronts))


@kernel
def _render(
    vertices: Floats, triangles: Array, pose: Floats, camera: Pinhole, scratch: Floats, depth: Floats32, shown: Array
) -> None:
    draw_mesh(vertices, triangles, from_matrix(pose), camera, scratch, depth, shown, 0)


@jitted
def draw_mesh(
    vertices: Floats,
    triangles: Array,
    pose: Rigid,
    camera: Pinhole,
    scratch: Floats,
    depth: Floats32,
    shown: Array,
    winding: int,
) -> None:
    """Draw where the mesh is nearer than `depth`. `scratch` is like `vertices`.

    Triangles that reach behind the camera are left out, not clipped. So are backs, unless `winding_of` is 0.
    """
    for index in range(len(vertices)):
        point = transform(pose, vector_at(vertices, index, 0))
        scratch[index, 0], scratch[index, 1] = project(camera, point)
        scratch[index, 2] = 1.0 / point[2] if point[2] > 1e-9 else 0.0
    for index in range(len(triangles)):
        first = vector_at(scratch, triangles[index, 0], 0)
        second = vector_at(scratch, triangles[index, 1], 0)
        third = vector_at(scratch, triangles[index, 2], 0)
        is_front = winding * _twice_area(first, second, third[0], third[1]) <= 0
        if is_front and first[2] > 0 and second[2] > 0 and third[2] > 0:
            _fill_triangle(first, second, third, index, depth, shown)


@inlined
def _fill_triangle(first: Vector, second: Vector, third: Vector, index: int, depth: Floats32, shown: Array) -> None:
    """Corners are (column, row, 1 / z), as 1 / z is what varies linearly across the image."""
    left, right = pixel_span(min(first[0], second[0], third[0]), max(first[0], second[0], third[0]), depth.shape[1])
    top, bottom = pixel_span(min(first[1], second[1], third[1]), max(first[1], second[1], third[1]), depth.shape[0])
    area = _twice_area(first, second, third[0], third[1])
    if left >= right or area == 0.0:
        return
    for row in range(top, bottom):
        start, end = (
            _row_span(first, second, third, float(row), depth.shape[1]) if right - left > _WIDE else (left, right)
        )
        # With no branch and no index that could be negative, a row is filled several pixels at a time.
        for column in range(start, end):
            first_share = _twice_area(second, third, float(column), float(row)) / area
            second_share = _twice_area(third, first, float(column), float(row)) / area
            third_share, pixel = 1.0 - first_share - second_share, (np.uint64(row), np.uint64(column))
            is_inside = (first_share >= -1e-9) & (second_share >= -1e-9) & (third_share >= -1e-9)
            distance = 1.0 / (first_share * first[2] + second_share * second[2] + third_share * third[2])
            shows = is_inside & (distance < depth[pixel])
            shown[pixel] += shows * (index - shown[pixel])
            depth[pixel] = where(shows, distance, depth[pixel])


@inlined
def _row_span(first: Vector, second: Vector, third: Vector, row: float, width: int) -> tuple[int, int]:
    low, high = math.inf, -math.inf
    for start, end in ((first, second), (second, third), (third, first)):
        if start[1] != end[1] and min(start[1], end[1]) <= row <= max(start[1], end[1]):
            column = start[0] + (end[0] - start[0]) * (row - start[1]) / (end[1] - start[1])
            low, high = min(low, column), max(high, column)
    return pixel_span(low - 0.01, high + 0.01, width)


@inlined
def pixel_span(low: float, high: float, size: int) -> tuple[int, int]:
    """The range of pixel centres between two coordinates, inside the image."""
    return math.ceil(min(max(low, 0.0), size)), math.floor(max(min(high, size - 1.0), -1.0)) + 1


@inlined
def _twice_area(start: Vector, end: Vector, column: float, row: float) -> float:
    return (end[0] - start[0]) * (row - start[1]) - (end[1] - start[1]) * (column - start[0])
