"""Single pictures for finding things in. Some of the things are other versions of their shapes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.geometry.mesh import Mesh
from dotrack.trainers.verifier.clips import Script, Shot, draw_set, filmed
from dotrack.trainers.verifier.scenes import photograph
from dotrack.trainers.verifier.shapes import Rng
from dotrack.trainers.verifier.versions import other_version

_ALTERED, _VERSIONS = 0.45, 0.5
"""Shares: of the pictures, and of the things in those."""


class Still(NamedTuple):
    shot: Shot
    as_meshed: Array
    """The depth that there would be if every thing had its own shape."""
    altered: list[int]


def draw_still(known: Sequence[Mesh], rng: Rng) -> Still:
    world = usual = draw_set(known, rng)
    altered = []
    if rng.random() < _ALTERED:
        altered, meshes = np.flatnonzero(rng.random(len(world.things)) < _VERSIONS).tolist(), list(world.meshes)
        for index in altered:
            meshes[index] = other_version(meshes[index], world.things[index], rng)
        world = world._replace(meshes=meshes)
    shot = next(filmed(world, Script(1, 0.0, 0.0), rng))
    return Still(shot, shot.scene.depth if world is usual else photograph(usual).depth, altered)
