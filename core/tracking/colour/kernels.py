"""The compiled calls for colour. Poses are contiguous (4, 4) arrays in the unit frame."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.depth import NO_IMAGE, DepthImage, depth_image
from dotrack.core.geometry.rigid import compose, from_matrix, write_matrix
from dotrack.core.lanes import padded
from dotrack.core.tracking.colour.align import NO_EFFORT, Effort, align
from dotrack.core.tracking.colour.cues import Cues, read_cues
from dotrack.core.tracking.colour.image import NO_COLOUR, ColourImage
from dotrack.core.tracking.colour.learning import learn_palette, learn_patches
from dotrack.core.tracking.colour.memory import Memory
from dotrack.core.tracking.colour.palette import keep_object_colours
from dotrack.core.tracking.colour.prints import PATCH_RADIUS, View, boldness_of, match_print, sample_patches
from dotrack.core.tracking.model import Parts, Views, nearest_view
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.workspace import Workspace, workspace_for

_GLANCE = 96
"""How many patches a look-alike gets at first."""
_MASKED_WIDTH = 320


@kernel
def _align_and_read(
    views: Views,
    memory: Memory,
    view: View,
    pose: Floats,
    effort: Effort,
    workspace: Workspace,
    cues: Floats,
) -> None:
    placed = from_matrix(pose)
    surface, outline = nearest_view(views, placed, 1.0)
    if max(effort.print_trust, effort.palette_trust) > 0.0:
        placed = align(surface, outline, memory, view, placed, effort, workspace)
        write_matrix(placed, pose)
    for index, cue in enumerate(read_cues(memory, outline, view, placed)):
        cues[index] = cue


@kernel
def _glance(memory: Memory, view: View, pose: Floats, turns: Floats, matches: Floats) -> None:
    for index in range(len(turns)):
        turned = compose(from_matrix(pose), from_matrix(turns[index]))
        count = sample_patches(memory, view, turned, PATCH_RADIUS, _GLANCE)
        correlation, deviation, known = match_print(memory, count)
        matches[index, 0], matches[index, 1], matches[index, 2] = correlation, boldness_of(deviation), known


@kernel
def _learn(views: Views, memory: Memory, view: View, pose: Floats, rate: float, with_patches: bool) -> None:
    placed = from_matrix(pose)
    surface, outline = nearest_view(views, placed, 1.0)
    learn_palette(memory, surface, outline, view, placed, rate)
    if with_patches:
        learn_patches(memory, view, placed)


class ColourKernels:
    """For one object, on one thread."""

    def __init__(self, parts: Parts, memory: Memory) -> None:
        self._views, self._radius, self.memory = parts.views, parts.radius, memory
        self._workspace, self._cues = workspace_for(parts), np.zeros(len(Cues._fields))
        view, pose, views = View(NO_IMAGE, NO_COLOUR, 0.0), np.eye(4), parts.views
        self._align = entry_point(_align_and_read, views, memory, view, pose, NO_EFFORT, self._workspace, self._cues)
        self._glance = entry_point(_glance, memory, view, pose, pose[None], pose)
        self._learn = entry_point(_learn, views, memory, view, pose, 0.0, True)
        self._keep = entry_point(keep_object_colours, memory.palette, NO_IMAGE, NO_COLOUR, 1, memory.samples)

    def align(
        self,
        image: DepthImage,
        colour: ColourImage,
        pose: Floats,
        effort: Effort = NO_EFFORT,
    ) -> Cues:
        """Move the pose in place, unless there is no trust, and read its cues."""
        view = self._view(image, colour, pose)
        self._align(self._views, self.memory, view, pose, effort, self._workspace, self._cues)
        return Cues(*self._cues.tolist())

    def glance(self, image: DepthImage, colour: ColourImage, pose: Floats, turns: Floats) -> Floats:
        """(K, 3): the first three `Cues`, roughly, for the pose after each of (K, 4, 4) turns."""
        matches = np.empty((len(turns), 3))
        self._glance(self.memory, self._view(image, colour, pose), pose, turns, matches)
        return matches

    def learn(self, image: DepthImage, colour: ColourImage, pose: Floats, rate: float, with_patches: bool) -> None:
        self._learn(self._views, self.memory, self._view(image, colour, pose), pose, rate, with_patches)

    def masked(self, image: DepthImage, colour: ColourImage) -> DepthImage:
        """A smaller depth image, with holes wherever the colour is not the object's."""
        step = max(colour.pixels.shape[1] // _MASKED_WIDTH, 1)
        height, width = colour.pixels[::step, ::step].shape[:2]
        kept = np.empty((height, padded(width)), np.float32)
        self._keep(self.memory.palette, image, colour, step, kept)
        return depth_image(kept, 1.0, Pinhole(*(value / step for value in image.camera)))

    def _view(self, image: DepthImage, colour: ColourImage, pose: Floats) -> View:
        return View(image, colour, depth_tolerance(float(pose[2, 3]), self._radius))
