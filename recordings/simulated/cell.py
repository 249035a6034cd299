"""A robot's cell, for any mesh that stands on z = 0: a camera on a wrist, a conveyor and a heap."""

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.simulated.scene import FRAME_RATE, Body, Motion, SimulatedRecording, looking_at, placed
from dotrack.recordings.simulated.sensor import Sensor

WRIST_JUMP = 0.2
"""Metres from one frame to the next."""
_FLOOR = Body(solids.box(4.0, 4.0, 0.02), placed((0, 0, -0.02)), (150, 150, 145))
_LAYERS = 2


def on_a_wrist(mesh: Mesh, seed: int, sensor: Sensor, frames: int = 40) -> SimulatedRecording:
    """The object rests at the world's origin, and the camera jumps around it and aims a little past it."""
    rng, distance = np.random.default_rng(seed), 0.35 + 2.5 * mesh.radius
    angles = np.cumsum(rng.choice((-1, 1, 1), frames) * 2 * np.arcsin(WRIST_JUMP / 2 / distance))
    aims = mesh.centre + rng.uniform(-0.2, 0.2, (frames, 3)) * distance

    def camera(time: float) -> Floats:
        frame = min(round(time * FRAME_RATE), frames - 1)
        return looking_at(aims[frame], distance * np.array([np.cos(angles[frame]), np.sin(angles[frame]), 0.7]))

    return SimulatedRecording("Wrist", [_FLOOR, Body(mesh, np.eye(4), object_id=1)], camera, frames, sensor, seed)


def conveyor(mesh: Mesh, seed: int, sensor: Sensor, count: int = 4, frames: int = 60) -> SimulatedRecording:
    """Objects 1 to `count` pass from left to right, three radii apart and at a fifth of one a frame."""
    rng, radius = np.random.default_rng(seed), mesh.radius

    def path(place: int) -> Motion:
        yaw, aside = rng.uniform(0, 360), rng.uniform(-0.5, 0.5) * radius
        return lambda time: placed((radius * (0.2 * FRAME_RATE * time - 3 * place), aside, 0), yaw=yaw)

    bodies = [Body(mesh, path(place), object_id=1 + place) for place in range(count)]
    camera = looking_at(mesh.centre, (0.2 + 4 * radius) * np.array([0, -0.7, 0.8]))
    return SimulatedRecording("Conveyor", [_FLOOR, *bodies], camera, frames, sensor, seed)


def heap(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """One frame of 12 copies that are turned every way, and 6 above them. They are close, and do not touch."""
    rng, radius = np.random.default_rng(seed), mesh.radius
    places = [
        radius * np.array([2 * column + layer - 3, 2 * row + layer - 2, 1 + 1.4 * layer])
        for layer in range(_LAYERS)
        for column, row in np.ndindex(4 - layer, 3 - layer)
    ]
    turns = Rotation.from_quat(rng.normal(size=(len(places), 4))).as_matrix()
    bodies = [
        Body(mesh, make_pose(turn, place - turn @ mesh.centre), object_id=number)
        for number, (turn, place) in enumerate(zip(turns, places, strict=True), 1)
    ]
    camera = looking_at((0, 0, radius), (0.1 + 10 * radius) * np.array([0, -0.2, 1.0]))
    return SimulatedRecording("Heap", [_FLOOR, *bodies], camera, 1, sensor, seed)
