"""The motion model: where a track is expected at a given time, and how surprising the step to a pose is.

Poses are (4, 4) `world_from_body`, contiguous and in metres. Steps are in radians and the body's radii, so that one set
of constants serves objects of every size.
"""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, inlined, jitted, kernel
from dotrack.core.geometry.rigid import Rigid, Twist, advanced, in_units, separation, twist_between, write_scaled
from dotrack.core.geometry.vectors import dot, length, scaled, subtract

WIDEST_ROTATION = math.radians(45)
"""A step that rotates by more is a jump, however fast the object moves: it could be to a near-symmetric pose."""
TAIL = 1.5
"""The power by which a surprising step is unlikely."""
CALM_STEP = 0.15
"""Half of what DO's fine maps learn to undo."""
_LEAST_RANGE = 0.25
"""An object at rest may start to move by about this much in a frame."""
_CONTINUOUS = 2.5
"""A step of more than so many expected ranges is a jump."""
_TOSSED = 2.0
"""What has jumped far has most likely kept its orientation, but a rotation of more ranges is as likely as any other."""
_GAIN = 0.25
"""Of each step in the usual one."""
_NOISE = 0.06
"""This much of every move is not extrapolated. So a speed that no image confirms dies away."""
_LONGEST_GAP, _HORIZON = 4.0, 30.0
"""Frames. Over dropped ones, a step's range widens up to the first, and motion is extrapolated up to the second."""
_AT_REST = (0.0,) * 6


class Moment(NamedTuple):
    time: float
    """Seconds since the first observation. It runs backward where the stamps do."""
    interval: float
    """The usual seconds from one observation to the next."""


BEFORE_START = Moment(-1 / 30, 1 / 30)
"""Observations that have no time keep this interval."""


class Step(NamedTuple):
    """To a pose, from where the object was or from where it was predicted, whichever is nearer: it may have stopped."""

    rotation: float
    shift: float
    surprise: float
    """About 0 within the expected range. Beyond it, a power law and not a normal one, as hands jerk."""
    frames: float
    """How many usual intervals it took."""
    is_continuous: bool
    """Otherwise it is a pose jump."""
    is_calm: bool
    """Whether it and the recent ones are so short that tracking can hardly have slipped."""
    usual: tuple[float, float]
    velocity: Twist
    speed: float
    """These three are the `Motion`'s after this step."""

    @property
    def is_wide_rotation(self) -> bool:
        return self.rotation >= WIDEST_ROTATION


FROM_NOWHERE = Step(math.pi, math.inf, math.inf, 1.0, False, False, (0.15, 0.3), _AT_REST, 0.0)


class Motion(NamedTuple):
    pose: Floats
    """Where the object was last seen..."""
    radius: float
    time: float = BEFORE_START.time
    """...and when, in seconds."""
    velocity: Twist = _AT_REST
    speed: float = 0.0
    """Per second: a twist in the body's frame, and about how far it moves the surface."""
    usual: tuple[float, float] = FROM_NOWHERE.usual
    """The mean rotation and shift of its recent steps. Until it has made some, it may be fast."""
    is_missed: bool = False
    """Whether it has since been looked for in vain."""

    @property
    def is_calm(self) -> bool:
        return max(self.usual) < CALM_STEP

    def is_sudden(self, step: Step) -> bool:
        """Whether a step is longer than its recent ones by more than noise, however short it is."""
        return step.rotation + step.shift > _NOISE + sum(self.usual)

    def predict(self, now: Moment) -> Floats:
        """At constant velocity. It is `pose` itself if the move would be within the noise."""
        if self.speed * abs(now.time - self.time) <= _NOISE:
            return self.pose
        entry_point(_predict, self, now, predicted := np.empty((4, 4)))(self, now, predicted)
        return predicted

    def missed(self) -> "Motion":
        return Motion(self.pose, self.radius, self.time, usual=self.usual, is_missed=True)

    def starts(self, now: Moment) -> list[Floats]:
        """Where it has stopped, and where it has gone on to if it was moving."""
        predicted = self.predict(now)
        return [self.pose] if predicted is self.pose else [self.pose, predicted]

    def step_to(self, pose: Floats, now: Moment) -> Step:
        return Step(*entry_point(_measure_step, self, now, pose)(self, now, pose))


def distance_between(pose: Floats, other: Floats, radius: float) -> float:
    """About how many radii the surface moves from one pose to the other."""
    return entry_point(_distance, pose, other, 1.0)(pose, other, radius)


@kernel
def _distance(pose: Floats, other: Floats, radius: float) -> float:
    return separation(in_units(pose, radius), in_units(other, radius))


@kernel
def _predict(motion: Motion, now: Moment, predicted: Floats) -> None:
    write_scaled(_extrapolate(motion, now), motion.radius, predicted)


@jitted
def _extrapolate(motion: Motion, now: Moment) -> Rigid:
    horizon = _HORIZON * now.interval
    elapsed = min(max(now.time - motion.time, -horizon), horizon)
    share = 1.0 - _NOISE / max(motion.speed * abs(elapsed), _NOISE)
    return advanced(in_units(motion.pose, motion.radius), motion.velocity, share * elapsed)


@kernel
def _measure_step(
    motion: Motion, now: Moment, matrix: Floats
) -> tuple[float, float, float, float, bool, bool, tuple[float, float], Twist, float]:
    """A `Step`'s fields."""
    pose, last, elapsed = in_units(matrix, motion.radius), in_units(motion.pose, motion.radius), now.time - motion.time
    predicted, frames = _extrapolate(motion, now), max(abs(elapsed) / now.interval, 1.0)
    rotation, shift = _rotation_and_shift(
        pose, last if separation(pose, last) < separation(pose, predicted) else predicted
    )
    # The range spreads as a random walk does.
    spread = math.sqrt(frames if motion.is_missed else min(frames, _LONGEST_GAP))
    usual_rotation, usual_shift = motion.usual
    rotated = rotation / (spread * (_LEAST_RANGE + 2 * usual_rotation))
    moved = shift / (spread * (_LEAST_RANGE + 2 * usual_shift))
    surprise = math.log(1 + rotated**4 + moved**4 * (1 + min(rotated, _TOSSED) ** 4))
    is_continuous = not motion.is_missed and rotation < WIDEST_ROTATION and max(rotated, moved) < _CONTINUOUS
    is_calm = is_continuous and max(rotation, shift, usual_rotation, usual_shift) < CALM_STEP
    usual = _toward(usual_rotation, min(rotation, 0.5)), _toward(usual_shift, min(shift, 1.0))
    # A jump says nothing about speed, and nor do two stamps that came in a burst.
    rate = is_continuous / math.copysign(max(abs(elapsed), now.interval / 4), elapsed)
    twist = twist_between(last, pose)
    velocity = scaled(twist[:3], rate) + scaled(twist[3:], rate)
    speed = separation(last, pose) * abs(rate)
    return rotation, shift, surprise, frames, is_continuous, is_calm, usual, velocity, speed


@inlined
def _toward(mean: float, value: float) -> float:
    return mean + _GAIN * (value - mean)


@jitted
def _rotation_and_shift(pose: Rigid, other: Rigid) -> tuple[float, float]:
    trace = dot(pose.x_axis, other.x_axis) + dot(pose.y_axis, other.y_axis) + dot(pose.z_axis, other.z_axis)
    return math.acos(min(max((trace - 1.0) / 2.0, -1.0), 1.0)), length(subtract(pose.origin, other.origin))
