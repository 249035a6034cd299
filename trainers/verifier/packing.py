"""Worlds in which copies of one thing are packed side by side, so that depth hardly shows where each ends."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.geometry.rotations import from_angles
from dotrack.trainers.verifier.scenes import Thing, World, draw_surroundings, draw_viewpoint, moved
from dotrack.trainers.verifier.shapes import FAMILIES, Rng


def draw_layer(known: Sequence[Mesh], radius: float, rng: Rng) -> World:
    """One layer of one shape, which is mostly a box."""
    shape = int(rng.choice(np.arange(0, len(known), len(FAMILIES) if rng.random() < 0.75 else 1)))
    rotation = from_angles(*90.0 * rng.integers(4, size=3))
    sides = radius * moved(known[shape], make_pose(rotation, np.zeros(3))).extent
    pitch, counts = sides[:2] + radius * np.exp(rng.uniform(np.log(0.015), np.log(0.3))), rng.integers(2, 5, 2)
    places = (pitch * (cell - (counts - 1) / 2) for cell in rng.permutation(list(np.ndindex(*counts))))
    poses = [make_pose(rotation, rng.normal((*place, sides[2] / 2), 0.005 * radius)) for place in places]
    meshes = [moved(known[shape].rescaled(radius), pose) for pose in poses]
    camera, view = draw_viewpoint(target := np.array([0, 0, sides[2]]), radius, rng.random() < 0.7, rng)
    meshes += draw_surroundings(5 * radius, radius, inverse(view)[:3, 3], target, rng)
    return World(meshes, [Thing(shape, radius, each) for each in poses], camera, view, 0)
