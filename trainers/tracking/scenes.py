"""Random training scenes: where the object, its table, its neighbours and the hands on it are.

The paper's half-space cuts and Gaussian outliers do not prepare a tracker for a table top, so these scenes are laid
out as a depth camera meets them, and `scene_images.py` renders them. Everything is in the unit frame's lengths, in the
frame of a camera that looks straight at the tracker's (wrong) estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose, seen_from, spread_directions, unit_rows
from dotrack.core.geometry.resting import Undersides

CHAINS, CHAIN_LINKS = 3, 8
HOLES = 3


@dataclass(frozen=True)
class Perturbation:
    """How wrong the estimate may be, in radians and radii. Small errors are the more frequent."""

    max_angle: float
    max_shift: float

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, 4, 4) `estimate_from_truth`."""
        turns = _directions(rng, count) * self.max_angle * rng.random((count, 1)) ** 0.8
        shifts = _directions(rng, count) * self.max_shift * rng.random((count, 1)) ** 0.8
        return make_pose(Rotation.from_rotvec(turns).as_matrix(), shifts)


class Scenes(NamedTuple):
    """N scenes. A part that a scene lacks has size zero."""

    estimates: Floats
    """(N, 4, 4) `camera_from_object` as the tracker believes it."""
    truths: Floats
    """(N, 4, 4) `camera_from_object` as it is."""
    planes: Floats
    """(N, 2, 4): a table and a wall, as normal . p = offset."""
    spheres: Floats
    """(N, S, 4): centre and radius."""
    boxes: Floats
    """(N, 8, 3): the corners of a neighbour."""
    cuts: Floats
    """(N, 3): nothing is measured where a x + b y > c, for x and y in the window's plane."""
    holes: Floats
    """(N, HOLES, 3): nor in these discs, as x, y and radius."""
    sensors: Floats
    """(N, 5): noise, the height and the two frequencies of a slow ripple, and how readily edges drop out."""


def draw_scenes(
    mesh: Mesh, radius: float, directions: Floats, perturbation: Perturbation, rng: np.random.Generator
) -> Scenes:
    """A scene for each of the (N, 3) directions that the estimate is seen from. `radius` is the real one in metres."""
    count = len(directions)
    distances = np.maximum(rng.uniform(0.35, 1.3, count) / radius, rng.uniform(3.0, 5.0, count))
    estimates = seen_from(directions, distances, rng.uniform(0, 2 * np.pi, count))
    truths = estimates @ perturbation.draw(count, rng)
    corners = _extreme_points(mesh)
    planes = np.stack([_plane(corners, truths, 0.6, 0.75, rng), _plane(corners, truths, 0.15, 0.2, rng)], axis=1)
    balls = [_ball(corners, truths, rng) for _ in range(3)]
    spheres = np.concatenate([_chains(mesh, radius, truths, rng), *balls], axis=1)
    return Scenes(
        estimates,
        truths,
        planes,
        spheres,
        _boxes(corners, truths, rng),
        _cuts(truths, rng),
        _holes(truths, rng),
        _sensors(count, radius, rng),
    )


def _directions(rng: np.random.Generator, *shape: int) -> Floats:
    return unit_rows(rng.normal(size=(*shape, 3)))


def _sometimes(share: float, rng: np.random.Generator, *shape: int) -> Array:
    return rng.random(shape) < share


def _extreme_points(mesh: Mesh) -> Floats:
    """A few vertices that stand for the convex hull."""
    return np.asarray(mesh.vertices[np.unique((spread_directions(100) @ mesh.vertices.T).argmax(axis=1))])


def _reach_along(directions: Floats, corners: Floats, truths: Floats) -> Floats:
    """How far the object extends from its centre along each of (N, 3) camera-frame directions."""
    return np.asarray((np.einsum("ni,nij->nj", directions, truths[:, :3, :3]) @ corners.T).max(axis=1))


def _plane(corners: Floats, truths: Floats, share: float, touching: float, rng: np.random.Generator) -> Floats:
    count = len(truths)
    normals = _directions(rng, count)
    normals[:, 2] = -np.abs(normals[:, 2]) - 0.1
    normals = unit_rows(normals)
    # Most objects on a table lie on one of their faces, which is what makes a flat one hard to see.
    ups = np.einsum("nij,nj->ni", truths[:, :3, :3], -Undersides(corners).draw(count, rng))
    lying = (ups[:, 2] < -0.15) & _sometimes(touching, rng, count)
    normals[lying] = ups[lying]
    gaps = rng.uniform(0, 0.8, count) * ~_sometimes(touching, rng, count)
    offsets = np.sum(normals * truths[:, :3, 3], axis=1) - _reach_along(-normals, corners, truths) - gaps
    # An offset below zero puts the camera on the object's side of the plane.
    return np.asarray(np.column_stack([normals, offsets]) * (_sometimes(share, rng, count) & (offsets < 0))[:, None])


