"""The reported velocity: a mean of the differences of poses, which gives way to any that stands out of the noise.

So a resting object has next to none, a steady one has its mean, and one that accelerates has no lag.
"""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.poses import make_pose
from dotrack.core.geometry.rigid import Rigid, rotate, twist_between
from dotrack.core.geometry.rotations import from_vector
from dotrack.core.geometry.vectors import Vector, add, dot, scaled, subtract, vector_at

_MEAN, _LAST, _CHANGE, _VARIANCE, STATE_COLUMNS = 0, 3, 6, 9, 10
"""Columns of the state: three vectors and a number, in metres a second. Its rows are for translation and rotation."""
_LEAST_GAIN = 0.1
_STANDS_OUT = 2.5
"""Deviations of the noise. A difference that is so far from the mean gets half its way."""
_FIRST_NOISE = 0.0005
"""Metres a frame, until the noise has been measured."""


@jitted
def update_velocity(
    last: Rigid, pose: Rigid, radius: float, elapsed: float, steps: int, state: Floats
) -> tuple[Vector, Vector]:
    """The centre's linear and angular velocity in the world, after a track's `steps`-th step. It updates `state`."""
    twist = twist_between(last, pose)
    if steps == 0:
        state[:, :_VARIANCE] = 0.0
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    if steps == 1:
        state[:, _VARIANCE] = (_FIRST_NOISE / elapsed) ** 2
    linear = _filtered(scaled(rotate(last, twist[3:]), 1.0 / elapsed), steps, state, 0)
    return linear, scaled(_filtered(scaled(rotate(last, twist[:3]), radius / elapsed), steps, state, 1), 1.0 / radius)


@inlined
def _filtered(measured: Vector, steps: int, state: Floats, row: int) -> Vector:
    mean, change = vector_at(state, row, _MEAN), subtract(measured, vector_at(state, row, _LAST))
    # A third difference has hardly any smooth motion in it, and ten times the noise's variance in a first one.
    jerk, variance = subtract(change, vector_at(state, row, _CHANGE)), state[row, _VARIANCE]
    if steps > 2:
        variance += max(_LEAST_GAIN, 1 / (steps + 1)) * (min(dot(jerk, jerk) / 10, 9 * variance) - variance)
    gap, state[row, _VARIANCE] = subtract(measured, mean), max(variance, 1e-10)
    ratio = (dot(gap, gap) / (_STANDS_OUT**2 * state[row, _VARIANCE])) ** 2
    update = scaled(gap, max(_LEAST_GAIN, 1 / steps, ratio / (1.0 + ratio)))
    for axis in range(3):
        state[row, _MEAN + axis] += update[axis]
        state[row, _LAST + axis], state[row, _CHANGE + axis] = measured[axis], change[axis]
    # A difference is the velocity of half a frame ago.
    return add(mean, scaled(update, 1.5 if steps > 1 else 1.0))


def extrapolated(pose: Floats, velocity: Floats, seconds: float) -> Floats:
    """Along the screw motion of a (6,) velocity, so that it does not matter where the mesh has its origin."""
    shift, rotation = seconds * velocity[:3], seconds * velocity[3:]
    angle, across = max(float(np.linalg.norm(rotation)), 1e-4), np.cross(rotation, shift)
    # The exponential map of SE(3).
    shift = shift + (1 - math.cos(angle)) / angle**2 * across
    shift += (angle - math.sin(angle)) / angle**3 * np.cross(rotation, across)
    return make_pose(from_vector(rotation) @ pose[:3, :3], pose[:3, 3] + shift)
