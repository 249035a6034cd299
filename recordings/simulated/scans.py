"""The three ways in which people show an object to a scanner, with known poses. The object's id is 1.

Each takes a mesh that stands on z = 0 around the z axis. Without a `paint`, every other pair of seeds prints it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.demo import clutter, room
from dotrack.recordings.simulated.paints import Paint, Rgb, printed
from dotrack.recordings.simulated.scene import FRAME_RATE, Body, Motion, SimulatedRecording, looking_at, placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.recordings.simulated.trials import label

_PLAIN, _SKIN = (90, 140, 220), (215, 165, 135)
_FRAMES = 150


def walk_around(
    mesh: Mesh, seed: int, sensor: Sensor, paint: Rgb | Paint | None = None, frames: int = _FRAMES
) -> SimulatedRecording:
    """A hand-held camera goes once around it and a little more, rising and falling."""
    yaw, *phases = np.random.default_rng(seed).uniform(0, 360, 4)

    def camera(time: float) -> Floats:
        done = time * FRAME_RATE / frames
        shake = 0.03 * _distance(mesh) * np.sin(time * np.array([4.1, 5.3, 3.2]) + phases)
        return _camera(mesh, 380 * done, 36 + 12 * np.sin(4 * np.pi * done), mesh.centre + shake)

    table = Body(solids.box(1.5, 1.1, 0.03), placed((0, 0, -0.03)), room()[0].colour)
    floor = Body(solids.box(8, 8, 0.01), placed((0, 0, -0.75)), (120, 118, 115))
    bodies = [table, floor, *_beside(mesh), _object(mesh, placed((0, 0, 0), yaw), seed, paint)]
    return SimulatedRecording("Walk around", bodies, camera, frames, sensor, seed)


def on_turntable(
    mesh: Mesh, seed: int, sensor: Sensor, paint: Rgb | Paint | None = None, frames: int = _FRAMES
) -> SimulatedRecording:
    """It turns once and a little more, off the middle of a plate, before a camera that stands still."""
    yaw, height = np.random.default_rng(seed).uniform(0, 360), 0.02

    def turn(time: float) -> Floats:
        return placed((0, 0, 0), yaw + 380 * time * FRAME_RATE / frames)

    def path(time: float) -> Floats:
        return turn(time) @ placed((0.1 * mesh.radius, 0, height))

    plate = Body(solids.cylinder(1.5 * mesh.radius + 0.04, height), turn, (70, 70, 75))
    bodies = [*room(), *_beside(mesh), plate, _object(mesh, path, seed, paint)]
    camera = _camera(mesh, 0, 33, mesh.centre + np.array([0, 0, height]))
    return SimulatedRecording("Turntable", bodies, camera, frames, sensor, seed)


def in_hand(
    mesh: Mesh, seed: int, sensor: Sensor, paint: Rgb | Paint | None = None, frames: int = _FRAMES
) -> SimulatedRecording:
    """Held from the first frame on, it rolls over once between a thumb and two fingers, and swings to both sides."""
    start = placed((0, 0, 0), np.random.default_rng(seed).uniform(0, 360))[:3, :3]
    home = np.array([0, 0, 0.08 + 1.3 * mesh.radius])
    sampled = (mesh.sample(3000, np.random.default_rng(0))[0] - mesh.centre) @ start.T

    def wrist(time: float) -> Floats:
        done = time * FRAME_RATE / frames
        sway = 0.25 * mesh.radius * np.sin(time * np.array([1.4, 1.1, 0.9]))
        return placed(home + sway, yaw=40 * np.sin(4 * np.pi * done))

    def grip(time: float) -> Floats:
        return wrist(time) @ placed((0, 0, 0), roll=380 * time * FRAME_RATE / frames)

    def path(time: float) -> Floats:
        return grip(time) @ make_pose(start, -start @ mesh.centre)

    bodies = [*room(), *_beside(mesh), Body(_hand_on(sampled), grip, _SKIN), _object(mesh, path, seed, paint)]
    return SimulatedRecording("In a hand", bodies, _camera(mesh, 0, 30, home), frames, sensor, seed)


WAYS = walk_around, on_turntable, in_hand


def demo_scan() -> SimulatedRecording:
    """A painted kettle on a turntable."""
    flowers = printed((238, 236, 228), [(40, 90, 170), (215, 70, 60), (70, 150, 90)], 0.035, seed=1)
    return on_turntable(shapes.kettle(), 0, Sensor(), flowers, frames=240)


def _object(mesh: Mesh, place: Floats | Motion, seed: int, paint: Rgb | Paint | None) -> Body:
    return Body(mesh, place, paint or (label(mesh, seed) if seed // 2 % 2 else _PLAIN), object_id=1)


def _beside(mesh: Mesh) -> Sequence[Body]:
    """The clutter that leaves it room."""
    return [each for each in clutter() if np.linalg.norm(each.pose_at(0)[:2, 3]) > 1.5 * mesh.radius + 0.16]


def _distance(mesh: Mesh) -> float:
    return 0.27 + 2.2 * mesh.radius


def _camera(mesh: Mesh, azimuth: float, elevation: float, target: Floats) -> Floats:
    """The angles are in degrees."""
    back = Rotation.from_euler("xz", (-elevation, azimuth), degrees=True).apply((0, -1, 0))
    return looking_at(target, target + _distance(mesh) * back)


def _hand_on(points: Floats) -> Mesh:
    """An arm along x, with three fingertips on the end of what has these (N, 3) points."""
    end = points[points[:, 0] > points[:, 0].max() - 0.015]
    wrist = np.array([end[:, 0].max() + 0.06, *end.mean(axis=0)[1:]])
    arm = solids.tube(np.array([(0, 0), (0.05, 0), (0.1, 0), (0.6, 0)]), np.array([0.025, 0.04, 0.03, 0.04]))
    parts = [solids.shifted(arm, wrist)]
    for angle in np.radians([0, 150, 205]):
        outward = np.array([0, np.cos(angle), np.sin(angle)])
        near = end[np.linalg.norm(end - end.mean(axis=0), axis=1) < 0.05]
        near = near if len(near) else end
        tip = near[np.argmax(near @ outward)] + 0.007 * outward
        knuckle = (tip + wrist) / 2 + 0.02 * outward
        joints = np.vstack([np.linspace(tip, knuckle, 7), np.linspace(knuckle, wrist, 7)])
        parts += [solids.shifted(solids.ball(0.008), joint - (0, 0, 0.008)) for joint in joints]
    return solids.merged(*parts)
