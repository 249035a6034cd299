"""What the object shows in each direction, found by rendering it.

Only rendered pixels are used, so inner walls are ignored and normals face outward however the triangles are wound.
"""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import seen_from, unit_rows
from dotrack.core.geometry.render import NO_TRIANGLE, Rendering, render
from dotrack.core.geometry.spread import spread
from dotrack.core.geometry.vectors import add, normalised, scaled, vector_at

VIEW_COUNT = 600
SURFACE_POINTS = 192
OUTLINE_POINTS = 48

_SIZE = 192
_DISTANCE = 7.0
_FOCAL = 0.47 * _SIZE * _DISTANCE
_CAMERA = Intrinsics(_FOCAL, _FOCAL, (_SIZE - 1) / 2, (_SIZE - 1) / 2)
_BLUR = 4
"""Pixels to each side: a tenth of the radius in all."""
_GAP = 23
"""Pixels: a quarter of the radius."""
_GRAZING = 0.25
"""Sensors rarely measure a surface whose cosine to the line of sight is below this."""


def view_poses(directions: Floats) -> Floats:
    """(V, 4, 4) for (V, 3) directions."""
    return seen_from(directions, _DISTANCE)


class ViewSampler:
    """Samples views of a mesh that is in the unit frame."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._normals = mesh, mesh.normals
        self._offsets = np.einsum("ti,ti->t", self._normals, mesh.vertices[mesh.triangles[:, 0]])

    def sample(self, pose: Floats, rng: np.random.Generator) -> tuple[Floats32, Floats32, float] | None:
        """The surface (N, 6), the outline (M, 6) and the silhouette's area, at one of `view_poses`.

        None where it is too thin to see.
        """
        rendering = render(self._mesh, pose, _CAMERA, (_SIZE, _SIZE))
        mask = rendering.triangle != NO_TRIANGLE
        if not mask.any():
            return None
        surface = spread(self._surface(rendering, mask, pose, rng), SURFACE_POINTS)
        outline = spread(_outline(rendering, mask, pose), OUTLINE_POINTS)
        return surface, outline, float(mask.sum() * (_DISTANCE / _FOCAL) ** 2)

    def _surface(self, rendering: Rendering, mask: Array, pose: Floats, rng: np.random.Generator) -> Floats:
        pixels = np.flatnonzero(mask)
        rows, columns = np.divmod(rng.choice(pixels, min(len(pixels), 4 * SURFACE_POINTS), replace=False), _SIZE)
        points = _CAMERA.back_project(columns, rows, rendering.depth[rows, columns])
        normals, eye = np.empty((len(rows), 3)), -pose[:3, 3] @ pose[:3, :3]
        sides = np.sign(self._normals @ eye - self._offsets)
        _blurred_normals(rendering.triangle, self._normals, sides, rows, columns, normals)
        samples = _in_object_frame(points, normals @ pose[:3, :3].T, pose)
        facing = np.einsum("ni,ni->n", normals, unit_rows(eye - samples[:, :3]))
        return samples.compress(facing >= min(_GRAZING, np.sort(facing)[len(facing) // 2]), axis=0)


@kernel
def _blurred_normals(
    shown: Array, normals: Floats, sides: Floats, rows: Array, columns: Array, blurred: Floats
) -> None:
    """The mean normal around each pixel, as a sensor does not resolve a mesh's fine relief.

    `sides` is 1 for a triangle whose normal faces the camera, and otherwise -1.
    """
    for index in range(len(rows)):
        summed = 0.0, 0.0, 0.0
        for row in range(max(rows[index] - _BLUR, 0), min(rows[index] + _BLUR + 1, _SIZE)):
            for triangle in shown[row, max(columns[index] - _BLUR, 0) : columns[index] + _BLUR + 1]:
                if triangle != NO_TRIANGLE:
                    summed = add(summed, scaled(vector_at(normals, triangle, 0), sides[triangle]))
        blurred[index, 0], blurred[index, 1], blurred[index, 2] = normalised(summed)


def _outline(rendering: Rendering, mask: Array, pose: Floats) -> Floats:
    # Sensors fill narrow gaps in, and a step outward from one would land on the object again.
    padded = cv2.copyMakeBorder(mask.astype(np.uint8), _GAP, _GAP, _GAP, _GAP, cv2.BORDER_CONSTANT)
    image = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((_GAP, _GAP), np.uint8))[_GAP:-_GAP, _GAP:-_GAP]
    rows, columns = np.divmod(np.flatnonzero(mask & (cv2.erode(image, np.ones((3, 3), np.uint8)) == 0)), _SIZE)
    blurred = cv2.GaussianBlur(image.astype(np.float32), (7, 7), 1.5)
    across = blurred[rows, columns - 1] - blurred[rows, columns + 1]
    down = blurred[rows - 1, columns] - blurred[rows + 1, columns]
    outward = unit_rows(np.stack([across, down, np.zeros_like(down)], axis=1))
    # The edge runs half a pixel beyond the centres of the last pixels.
    points = _CAMERA.back_project(columns + outward[:, 0] / 2, rows + outward[:, 1] / 2, rendering.depth[rows, columns])
    sight = unit_rows(points)
    return _in_object_frame(points, unit_rows(outward - sight * np.sum(outward * sight, axis=1)[:, None]), pose)


def _in_object_frame(points: Floats, normals: Floats, camera_from_object: Floats) -> Floats:
    rotation, translation = camera_from_object[:3, :3], camera_from_object[:3, 3]
    return np.hstack([(points - translation) @ rotation, normals @ rotation])


def choose_anchors(surface: Floats32, count: int, rng: np.random.Generator) -> Floats32:
    """(count, 6) points and normals spread over all of the (V, N, 6) visible surface."""
    return spread(rng.choice(surface.reshape(-1, 6), 8000), count)
