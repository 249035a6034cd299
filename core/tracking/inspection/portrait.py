"""The part of a view around a pose, with the mesh drawn into it. Lengths are in the object's radii."""

from functools import cached_property

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.render import Rendering, render, window_on
from dotrack.core.tracking.colour_image import NO_COLOUR, to_tones
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.sensor import depth_tolerance

_MOST_PIXELS, _MARGIN = 44.0, 0.3
"""In a radius, and radii around the mesh."""
_LEAST_SCATTER = 0.006
NEIGHBOURS = np.ones((3, 3), np.uint8)


class Backdrop:
    """What the camera shows around a unit-frame mesh, at no more than a fixed resolution."""

    def __init__(self, image: PosedImage, radius: float, mesh: Mesh, pose: Floats) -> None:
        camera, distance = Intrinsics(*image.depth.camera), max(float(pose[2, 3]), 1.0)
        window, camera = window_on(mesh, pose, camera, image.shape, round(_MARGIN * camera.fx / distance))
        whole = np.array([each.stop - each.start for each in window[::-1]])
        size = np.ceil(whole * min(_MOST_PIXELS * distance / camera.fx, 1.0)).astype(int)
        (fx, fy), (cx, cy) = size / whole * camera.pinhole[:2], size / whole * np.add(camera.pinhole[2:], 0.5) - 0.5
        self.camera, self.shape = Intrinsics(fx, fy, cx, cy), (int(size[1]), int(size[0]))
        self.pixels, self.tolerance = fx / distance, depth_tolerance(distance, radius)
        """The first are those in a radius."""
        self.depth, self.tones = np.zeros(self.shape, np.float32), None
        """0 where nothing was measured, and None with no colour."""
        if image.has_depth:
            stored = cv2.resize(image.depth.stored[window], size, interpolation=cv2.INTER_NEAREST_EXACT)
            self.depth = (image.depth.lengths(stored) / radius).astype(np.float32)
        if image.colour is not NO_COLOUR:
            self.tones = to_tones(cv2.resize(image.colour.pixels[window], size, interpolation=cv2.INTER_AREA))

    def chances(self, inside: Array, outside: Array) -> Floats32:
        """For each pixel, that its colour is from the first of two masks."""
        if self.tones is None:
            return np.full(self.shape, 0.5, np.float32)
        red, green, blue = np.moveaxis(self.tones, 2, 0)
        hues = (np.rint(7 * (each - green)).clip(-7, 8) + 7 for each in (red, blue))
        bins = (256 * next(hues) + 16 * next(hues) + np.rint(4 * green) % 16).astype(int)
        own, other = (np.bincount(bins[each], minlength=4096) / (each.sum() + 1) + 1e-4 for each in (inside, outside))
        return np.asarray((own / (own + other)).astype(np.float32)[bins])


class Portrait:
    def __init__(self, backdrop: Backdrop, mesh: Mesh, pose: Floats) -> None:
        self.backdrop, self._mesh, self.pose = backdrop, mesh, pose
        self.drawn: Rendering = render(mesh, pose, backdrop.camera, backdrop.shape)
        self.mask = np.isfinite(self.drawn.depth)

    @cached_property
    def gaps(self) -> Floats32:
        """How far behind the mesh each pixel was measured. It is NaN for a hole and beside the mesh."""
        is_known = self.mask & (self.backdrop.depth > 0)
        return np.asarray(np.where(is_known, self.backdrop.depth - self.drawn.depth, np.float32(np.nan)))

    @cached_property
    def scatter(self) -> float:
        """Of the gaps where the two match: the noise of this sensor, and the error of this mesh and pose."""
        sizes = np.abs(self.gaps)
        sizes = sizes[sizes < 2 * self.backdrop.tolerance]
        return 1.5 * float(np.median(sizes)) + _LEAST_SCATTER if len(sizes) > 8 else self.backdrop.tolerance

    @cached_property
    def bounds(self) -> tuple[Floats32, Floats32]:
        """The nearest and the farthest that the mesh is within a pixel. No pose is more exact."""
        depth = np.minimum(self.drawn.depth, np.float32(1e6))
        return np.asarray(cv2.erode(depth, NEIGHBOURS), np.float32), np.asarray(cv2.dilate(depth, NEIGHBOURS))

    def misfits(self, margin: float = 0.0) -> tuple[Array, Array]:
        """Where the camera sees through the mesh, and where it sees something in front, beyond the scatter."""
        (nearest, farthest), depth, limit = self.bounds, self.backdrop.depth, 3 * self.scatter + margin
        is_inside = (farthest < 1e6) & (depth > 0)
        return is_inside & (depth > farthest + limit), is_inside & (depth < nearest - limit)

    @cached_property
    def normals(self) -> Floats32:
        """(H, W, 3), toward the camera, and 0 beside the mesh."""
        normals = self._mesh.normals @ self.pose[:3, :3].T
        corners = self._mesh.vertices[self._mesh.triangles[:, 0]] @ self.pose[:3, :3].T + self.pose[:3, 3]
        normals *= -np.sign(np.einsum("ij,ij->i", normals, corners))[:, None]
        return np.asarray(np.vstack([normals, np.zeros(3)]).astype(np.float32)[self.drawn.triangle])


def portrait_of(model: TrackingModel, image: PosedImage, world_from_body: Floats) -> Portrait:
    """On a backdrop of its own."""
    mesh, pose = model.unit_mesh, image.to_unit_frame(world_from_body, model.radius)
    return Portrait(Backdrop(image, model.radius, mesh, pose), mesh, pose)
