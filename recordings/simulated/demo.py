"""The demo: a kettle that is carried behind a board, a hat, a printed can that spins, and a clamp that depth misses."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.paints import wood
from dotrack.recordings.simulated.scene import FRAME_RATE, Body, SimulatedRecording, looking_at, placed

DEMO_OBJECTS = {"kettle": 1, "hat": 2, "can": 3, "clamp": 4}
"""The bundled model of each object, and its id among the reference poses."""
_SECONDS = 12.0


def demo_recording() -> SimulatedRecording:
    """Its last frame leads into its first, so it can loop."""
    bodies = [
        *room(),
        *clutter(),
        Body(solids.box(0.27, 0.015, 0.39), placed((0.215, -0.13, 0)), (110, 125, 150)),
        Body(shapes.kettle(), _kettle_path, (205, 210, 220), DEMO_OBJECTS["kettle"]),
        Body(shapes.hat(), _hat_path, (150, 105, 70), DEMO_OBJECTS["hat"]),
        Body(shapes.can(), _can_path, shapes.CAN_PRINT, DEMO_OBJECTS["can"]),
        Body(shapes.clamp(), _clamp_path, (32, 32, 36), DEMO_OBJECTS["clamp"], returns_light=False),
    ]
    return SimulatedRecording("Demo", bodies, looking_at((0, 0, 0.11), (0, -0.85, 0.52)), round(_SECONDS * FRAME_RATE))


def room() -> list[Body]:
    """A table whose top is z = 0, before a wall."""
    woods = wood((212, 178, 132)), wood((202, 167, 121)), wood((208, 172, 128))
    planks = [Body(solids.box(1.5, 0.12, 0.03), placed((0, 0.12 * row, -0.03)), woods[row % 3]) for row in range(-4, 5)]
    return [*planks, Body(solids.box(4, 0.05, 2.5), placed((0, 0.8, -1)), (226, 229, 226))]


def clutter() -> list[Body]:
    bottle = solids.lathe(np.array([(0.036, 0), (0.036, 0.14), (0.014, 0.19), (0.014, 0.24), (0, 0.24)]))
    bowl = solids.lathe(np.array([(0.04, 0), (0.07, 0.025), (0.085, 0.06), (0.08, 0.06), (0.04, 0.008), (0, 0.008)]))
    return [
        Body(solids.box(0.19, 0.06, 0.26), placed((-0.42, 0.36, 0), yaw=20), (215, 90, 70)),
        Body(solids.box(0.22, 0.16, 0.035), placed((0.0, 0.36, 0), yaw=-12), (70, 110, 175)),
        Body(solids.box(0.19, 0.13, 0.03), placed((0.01, 0.36, 0.035), yaw=10), (235, 200, 95)),
        Body(bottle, placed((-0.21, 0.4, 0)), (80, 150, 105)),
        Body(bowl, placed((0.44, 0.33, 0)), (235, 235, 230)),
        Body(solids.cylinder(0.038, 0.1), placed((0.25, 0.38, 0)), (190, 75, 105)),
        Body(solids.ball(0.036), placed((-0.03, -0.05, 0)), (240, 150, 55)),
        Body(solids.box(0.09, 0.06, 0.04), placed((0.2, -0.27, 0), yaw=35), (90, 160, 170)),
    ]


def _kettle_path(time: float) -> Floats:
    phase = 2 * np.pi * time / _SECONDS
    position = (-0.03 - 0.3 * np.cos(phase), 0.08 + 0.04 * np.sin(phase), 0.14 + 0.035 * np.sin(3 * phase))
    return placed(position, yaw=np.degrees(phase) - 20, pitch=28 * np.sin(2 * phase), roll=12 * np.sin(3 * phase))


def _hat_path(time: float) -> Floats:
    phase = 2 * np.pi * time / _SECONDS
    return placed((-0.24 + 0.04 * np.sin(2 * phase), -0.16 + 0.02 * np.cos(phase), 0), yaw=-30 + 50 * np.sin(phase))


def _can_path(time: float) -> Floats:
    return placed((0.31, -0.25, 0), yaw=720 * time / _SECONDS)


def _clamp_path(time: float) -> Floats:
    phase = 2 * np.pi * time / _SECONDS
    return placed((0.02 + 0.02 * np.sin(phase), -0.29, 0), yaw=25 * np.sin(2 * phase))
