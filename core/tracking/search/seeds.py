"""Where in an image the object could be: lumps of about its size that are not part of a large plane."""

from dataclasses import dataclass

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.planes import Plane, dominant_plane, fitted_plane
from dotrack.core.tracking.sensor import depth_error

CELL = 0.8
"""The spacing of seeds, in radii. The coarse maps reach about that far."""

_SAMPLES = 16_000
_MIN_PIXELS = 7.0
"""The smallest radius in the image at which an object can be recognised."""
_MAX_ERROR = 0.25
"""In radii. Where the sensor errs by more, noise has any shape."""
_MAX_PLANES = 4
_VOTERS, _PLANE_TRIALS, _REFITS = 1600, 120, 2
_LARGE_PLANE = 8.0
"""In square radii. No face of the object can be larger than pi."""
_RING_DIRECTIONS = 12


@dataclass(frozen=True)
class Seeds:
    points: Floats
    """(N, 3) on the measured surface, in radii, in the camera's frame."""
    promise: Floats
    """(N,) from 0 to 1: how well the lump there stands apart from its surroundings."""
    cells: Array
    """(N,) int64: the same place has the same number in every image."""
    ups: Floats
    """(N, 3): the normal of a large plane that the object could lie on there, or zero."""


def find_seeds(image: DepthImage, radius: float, rng: np.random.Generator, mask: Array | None = None) -> Seeds:
    """With an (H, W) `mask`, all that it covers counts, and nothing else."""
    stored = image.stored
    step = max(1, round(np.sqrt((stored.size if mask is None else 4 * np.count_nonzero(mask)) / _SAMPLES)))
    camera = Intrinsics(*(value / step for value in image.camera))
    depth = image.lengths(stored[::step, ::step])
    usable = (depth > 0) & (depth < max(image.camera.fx, image.camera.fy) / _MIN_PIXELS)
    if mask is None:
        usable &= depth_error(depth, radius) < _MAX_ERROR
    rows, columns = np.nonzero(usable if mask is None else usable & mask[::step, ::step])
    points = camera.back_project(columns, rows, depth[rows, columns])
    areas = points[:, 2] ** 2 / (camera.fx * camera.fy)
    planes, on_plane = _large_planes(points, areas, radius, rng) if mask is None else ([], np.zeros(len(points), bool))
    rows, columns, points, areas = rows[~on_plane], columns[~on_plane], points[~on_plane], areas[~on_plane]
    lumps = np.zeros_like(depth)
    lumps[rows, columns] = points[:, 2]
    centres, cells, filled = _cluster(points, areas, least_area=0.05 * CELL**2 if mask is None else 0.0)
    ups = np.zeros_like(centres)
    for plane in reversed(planes):
        ups[np.abs(plane.heights(centres) - 1) < 1] = plane.normal
    return Seeds(centres, _apartness(centres, lumps, camera) * np.minimum(0.4 + 2 * filled, 1), cells, ups)


def _large_planes(points: Floats, areas: Floats, radius: float, rng: np.random.Generator) -> tuple[list[Plane], Array]:
    """The planes, largest first, and which points lie on them."""
    planes: list[Plane] = []
    bands, voters = depth_error(points[:, 2], radius), rng.integers(len(points) or 1, size=min(_VOTERS, len(points)))
    least_area = _LARGE_PLANE * len(voters) / max(len(points), 1)
    while len(planes) < _MAX_PLANES and areas[voters].sum() > least_area:
        if (plane := dominant_plane(points[voters], bands[voters], rng, _PLANE_TRIALS, _VOTERS // 4)) is None:
            break
        for _ in range(_REFITS):  # three noisy points tilt it, and then it holds only a strip of the table
            inliers = np.abs(plane.heights(points[voters])) < bands[voters]
            plane = fitted_plane(points[voters[inliers]]) if inliers.sum() > 3 else plane
        if areas[voters[inliers]].sum() < least_area:
            break
        planes.append(plane)
        voters = voters[~inliers]
    on_plane = np.zeros(len(points), bool)
    for plane in planes:
        on_plane |= np.abs(plane.heights(points)) < bands
    return planes, on_plane


def _cluster(points: Floats, areas: Floats, least_area: float) -> tuple[Floats, Array, Floats]:
    """For each cubic cell with enough surface in it: the mean point, the cell's number, and how full it is."""
    numbers = np.floor(points / CELL).astype(np.int64) @ (1 << 40, 1 << 20, 1)
    cells, members, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(members, coordinate) / counts for coordinate in points.T])
    area = np.bincount(members, areas)
    kept = area > least_area
    return centres[kept], cells[kept], area[kept] / CELL**2


def _apartness(centres: Floats, lumps: Floats, camera: Intrinsics) -> Floats:
    """The share of a ring around each centre, wider than the object, where the lump does not go on."""
    angles = np.linspace(0, 2 * np.pi, _RING_DIRECTIONS, endpoint=False)
    ring = centres[:, None] + 1.4 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    columns, rows = np.rint(camera.project(ring.reshape(-1, 3))).astype(int).T
    found = lumps[rows.clip(0, lumps.shape[0] - 1), columns.clip(0, lumps.shape[1] - 1)].reshape(ring.shape[:2])
    return np.asarray(np.mean((found == 0) | (np.abs(found - centres[:, 2:]) > 1.2), axis=1))
