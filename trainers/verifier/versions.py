"""Things that are nearly of a known shape."""

import numpy as np

from dotrack.core.geometry import solids
from dotrack.core.geometry.graphs import components
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import inverse, make_pose, unit_rows
from dotrack.core.geometry.rotations import from_vector
from dotrack.trainers.verifier.scenes import Thing, World, moved
from dotrack.trainers.verifier.shapes import Rng

_FLAT = 0.2


def with_look_alike(world: World, rng: Rng) -> World:
    """Beside the last thing, and before it in the lists. It is listed as a copy, so that it may get the same paint."""
    last = len(world.things) - 1
    thing, mesh = world.things[last], world.meshes[last]
    for _ in range(rng.integers(1, 4)):
        mesh = other_version(mesh, thing, rng)
    turn, place = from_vector(np.array([0, 0, rng.uniform(-np.pi, np.pi) * rng.integers(2)])), thing.pose[:3, 3]
    aside = thing.radius * rng.uniform(1.3, 3) * unit_rows(rng.normal(0, (1, 1, 0)))
    motion = make_pose(turn, place + aside - turn @ place)
    return world._replace(
        meshes=[*world.meshes[:last], moved(mesh, motion), *world.meshes[last:]],
        things=[*world.things[:last], thing._replace(pose=motion @ thing.pose), thing],
    )


def other_version(mesh: Mesh, thing: Thing, rng: Rng) -> Mesh:
    """Longer or shorter, with a feature more or less, or a flat picture of it on the table."""
    if rng.random() < _FLAT:
        return Mesh(mesh.vertices * (1, 1, 0.002) + (0, 0, 0.0005), mesh.triangles)
    own, kind = moved(mesh, inverse(thing.pose)), rng.integers(4)
    pieces, along = (
        components(own.triangles[:, [0, 1, 1, 2]].reshape(-1, 2), len(own.vertices)),
        np.eye(3)[rng.integers(3)],
    )
    if kind == 0:
        feature = solids.box(*thing.radius * rng.uniform(0.15, 0.6, 3))
        own = solids.merged(own, solids.shifted(feature, own.sample(1, rng)[0][0] - feature.centre))
    elif kind > 1 and pieces.max() > 0:
        own = Mesh(own.vertices, own.triangles[pieces[own.triangles[:, 0]] != rng.integers(1, pieces.max() + 1)])
    else:
        heights = own.vertices @ (along := along * rng.choice([-1, 1]))
        beyond = (heights - rng.uniform(0.2, 0.9) * heights.max()).clip(min=0)
        change = np.maximum(thing.radius * rng.uniform(0.12, 0.35) * rng.choice([-1, 1]) * (beyond > 0), -beyond)
        own = Mesh(own.vertices + change[:, None] * along, own.triangles)
    return moved(own, thing.pose)
