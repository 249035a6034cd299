"""What the object shows in each direction, found by rendering it.

Only rendered pixels are used, so inner walls are ignored and normals face outward however the triangles are wound.
"""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import seen_from, unit_rows
from dotrack.core.geometry.render import NO_TRIANGLE, Rendering, render
from dotrack.core.geometry.spread import spread

VIEW_COUNT = 600
SURFACE_POINTS = 192
OUTLINE_POINTS = 48

_SIZE = 192
_DISTANCE = 7.0
_FOCAL = 0.47 * _SIZE * _DISTANCE
_CAMERA = Intrinsics(_FOCAL, _FOCAL, (_SIZE - 1) / 2, (_SIZE - 1) / 2)
_BLUR = 9
"""Pixels: a tenth of the radius."""
_GAP = 23
"""Pixels: a quarter of the radius."""
_GRAZING = 0.25
"""Sensors rarely measure a surface whose cosine to the line of sight is below this."""


class ViewSampler:
    """Samples views of a mesh that is in the unit frame."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._normals = mesh.normals
        self._corners = mesh.vertices[mesh.triangles[:, 0]]

    def sample(self, direction: Floats, rng: np.random.Generator) -> tuple[Floats32, Floats32, float] | None:
        """The surface (N, 6), the outline (M, 6) and the silhouette's area; None where it is too thin to see."""
        pose = seen_from(direction[None], _DISTANCE)[0]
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
        normals = unit_rows(self._normal_image(rendering, pose)[rows, columns])
        facing = -np.sum(normals * unit_rows(points), axis=1)
        return _in_object_frame(points, normals, pose).compress(facing >= min(_GRAZING, np.median(facing)), axis=0)

    def _normal_image(self, rendering: Rendering, pose: Floats) -> Array:
        """(H, W, 3) toward the camera. They are blurred, as a sensor does not resolve a mesh's fine relief."""
        toward_camera = -pose[:3, 3] @ pose[:3, :3] - self._corners
        normals = self._normals * np.sign(np.einsum("ti,ti->t", self._normals, toward_camera))[:, None]
        # NO_TRIANGLE, which is -1, picks the added row of zeros.
        image = np.vstack([normals @ pose[:3, :3].T, np.zeros(3)]).astype(np.float32).take(rendering.triangle, axis=0)
        return cv2.blur(image, (_BLUR, _BLUR))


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
