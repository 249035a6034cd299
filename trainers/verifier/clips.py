"""A few frames of one world in colour, while the camera and the light move, and things move, come and go."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import inverse, make_pose, unit_rows
from dotrack.core.geometry.rotations import from_vector
from dotrack.trainers.verifier.packing import draw_layer
from dotrack.trainers.verifier.paints import Paints, draw_paints
from dotrack.trainers.verifier.pictures import ColourCamera, Lamp, take_picture
from dotrack.trainers.verifier.scenes import SHAPE, Scene, Thing, World, draw_world, in_front_of, moved, photograph
from dotrack.trainers.verifier.shapes import Rng

_AWAY = make_pose(np.eye(3), (0.0, 0.0, -50.0))
_NEAREST = 2.2
"""A thing's radii."""
_ROUGHNESSES = 1.0, 1.0, 1.0, 2.5
"""The last is a scan's."""
_PACKED = 0.1
_TREMBLE = 0.001
"""Radians. With none, a still camera would give the same pixels again."""


class Script(NamedTuple):
    """What happens from one frame to the next."""

    frames: int
    turn: float
    """Radians by which the camera circles the last thing..."""
    stir: float = 0.0
    """...and radians and radii by which that moves by itself."""
    leaves: float = 0.0
    returns: float = 1.0
    """The chances that a mesh goes away, and that it comes back."""
    relights: float = 0.12
    """The chance of another light."""
    has_hand: bool = False
    """Whether one passes in front of the last thing."""
    pans: int = 0
    """For so many frames the camera turns aside. The last thing is then near the image's border, in or out."""


class Shot(NamedTuple):
    scene: Scene
    colour: Bytes
    paints: Paints
    things: list[Thing]
    """As in the scene, but also those that are away are in their places."""


def draw_clip(known: Sequence[Mesh], script: Script, rng: Rng) -> Iterator[Shot]:
    return filmed(draw_set(known, rng), script, rng)


def draw_set(known: Sequence[Mesh], rng: Rng) -> World:
    world = _maybe_closer(draw_world(known, rng, rng.choice(_ROUGHNESSES)), rng)
    return draw_layer(known, world.things[-1].radius, rng) if rng.random() < _PACKED else world


def filmed(world: World, script: Script, rng: Rng) -> Iterator[Shot]:
    centre, view, turn = world.things[-1].pose[:3, 3], world.view, script.turn
    if script.has_hand:
        world.meshes.append(in_front_of(world.things[-1], inverse(view)[:3, 3], rng))
    paints, lamp, camera = draw_paints(world, rng), Lamp.draw(rng), ColourCamera.draw(rng)
    orbit = _about(centre, turn * unit_rows(rng.normal(0, (0.25, 0.25, 1))))
    is_carried = rng.random() < 0.4  # then it is the things that turn, under the lamp
    pan = _to_border(world, rng) / max(script.pans, 1)
    for frame, (motions, is_away) in enumerate(_happenings(world, script, rng)):
        things = [each._replace(pose=view @ own @ each.pose) for each, own in zip(world.things, motions, strict=False)]
        motions = np.where(is_away[:, None, None], _AWAY, motions)
        moment, frames = _rearranged(world._replace(view=view), motions), paints.frames.copy()
        frames[:-1] = frames[:-1] @ np.linalg.inv(motions)
        scene = photograph(moment)
        yield Shot(
            scene, take_picture(moment, scene, paints._replace(frames=frames), lamp, camera, rng), paints, things
        )
        aside = rng.normal(pan * (frame < script.pans), _TREMBLE + 0.08 * min(turn, 0.4))
        view = _about(np.zeros(3), aside) @ view @ orbit
        lamp = lamp._replace(direction=orbit[:3, :3].T @ lamp.direction) if is_carried else lamp
        lamp = lamp.changed(rng.uniform(0.2, 1.5) if rng.random() < script.relights else 0.3 * turn, rng)


def _to_border(world: World, rng: Rng) -> Floats:
    """A rotation vector."""
    thing, side = world.things[-1], rng.normal(size=2)
    column, row = (1 + side / np.abs(side).max()) * SHAPE[::-1] / 2
    seen = world.view[:3] @ thing.pose[:, 3]
    border = world.camera.back_project(column, row, np.ones(()))
    turn = Rotation.align_vectors(border, seen)[0].as_rotvec()
    return np.asarray(turn + rng.normal(0, 0.4) * thing.radius / np.linalg.norm(seen) * unit_rows(turn))


def _maybe_closer(world: World, rng: Rng) -> World:
    """Than depth cameras like."""
    view, thing = world.view.copy(), world.things[-1]
    if rng.random() < 0.4:
        seen = view[:3] @ thing.pose[:, 3]
        distance = max(rng.uniform(0.3, 0.9) * seen[2], _NEAREST * thing.radius)
        view[:3, 3] += distance * np.array([*rng.normal(0, 0.15, 2), 1]) - seen
    return world._replace(view=view)


def _happenings(world: World, script: Script, rng: Rng) -> Iterator[tuple[Floats, Array]]:
    """For each frame and each mesh: its (4, 4) motion in the world since the start, and whether it is away."""
    count, last, thing = len(world.meshes), len(world.things) - 1, world.things[-1]
    motions, is_away, movers = np.tile(np.eye(4), (count, 1, 1)), np.zeros(count, bool), [last, last + world.holders]
    velocity, middle = rng.normal(0, 0.5, (2, 3)), rng.uniform(0.3, 0.8) * script.frames
    sweep = thing.radius * rng.uniform(0.2, 0.8) * unit_rows(rng.normal(size=2)) @ world.view[:2, :3]
    for frame in range(script.frames):
        draws = rng.random(count)
        was_away, is_away = is_away, np.where(is_away, draws > script.returns, draws < script.leaves)
        place = motions[last, :3] @ thing.pose[:, 3]
        if was_away[last] and not is_away[last] and rng.random() < 0.6:  # it comes back elsewhere
            rotation = Rotation.random(None, rng).as_rotvec() * (1 if world.holders else (0, 0, 1.5))
            motions[movers] = _about(place, rotation, thing.radius * rng.normal(0, (1.2, 1.2, 0))) @ motions[last]
        if script.has_hand:
            motions[-1, :3, 3] = (frame - middle) * sweep
        yield motions, is_away
        velocity = 0.9 * velocity + rng.normal(0, 0.22, (2, 3))
        velocity[1, 2] = abs(velocity[1, 2]) if place[2] <= thing.pose[2, 3] else velocity[1, 2]  # above the table
        rotation, shift = script.stir * velocity
        motions[movers] = _about(motions[last, :3] @ thing.pose[:, 3], rotation, thing.radius * shift) @ motions[last]


def _about(centre: Floats, rotation: Floats, shift: Floats | float = 0.0) -> Floats:
    matrix = from_vector(rotation)
    return make_pose(matrix, centre - matrix @ centre + shift)


def _rearranged(world: World, motions: Floats) -> World:
    things = [each._replace(pose=own @ each.pose) for each, own in zip(world.things, motions, strict=False)]
    return world._replace(meshes=list(map(moved, world.meshes, motions)), things=things)
