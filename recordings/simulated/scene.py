"""A recording that is rendered on demand from meshes that move along known paths. The world's z axis is up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Bytes, Floats, Floats32
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose, unit_rows
from dotrack.core.geometry.render import render, window_on
from dotrack.core.geometry.rotations import from_angles
from dotrack.recordings.capture import Capture
from dotrack.recordings.recording import Recording
from dotrack.recordings.simulated.paints import Paint, Rgb
from dotrack.recordings.simulated.sensor import Sensor

FRAME_RATE = 30.0

Motion = Callable[[float], Floats]
"""Seconds -> a (4, 4) pose."""


@dataclass(frozen=True, eq=False)
class Body:
    mesh: Mesh
    place: Floats | Motion
    """`world_from_mesh`, fixed or moving."""
    colour: Rgb | Paint = (180, 180, 180)
    object_id: int | None = None
    """Set on the bodies whose poses the recording gives as its reference."""
    returns_light: bool = True
    """If not, it is a hole in the depth, as deep black is."""

    def pose_at(self, time: float) -> Floats:
        return self.place(time) if callable(self.place) else self.place


def placed(position: ArrayLike, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0) -> Floats:
    """`world_from_mesh`, with the angles in degrees."""
    return make_pose(from_angles(roll, pitch, yaw), position)


def looking_at(target: ArrayLike, eye: ArrayLike) -> Floats:
    """`camera_from_world` for an upright camera."""
    forward = unit_rows(np.asarray(target, float) - np.asarray(eye, float))
    right = unit_rows(np.cross(forward, (0, 0, 1)))
    rotation = np.array([right, np.cross(forward, right), forward])
    return make_pose(rotation, -rotation @ np.asarray(eye))


class SimulatedRecording(Recording):
    """A frame is the same every time that it is read."""

    format = "simulation"
    simulated = True

    def __init__(
        self,
        name: str,
        bodies: Sequence[Body],
        camera_from_world: Floats | Motion,
        frames: int,
        sensor: Sensor | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(f"{name} (simulated)")
        self.numbers = range(frames)
        self._bodies, self._camera_from_world = bodies, camera_from_world
        self._sensor, self._seed = sensor or Sensor(), seed
        self._backdrop: tuple[Floats32, Bytes] | None = None

    @property
    def has_reference(self) -> bool:
        return True

    def _capture(self, number: int, with_colour: bool) -> Capture:
        time, sensor, rng = number / FRAME_RATE, self._sensor, np.random.default_rng((self._seed, number))
        moments = sensor.colour.moments(time, 1 / FRAME_RATE) if with_colour else []
        drawn = {moment: self._scene_at(moment, moment in moments) for moment in {time, *moments}}
        depth = sensor.measure(drawn[time][0], rng) * ~self._unlit(time, drawn[time][0])
        colour = sensor.colour.develop([drawn[moment][1] for moment in moments], time, rng) if moments else None
        return Capture(time, depth, 0.001, Lens(sensor.intrinsics), colour)

    def reference_poses(self, number: int) -> dict[int, Floats]:
        return {
            body.object_id: self._camera_at(number / FRAME_RATE) @ body.pose_at(number / FRAME_RATE)
            for body in self._bodies
            if body.object_id is not None
        }

    def _unlit(self, time: float, depth: Floats32) -> Array:
        is_unlit = np.zeros(depth.shape, bool)
        for body in (each for each in self._bodies if not each.returns_light):
            pose = self._camera_at(time) @ body.pose_at(time)
            window, camera = window_on(body.mesh, pose, self._sensor.intrinsics, depth.shape)
            is_unlit[window] |= render(body.mesh, pose, camera, depth[window].shape).depth <= depth[window]
        return is_unlit

    def _camera_at(self, time: float) -> Floats:
        return self._camera_from_world(time) if callable(self._camera_from_world) else self._camera_from_world

    def _moves(self, body: Body) -> bool:
        """In the picture."""
        return callable(body.place) or callable(self._camera_from_world)

    def _scene_at(self, time: float, with_colour: bool) -> tuple[Floats32, Bytes]:
        depth, colour = (layer.copy() for layer in self._still_life())
        for body in self._bodies:
            if self._moves(body):
                self._draw(body, time, depth, colour if with_colour else None)
        return depth, colour

    def _still_life(self) -> tuple[Array, Array]:
        """The bodies that do not move, drawn once."""
        if self._backdrop is None:
            shape = self._sensor.height, self._sensor.width
            depth, colour = np.full(shape, np.inf, np.float32), np.full((*shape, 3), 40, np.uint8)
            for body in self._bodies:
                if not self._moves(body):
                    self._draw(body, 0.0, depth, colour)
            self._backdrop = depth, colour
        return self._backdrop

    def _draw(self, body: Body, time: float, depth: Floats32, colour: Bytes | None) -> None:
        pose, sensor = self._camera_at(time) @ body.pose_at(time), self._sensor
        window, camera = window_on(body.mesh, pose, sensor.intrinsics, depth.shape)
        rendering = render(body.mesh, pose, camera, depth[window].shape)
        nearer = rows, columns = np.nonzero(rendering.depth < depth[window])
        depth[window][nearer] = distances = rendering.depth[nearer]
        if colour is None:
            return
        if callable(body.colour):
            # A row for each coordinate, as NumPy is slow over rows of three.
            points = np.linalg.inv(camera.matrix) @ np.array([columns * distances, rows * distances, distances])
            own = body.colour((pose[:3, :3].T @ (points - pose[:3, 3:])).T)
        else:
            own = np.array(body.colour, float)
        normals = body.mesh.normals @ pose[:3, :3].T
        colour[window][nearer] = sensor.colour.shade(own, normals, rendering.triangle[nearer])
