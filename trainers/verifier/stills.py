"""Single pictures for finding things in. Some of the things are packed, and some are other versions of their shapes."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.geometry.rotations import from_angles
from dotrack.trainers.verifier.clips import Script, Shot, draw_set, filmed
from dotrack.trainers.verifier.scenes import Thing, World, draw_surroundings, draw_viewpoint, moved, photograph
from dotrack.trainers.verifier.shapes import FAMILIES, Rng
from dotrack.trainers.verifier.versions import other_version

_PACKED, _ALTERED, _VERSIONS = 0.1, 0.5, 0.5
"""Shares: of the pictures, of the other pictures, and of the things in those."""


class Still(NamedTuple):
    shot: Shot
    as_meshed: Array
    """The depth that there would be if every thing had its own shape."""
    altered: list[int]


def draw_still(known: Sequence[Mesh], rng: Rng) -> Still:
    world = usual = draw_set(known, rng)
    altered = []
    if rng.random() < _PACKED:
        world = usual = _packed(known, world.things[-1].radius, rng)
    elif rng.random() < _ALTERED:
        altered, meshes = np.flatnonzero(rng.random(len(world.things)) < _VERSIONS).tolist(), list(world.meshes)
        for index in altered:
            meshes[index] = other_version(meshes[index], world.things[index], rng)
        world = world._replace(meshes=meshes)
    shot = next(filmed(world, Script(1, 0.0, 0.0), rng))
    return Still(shot, shot.scene.depth if world is usual else photograph(usual).depth, altered)


def _packed(known: Sequence[Mesh], radius: float, rng: Rng) -> World:
    """One layer of one shape, which is mostly a box."""
    shape = int(rng.choice(np.arange(0, len(known), len(FAMILIES) if rng.random() < 0.75 else 1)))
    rotation = from_angles(*90.0 * rng.integers(4, size=3))
    sides = radius * moved(known[shape], make_pose(rotation, np.zeros(3))).extent
    pitch, counts = sides[:2] + radius * np.exp(rng.uniform(np.log(0.015), np.log(0.3))), rng.integers(2, 5, 2)
    places = (pitch * (cell - (counts - 1) / 2) for cell in itertools.product(*map(range, counts)))
    poses = [make_pose(rotation, rng.normal((*place, sides[2] / 2), 0.005 * radius)) for place in places]
    meshes = [moved(known[shape].rescaled(radius), pose) for pose in poses]
    camera, view = draw_viewpoint(target := np.array([0, 0, sides[2]]), radius, rng.random() < 0.7, rng)
    meshes += draw_surroundings(5 * radius, radius, inverse(view)[:3, 3], target, rng)
    return World(meshes, [Thing(shape, radius, each) for each in poses], camera, view, 0)
