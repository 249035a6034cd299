"""Hard situations for any mesh, with known poses: for the tests and the benchmarks. The object's id is 1.

Each takes a mesh that stands on z = 0, and a seed that varies the poses and the noise. The camera stands back as far as
the object's size asks.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose, unit_rows
from dotrack.recordings.simulated.demo import clutter, room
from dotrack.recordings.simulated.paints import Paint, Rgb, printed
from dotrack.recordings.simulated.scene import FRAME_RATE, Body, Motion, SimulatedRecording, looking_at, placed
from dotrack.recordings.simulated.sensor import Sensor

GONE = range(15, 75)
"""The frames in which the object cannot be seen, in the trials where it goes and comes back."""
_BLUE = 90, 140, 220

Trial = Callable[[Mesh, int, Sensor], SimulatedRecording]


def toy() -> Mesh:
    """5 cm long, with no symmetry."""
    cab = solids.shifted(solids.box(0.02, 0.03, 0.018), (0.015, 0, 0.022))
    return solids.merged(
        solids.box(0.05, 0.034, 0.022), cab, solids.shifted(solids.ball(0.012), (-0.012, 0.004, 0.016))
    )


def at_rest(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    rng = np.random.default_rng(seed)
    pose = placed((rng.uniform(-0.15, -0.1), rng.uniform(0.08, 0.12), 0), yaw=rng.uniform(0, 360))
    return _recording("At rest", mesh, pose, [], 60, seed, sensor)


def without_object(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """A hand waves over the clutter, and the object is far behind the camera."""
    path = _wandering(solids.ball(0.03), (0, -0.1, 0.15), seed)
    return _recording("No object", mesh, placed((0, -9, 0)), _hand(0.03, path), 60, seed, sensor)


def tumbling(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """Fast: up to 12 degrees and 0.4 radii a frame."""
    path = _wandering(mesh, (0, 0, 0.06 + mesh.radius), seed, speed=8)
    return _recording("Tumbling", mesh, path, [], 90, seed, sensor)


def in_fingers(mesh: Mesh, seed: int, sensor: Sensor, frames: int = 90) -> SimulatedRecording:
    """Fingers lie across the side that faces the camera, and hide about half of a small object."""
    path = _wandering(mesh, (0, -0.1, 0.08 + mesh.radius), seed)

    def grip(time: float) -> Floats:
        return make_pose(placed((0, 0, 0), roll=-25)[:3, :3], (path(time) @ (*mesh.centre, 1))[:3])

    return _recording("In fingers", mesh, path, _hand(mesh.radius, grip), frames, seed, sensor)


def half_outside(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """It drifts to the image's right border, and stays there from frame 30 on."""
    path, camera = _wandering(mesh, (0, 0, 0.06 + mesh.radius), seed, sway=0), _camera(mesh)
    distance = (camera @ path(0) @ (*mesh.centre, 1))[2]
    border = distance * (sensor.width - sensor.intrinsics.cx) / sensor.intrinsics.fx
    return _recording(
        "Half outside", mesh, lambda time: placed((border * min(time, 1), 0, 0)) @ path(time), [], 90, seed, sensor
    )


