"""What the tracker knows about an object.

Kernels work in the *unit frame*: the mesh's axes, with the origin at its centre and its radius as the unit of length.
Depths are divided by the radius too. One set of constants then serves objects of every size.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose
from dotrack.core.geometry.rigid import Rigid, rotate_back
from dotrack.core.geometry.vectors import dot, normalised, scaled, subtract, vector_at
from dotrack.core.lanes import LANES
from dotrack.core.tracking.appearance import Appearance, blank_appearance
from dotrack.core.tracking.symmetric_motions import symmetric_motions_of
from dotrack.core.tracking.symmetry import Symmetry


class Stage(NamedTuple):
    """A sequence of update maps for each of S viewing sectors, and the feature that they read."""

    half_span: float
    """The radius of the window that is sampled around the object."""
    grid: int
    """Samples across the window."""
    anchors: Floats32
    """(A, 6): the surface points and normals where the feature is measured."""
    reach: float
    """How far from an anchor a scene point still counts."""
    sectors: Floats32
    """(S, 3): unit directions from the object to the camera."""
    maps: Floats32
    """(S, T, 6, 2 A + 1)."""

    def thinned(self, fineness: float) -> "Stage":
        """With this share of the window's rows and columns. The feature does not depend on the grid."""
        return self._replace(grid=round(fineness * self.grid))


class Viewpoints(NamedTuple):
    """A sparse viewpoint model: what the object shows toward each of V directions."""

    directions: Floats32
    """(V, 3): unit directions from the object to the camera."""
    surface: Floats32
    """(V, N, 6): visible points, with normals that face the camera. Any leading part is evenly spread."""
    outline: Floats32
    """(V, M, 6): points of the silhouette's edge, with normals that point out of it."""


class Layer(NamedTuple):
    weights: Floats32
    """(outputs, inputs)."""
    biases: Floats32


Network = tuple[Layer, Layer, Layer]
COLOUR_FEATURE = 6 * 2 * 14
"""The length of the colour maps' feature: a twist for each of two things that are read at a line's samples."""


class Shared(NamedTuple):
    """What was learned once for all objects. It is no part of a model's file."""

    depth_network: Network
    joint_network: Network
    """These two are the verifier's: see `score/verifier.py`."""
    colour_maps: Floats32
    """(T, 6, F): see `refine/colour_maps.py`."""
    filter: Floats32
    """See `score/judgement.py`."""
    inspection_network: Network
    """See `inspection/verdict.py`."""


Sizes = tuple[int, int, int, int, int]
"""What scratch memory must hold: DO's grid and feature, a viewpoint's surface and outline, and the widest layer."""


class Parts(NamedTuple):
    """The model as kernels take it."""

    coarse: Stage
    fine: Stage
    viewpoints: Viewpoints
    symmetry: Symmetry
    radius: float
    """Metres per unit length."""
    shared: Shared

    def sizes(self) -> Sizes:
        coarse, fine, (_, surface, outline), *_ = self
        feature = max(coarse.maps.shape[-1], fine.maps.shape[-1])
        units = max(*self.shared.depth_network[0].weights.shape, *self.shared.joint_network[0].weights.shape)
        return max(coarse.grid, fine.grid), feature, surface.shape[1], outline.shape[1], units


@dataclass(frozen=True)
class SelfTest:
    """How the model did on synthetic scenes that it had not seen, each from one wrong pose."""

    scenes: int
    max_angle: float
    """The starts were off by up to this many radians..."""
    max_shift: float
    """...and metres."""
    success: float
    """The share that ended within a tenth of the object's diameter."""
    median_error: float
    """Metres."""


@dataclass(frozen=True, eq=False)
class TrackingModel:
    """A trained object. Get one from `dotrack.train` or `dotrack.load_model`."""

    name: str
    mesh: Mesh
    """A light copy to draw, in metres, in the frame of the user's mesh file."""
    centre: Floats
    """The unit frame's origin in the mesh's frame, (3,), in metres."""
    parts: Parts
    settings: dict[str, object]
    """How it was trained, for the record."""
    self_test: SelfTest
    appearance: Appearance | None = None
    """Its colours, as far as they are known: from its mesh's file, or learned while it was tracked."""

    @property
    def radius(self) -> float:
        """Metres."""
        return self.parts.radius

    @cached_property
    def unit_mesh(self) -> Mesh:
        return self.mesh.rescaled(1 / self.radius, about=self.centre)

    @cached_property
    def first_appearance(self) -> Appearance:
        """What a tracker starts with: `appearance`, or a blank one."""
        return self.appearance or blank_appearance(self.parts.viewpoints.surface)

    @cached_property
    def symmetric_motions(self) -> Floats:
        """(K, 4, 4): the motions between near-symmetric poses."""
        return symmetric_motions_of(self.parts.symmetry, self.first_appearance.patches)

    def to_unit_pose(self, camera_from_object: Floats) -> Floats:
        rotation = camera_from_object[:3, :3]
        return make_pose(rotation, (rotation @ self.centre + camera_from_object[:3, 3]) / self.radius)

    def resized(self, ratio: float) -> "TrackingModel":
        """For the same shape, so many times as large. The maps need no change, as they are in the unit frame."""
        parts = self.parts._replace(radius=ratio * self.radius)
        return replace(self, mesh=self.mesh.rescaled(ratio), centre=ratio * self.centre, parts=parts)


@jitted
def nearest_direction(directions: Floats32, pose: Rigid) -> int:
    """The row of (N, 3) `directions` that points most nearly at the camera. They are in the order of falling z."""
    wanted = scaled(normalised(rotate_back(pose, pose.origin)), -1.0)
    nearest = middle = min(max(int((1.0 - wanted[2]) / 2.0 * len(directions)), 0), len(directions) - 1)
    least = np.inf
    for first, step in ((middle, 1), (middle - 1, -1)):
        for index in range(first, len(directions) if step > 0 else -1, step):
            gap = subtract(wanted, vector_at(directions, index, 0))
            if step * gap[2] * abs(gap[2]) > least:  # all that follow are farther in z alone
                break
            if dot(gap, gap) < least:
                nearest, least = index, dot(gap, gap)
    return nearest


@inlined
def nearest_viewpoint(views: Viewpoints, pose: Rigid, effort: float) -> tuple[Floats32, Floats32]:
    """The surface and the outline that a pose shows. `effort` is the share of their points to take, in whole lanes."""
    view = nearest_direction(views.directions, pose)
    surface_count, outline_count = _share_of(views.surface.shape[1], effort), _share_of(views.outline.shape[1], effort)
    return views.surface[view, :surface_count], views.outline[view, :outline_count]


@inlined
def _share_of(count: int, share: float) -> int:
    return LANES * max(int(share * count) // LANES, 1)
