"""The compiled calls for colour. Poses are contiguous (4, 4) arrays in the unit frame."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, jitted, kernel
from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.depth import NO_IMAGE, DepthImage, depth_image
from dotrack.core.geometry.rigid import Rigid, compose, from_matrix, write_matrix
from dotrack.core.lanes import padded
from dotrack.core.tracking.adapt.learning import learn_histograms, learn_patches
from dotrack.core.tracking.colour_image import NO_COLOUR, ColourImage
from dotrack.core.tracking.colour_model import Memory
from dotrack.core.tracking.model import Parts, Viewpoints, nearest_viewpoint
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.terms.contour import Cues, read_cues
from dotrack.core.tracking.terms.histograms import Crop, keep_object_colours
from dotrack.core.tracking.terms.patches import PATCH_RADIUS, View, match_texture, sample_patches, texture_contrast
from dotrack.core.tracking.terms.texture import NO_EFFORT, Effort, align
from dotrack.core.tracking.workspace import Workspace, workspace_for

_GLANCE = 96
"""How many patches a look-alike gets at first."""
_MASKED_WIDTH = 320
"""Pixels, of a whole image that is masked."""
_AROUND, _AROUND_WIDTH = 2.2, 96
"""The part that following can reach: radii to each side of a pose, and how many pixels it gets at most."""


Shown = tuple[DepthImage, ColourImage, float]
"""A frame, and the object's radius in metres."""


@jitted
def _view_at(shown: Shown, pose: Rigid) -> View:
    image, colour, radius = shown
    return View(image, colour, depth_tolerance(pose.origin[2], radius))


@kernel
def _align_and_read(
    views: Viewpoints,
    memory: Memory,
    shown: Shown,
    pose: Floats,
    effort: Effort,
    workspace: Workspace,
    cues: Floats,
) -> None:
    placed = from_matrix(pose)
    view, (surface, outline) = _view_at(shown, placed), nearest_viewpoint(views, placed, 1.0)
    if max(effort.texture_trust, effort.histograms_trust) > 0.0:
        placed = align(surface, outline, memory, view, placed, effort, workspace)
        write_matrix(placed, pose)
    for index, cue in enumerate(read_cues(memory, outline, view, placed)):
        cues[index] = cue


@kernel
def _glance(memory: Memory, shown: Shown, pose: Floats, turns: Floats, matches: Floats) -> None:
    view = _view_at(shown, from_matrix(pose))
    for index in range(len(turns)):
        turned = compose(from_matrix(pose), from_matrix(turns[index]))
        count = sample_patches(memory, view, turned, PATCH_RADIUS, _GLANCE)
        correlation, deviation, known = match_texture(memory, count)
        matches[index, 0], matches[index, 1], matches[index, 2] = correlation, texture_contrast(deviation), known


@kernel
def _learn(views: Viewpoints, memory: Memory, shown: Shown, pose: Floats, rate: float, with_patches: bool) -> None:
    placed = from_matrix(pose)
    view, (surface, outline) = _view_at(shown, placed), nearest_viewpoint(views, placed, 1.0)
    learn_histograms(memory, surface, outline, view, placed, rate)
    if with_patches:
        learn_patches(memory, view, placed)


class ColourKernels:
    """For one object, on one thread."""

    def __init__(self, parts: Parts, memory: Memory) -> None:
        self._views, self._radius, self.memory = parts.viewpoints, parts.radius, memory
        self._workspace, self._cues = workspace_for(parts), np.zeros(len(Cues._fields))
        shown, pose, views = (NO_IMAGE, NO_COLOUR, 0.0), np.eye(4), parts.viewpoints
        self._align = entry_point(_align_and_read, views, memory, shown, pose, NO_EFFORT, self._workspace, self._cues)
        self._glance = entry_point(_glance, memory, shown, pose, pose[None], pose)
        self._learn = entry_point(_learn, views, memory, shown, pose, 0.0, True)
        self._keep = entry_point(
            keep_object_colours, memory.histograms, NO_IMAGE, NO_COLOUR, Crop(0, 0, 1), memory.samples
        )

    def align(
        self,
        image: DepthImage,
        colour: ColourImage,
        pose: Floats,
        effort: Effort = NO_EFFORT,
    ) -> Cues:
        """Move the pose in place, unless there is no trust, and read its cues."""
        self._align(self._views, self.memory, (image, colour, self._radius), pose, effort, self._workspace, self._cues)
        return Cues(*self._cues.tolist())

    def glance(self, image: DepthImage, colour: ColourImage, pose: Floats, turns: Floats) -> Floats:
        """(K, 3): the first three `Cues`, roughly, for the pose after each of (K, 4, 4) turns."""
        matches = np.empty((len(turns), 3))
        self._glance(self.memory, (image, colour, self._radius), pose, turns, matches)
        return matches

    def learn(self, image: DepthImage, colour: ColourImage, pose: Floats, rate: float, with_patches: bool) -> None:
        self._learn(self._views, self.memory, (image, colour, self._radius), pose, rate, with_patches)

    def masked(self, image: DepthImage, colour: ColourImage) -> DepthImage:
        """A smaller depth image, with holes wherever the colour is not the object's."""
        height, width = image.stored.shape
        return self._masked(image, colour, Crop(0, 0, max(width // _MASKED_WIDTH, 1)), width, height)

    def masked_around(self, image: DepthImage, colour: ColourImage, pose: Floats) -> DepthImage:
        """As `masked`, and only as much of it as following from a pose can read."""
        (x, y, z), camera, (height, width) = pose[:3, 3].tolist(), image.camera, image.stored.shape
        left, right = _span(x, max(z, 0.1), camera.fx, camera.cx, width)
        top, bottom = _span(y, max(z, 0.1), camera.fy, camera.cy, height)
        step = math.ceil(max(right - left, bottom - top) / _AROUND_WIDTH)
        return self._masked(image, colour, Crop(left, top, step), right - left, bottom - top)

    def _masked(self, image: DepthImage, colour: ColourImage, crop: Crop, width: int, height: int) -> DepthImage:
        (left, top, step), (fx, fy, cx, cy) = crop, image.camera
        kept = np.empty((-(-height // step), padded(-(-width // step))), np.float32)
        self._keep(self.memory.histograms, image, colour, crop, kept)
        return depth_image(kept, 1.0, Pinhole(fx / step, fy / step, (cx - left) / step, (cy - top) / step))


def _span(place: float, distance: float, focal: float, centre: float, size: int) -> tuple[int, int]:
    """Along one of the image's axes, the pixels around a place: at least one."""
    middle, half = centre + focal * place / distance, focal * _AROUND * math.hypot(place, distance) / distance**2
    first = min(max(int(middle - half), 0), size - 1)
    return first, min(max(int(middle + half), first + 1), size)