def hidden_and_back(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """A board hides it for two seconds, and it is 30 cm away and turned by 60 degrees when the board goes."""
    before, after = _two_places(mesh, seed)

    def board(time: float) -> Floats:
        return placed((-0.15, -mesh.radius - 0.04, 0 if _frame(time) in GONE else -9))

    cover = Body(solids.box(2 * mesh.radius + 0.1, 0.01, 3.2 * mesh.radius + 0.14), board)
    return _recording(
        "Hidden", mesh, lambda time: before if _frame(time) < GONE.stop else after, [cover], 95, seed, sensor
    )


def gone_and_back(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """It is out of the picture for two seconds, and then 30 cm away and turned by 60 degrees."""
    before, after = _two_places(mesh, seed)

    def path(time: float) -> Floats:
        return placed((0, -9, 0)) if _frame(time) in GONE else before if _frame(time) < GONE.start else after

    return _recording("Gone", mesh, path, [], 95, seed, sensor)


def spinning(mesh: Mesh, seed: int, sensor: Sensor, paint: Rgb | Paint | None = None) -> SimulatedRecording:
    """Printed, unless it is given a `paint`. It turns twice about its z axis, at up to 5 degrees a frame."""
    tilt = placed((-0.1, -0.1, 0.06), *np.random.default_rng(seed).uniform((0, -25, -25), (360, 25, 25)))

    def path(time: float) -> Floats:
        return tilt @ placed((0, 0, 0), yaw=90 * time - 30 * np.sin(2 * time))

    return _recording("Spinning", mesh, path, [], 240, seed, sensor, paint or label(mesh, seed))


def sliding(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """It slides and turns on the table, at up to 7 mm and 3 degrees a frame. Every other pair of seeds prints it."""
    yaw, phase = np.random.default_rng(seed).uniform(0, (360, 2 * np.pi))

    def path(time: float) -> Floats:
        position = -0.14 + 0.09 * np.sin(2.2 * time + phase), -0.17 + 0.04 * np.sin(1.7 * time), 0
        return placed(position, yaw=yaw + 60 * np.sin(1.5 * time))

    return _recording("Sliding", mesh, path, [], 90, seed, sensor, label(mesh, seed) if seed // 2 % 2 else _BLUE)


def crossing(mesh: Mesh, seed: int, sensor: Sensor) -> SimulatedRecording:
    """It is blue, and object 2 is the same in red. Each goes behind a board, and comes out where the other went in."""
    rng = np.random.default_rng(seed)
    speeds, yaws = rng.uniform(0.14, 0.2, 2), rng.uniform(0, 360, 2)

    def path(index: int, way: int) -> Motion:
        def place(time: float) -> Floats:
            x = way * min(speeds[index] * time - 0.25, 0.25)
            return placed((x, 0.06 + way * 1.1 * mesh.radius * np.exp(-((x / 0.1) ** 2)), 0), yaw=yaws[index])

        return place

    board = Body(solids.box(0.2, 0.01, 2 * mesh.radius + 0.13), placed((0, -0.12, 0)), (110, 125, 110))
    return _recording(
        "Crossing", mesh, path(0, 1), [board, Body(mesh, path(1, -1), (215, 60, 50), 2)], 110, seed, sensor
    )


def label(mesh: Mesh, seed: int) -> Paint:
    """A print in three inks, such as a tin or a carton has."""
    return printed((235, 230, 215), [(200, 40, 35), (30, 70, 150), (25, 25, 25)], 0.3 * mesh.radius, seed)


def _frame(time: float) -> int:
    return round(time * FRAME_RATE)


def _two_places(mesh: Mesh, seed: int) -> tuple[Floats, Floats]:
    yaw, (x, y, _) = np.random.default_rng(seed).uniform(0, 360), mesh.centre
    centred = placed((-x, -y, 0))
    return placed((-0.15, 0.05, 0), yaw=yaw) @ centred, placed((0.15, 0.05, 0), yaw=yaw + 60) @ centred


def _wandering(mesh: Mesh, home: tuple[float, float, float], seed: int, speed: float = 1, sway: float = 1) -> Motion:
    """Turning about its centre at 45 degrees a second times `speed`, and swaying about `home`."""
    rng = np.random.default_rng(seed)
    start, axis, centre = Rotation.from_quat(rng.normal(size=4)), unit_rows(rng.normal(size=3)), mesh.centre
    reach = sway * np.array([mesh.radius, 0.5 * mesh.radius, 0.02])

    def path(time: float) -> Floats:
        rotation = (Rotation.from_rotvec(axis * np.radians(45) * speed * time) * start).as_matrix()
        return make_pose(rotation, home + reach * np.sin(speed * time * np.array([1.4, 1.1, 0.9])) - rotation @ centre)

    return path


def _hand(radius: float, path: Motion) -> list[Body]:
    """Two fingers in front of a ball of this radius, a thumb behind, and a palm and an arm to its right."""
    ahead = -0.8 * radius - 0.006

    def finger(y: float, z: float, tip: float) -> Mesh:
        rod = solids.tube(np.linspace((tip, z), (radius + 0.05, 1.3 * z), 4), np.array([0.007, 0.0085, 0.009, 0.01]))
        return solids.shifted(rod, (0, y, 0))

    arm = solids.tube(np.linspace((radius + 0.04, 0), (radius + 0.4, -0.06), 4), np.array([0.04, 0.03, 0.035, 0.04]))
    fingers = finger(ahead, 0.009, -0.3 * radius), finger(ahead, -0.012, -0.5 * radius), finger(-ahead, 0, 0)
    return [Body(solids.merged(arm, *fingers), path, (225, 175, 145))]


def _camera(mesh: Mesh) -> Floats:
    distance = max(0.55, 3.6 * mesh.radius + 0.3)
    return looking_at((0, 0, 0.05 + 0.5 * mesh.radius), (0, -0.85 * distance, 0.1 + 0.5 * distance))


def _recording(
    name: str,
    mesh: Mesh,
    place: Floats | Motion,
    others: Sequence[Body],
    frames: int,
    seed: int,
    sensor: Sensor,
    paint: Rgb | Paint = _BLUE,
) -> SimulatedRecording:
    bodies = [*room(), *clutter(), *others, Body(mesh, place, paint, object_id=1)]
    return SimulatedRecording(name, bodies, _camera(mesh), frames, sensor, seed)