def _chains(mesh: Mesh, radius: float, truths: Floats, rng: np.random.Generator) -> Floats:
    """Fingers, grippers and arms: bent chains of spheres that start on the surface."""
    shape = len(truths), CHAINS
    areas = np.linalg.norm(mesh.area_vectors(), axis=1)
    faces = mesh.vertices[mesh.triangles[rng.choice(len(areas), shape, p=areas / areas.sum())]]
    contacts = np.einsum("nck,ncki->nci", rng.dirichlet(np.ones(3), shape), faces) @ truths[:, :3, :3].swapaxes(1, 2)
    finger = np.clip(0.009 / radius, 0.06, 0.35) * rng.uniform(0.7, 1.4, shape)
    sizes = np.where(_sometimes(0.75, rng, *shape), finger, rng.uniform(0.15, 0.45, shape))
    sizes *= _sometimes(0.6, rng, len(truths), 1) & _sometimes(0.65, rng, *shape)
    outward = unit_rows(contacts)
    heading = unit_rows(_directions(rng, *shape) + 0.6 * outward)[:, :, None]
    links = unit_rows(heading + 0.25 * np.cumsum(rng.normal(size=(*shape, CHAIN_LINKS, 3)), axis=2))
    links[:, :, 0] = 0.6 * outward
    centres = (truths[:, None, :3, 3] + contacts)[:, :, None] + 1.2 * sizes[..., None, None] * np.cumsum(links, axis=2)
    radii = np.broadcast_to(sizes[..., None, None], (*shape, CHAIN_LINKS, 1))
    return np.concatenate([centres, radii], axis=3).reshape(len(truths), -1, 4)


def _beside(corners: Floats, truths: Floats, sizes: Floats, rng: np.random.Generator) -> Floats:
    """(N, 3) centres for neighbours of these radii: next to the object or behind it, seldom in front."""
    directions = unit_rows(_directions(rng, len(truths)) + np.array([0, 0, 0.3]))
    distances = _reach_along(directions, corners, truths) + sizes + rng.uniform(0, 0.4, len(truths))
    return np.asarray(truths[:, :3, 3] + directions * distances[:, None])


def _ball(corners: Floats, truths: Floats, rng: np.random.Generator) -> Floats:
    sizes = rng.uniform(0.3, 1.0, len(truths)) * _sometimes(0.3, rng, len(truths))
    return np.column_stack([_beside(corners, truths, sizes, rng), sizes])[:, None]


def _boxes(corners: Floats, truths: Floats, rng: np.random.Generator) -> Floats:
    count = len(truths)
    half_sides = rng.uniform(0.15, 0.9, (count, 1, 3)) * _sometimes(0.3, rng, count, 1, 1)
    signs = 2 * np.array(list(np.ndindex(2, 2, 2))) - 1
    turned = (signs * half_sides) @ Rotation.random(count, rng).as_matrix()
    return np.asarray(turned + _beside(corners, truths, half_sides.max(axis=(1, 2)), rng)[:, None])


def _cuts(truths: Floats, rng: np.random.Generator) -> Floats:
    """The image's border, or an occluder too near the camera to be in the window."""
    count = len(truths)
    angles = rng.uniform(0, 2 * np.pi, count)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = np.sum(normals * truths[:, :2, 3], axis=1) + rng.uniform(-0.15, 0.9, count)
    return np.asarray(np.column_stack([normals, offsets]) * _sometimes(0.3, rng, count, 1))


def _holes(truths: Floats, rng: np.random.Generator) -> Floats:
    shape = len(truths), HOLES
    centres = truths[:, None, :2, 3] + rng.uniform(-1, 1, (*shape, 2))
    return np.dstack([centres, rng.uniform(0.05, 0.35, shape) * _sometimes(0.3, rng, *shape)])


def _sensors(count: int, radius: float, rng: np.random.Generator) -> Floats:
    worst_noise = min(0.0025 / radius + 0.005, 0.12)
    return np.column_stack([rng.uniform(0, worst_noise, (count, 2)), rng.uniform(-6, 6, (count, 2)), rng.random(count)])
