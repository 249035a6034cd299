"""How a tracked pose has lately moved, and so how likely each next pose is. Poses are in the unit frame."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, jitted, kernel
from dotrack.core.geometry.poses import make_pose, turns_to_every_side
from dotrack.core.geometry.rigid import Rigid, advanced, from_matrix, separation, twist_between, write_matrix
from dotrack.core.geometry.vectors import dot, length, subtract

_LEAST_REACH = 0.25
"""Radians and radii. Whatever rests may start to move by about this much in a frame."""
_TAIL, _TAIL_IF_GONE = 1.5, 0.35
"""What a long step costs: little, where the object has plainly left its place and so has gone somewhere."""
_TOSSED = 2.0
"""Reaches. What has leapt far has most likely kept its turn, but one wider than this is as likely as any other."""
_CONTINUOUS = 2.5
"""A step of more reaches than this is a leap..."""
WIDEST_TURN = math.radians(45)
"""...and so is a turn by more than this, however fast the object moves: it could be to a look-alike."""
_MEMORY = 20
"""After so many frames unseen, the last pose says half as much about the next."""
_CALM = 0.15
"""Radians and radii. Half of what the fine maps learn to undo."""
_GAIN = 0.25
"""Of each step in the usual one."""
_STILL = 0.06
"""Radii. This much of every move may be noise, and is not carried on. So a speed that no image confirms dies away."""
_NUDGES = turns_to_every_side(math.radians(25))
"""As far as the fine maps reach."""


Pace = tuple[float, float]
"""Radians and radii a frame."""
Measures = tuple[float, float, float, bool, bool, Pace, bool]
"""A `Step`'s fields as a kernel gives them. The last says whether there is an `onward`."""


class Step(NamedTuple):
    """To a pose, from where the object was or from where it was expected: it may have stopped."""

    turn: float
    """Radians."""
    shift: float
    """Radii."""
    surprise: float
    """About 0 within the reach. Beyond it, a power and not a normal law, as hands jerk and recordings skip."""
    is_continuous: bool
    is_calm: bool
    """Whether it and the recent ones are so short that following can hardly have slipped."""
    usual: Pace
    """The mean of the recent steps, with this one."""
    onward: Floats | None
    """(4, 4): where the same step again leads, less the noise. None if that leaves nothing."""

    @classmethod
    def of(cls, measures: Measures, onward: Floats) -> "Step":
        """From what `measure_step` has returned and filled."""
        return cls(*measures[:-1], onward if measures[-1] else None)

    @property
    def is_wide_turn(self) -> bool:
        return self.turn >= WIDEST_TURN


FROM_NOWHERE = Step(math.pi, math.inf, math.inf, False, False, (math.inf, math.inf), None)


class Motion(NamedTuple):
    last: Floats
    """(4, 4): where it was last seen."""
    expected: Floats
    """(4, 4): where its speed leads. The same array, if it is still."""
    usual: Pace = (0.15, 0.3)
    """The mean of its recent steps. Until it has made some, it may be fast."""
    unseen: int = 0
    """Frames since it was at `last`."""

    @property
    def is_calm(self) -> bool:
        return max(self.usual) < _CALM

    @property
    def starts(self) -> tuple[Floats, ...]:
        """Where to look for it next: where it has stopped, and where it has gone on to if it was moving."""
        return (self.last,) if self.expected is self.last else (self.last, self.expected)

    @property
    def far_starts(self) -> tuple[Floats, ...]:
        """As `starts`, for the coarse maps. They reach so far that two which are close lead to one pose."""
        return (self.last,) if separation_of(self.last, self.expected) < _CALM else self.starts

    def turned_back(self, pose: Floats) -> Floats:
        """(7, 4, 4) starts in the place of a (4, 4) pose: turned as it last was, and a little to every side of that."""
        return make_pose(_NUDGES @ self.last[:3, :3], np.tile(pose[:3, 3], (len(_NUDGES), 1)))

    def step_to(self, pose: Floats) -> Step:
        """All poses must be contiguous."""
        onward = np.empty((4, 4))
        arguments = pose, self.last, self.expected, self.usual, self.unseen, onward
        return Step.of(entry_point(_measure_step, *arguments)(*arguments), onward)

    def log_likelihood(self, step: Step, vacated: float) -> float:
        """`vacated`, from 0 to 1, is how plainly the object is no longer where it was expected."""
        return step_likelihood(step.surprise, self.unseen, vacated)

    def turned(self, turn: Floats) -> "Motion":
        """For the look-alike that a (4, 4) motion of the unit frame leads to."""
        return self._replace(last=self.last @ turn, expected=self.expected @ turn)

    def carried(self, new_from_old: Floats) -> "Motion":
        """For a camera that has moved by a (4, 4) motion."""
        last = new_from_old @ self.last
        return self._replace(last=last, expected=last if self.expected is self.last else new_from_old @ self.expected)

    def missed(self) -> "Motion":
        return Motion(self.last, self.last, self.usual, self.unseen + 1)


def separation_of(pose: Floats, other: Floats) -> float:
    """About how many radii the surface moves between two contiguous (4, 4) poses."""
    return entry_point(_separation, pose, other)(pose, other)


@kernel
def _separation(pose: Floats, other: Floats) -> float:
    return separation(from_matrix(pose), from_matrix(other))


@jitted
def step_likelihood(surprise: float, unseen: int, vacated: float) -> float:
    return -(_TAIL + (_TAIL_IF_GONE - _TAIL) * vacated) * surprise - math.log1p(unseen / _MEMORY)


@jitted
def measure_step(pose: Floats, last: Floats, expected: Floats, usual: Pace, unseen: int, onward: Floats) -> Measures:
    """It fills the (4, 4) `onward` if there is one. A leap has none, as it says nothing about speed."""
    usual_turn, usual_shift = usual
    now, before, led = from_matrix(pose), from_matrix(last), from_matrix(expected)
    turn, shift = _turn_and_shift(now, before if separation(now, before) < separation(now, led) else led)
    turns, shifts = _in_reaches(turn, usual_turn, unseen), _in_reaches(shift, usual_shift, unseen)
    surprise = math.log(1 + turns**4 + shifts**4 * (1 + min(turns, _TOSSED) ** 4))
    is_continuous = unseen == 0 and turn < WIDEST_TURN and max(turns, shifts) < _CONTINUOUS
    is_calm = is_continuous and max(turn, shift, usual_turn, usual_shift) < _CALM
    usual = usual_turn + _GAIN * (min(turn, 0.5) - usual_turn), usual_shift + _GAIN * (min(shift, 1.0) - usual_shift)
    return turn, shift, surprise, is_continuous, is_calm, usual, is_continuous and _carry_on(before, now, onward)


_measure_step = kernel(measure_step)


@jitted
def _turn_and_shift(pose: Rigid, other: Rigid) -> tuple[float, float]:
    trace = dot(pose.x_axis, other.x_axis) + dot(pose.y_axis, other.y_axis) + dot(pose.z_axis, other.z_axis)
    return math.acos(min(max((trace - 1.0) / 2.0, -1.0), 1.0)), length(subtract(pose.origin, other.origin))


@jitted
def _in_reaches(size: float, usual: float, unseen: int) -> float:
    """The reach spreads as a random walk does while the object is not seen."""
    return size / (math.sqrt(1 + unseen) * (_LEAST_REACH + 2 * usual))


@jitted
def _carry_on(before: Rigid, now: Rigid, onward: Floats) -> bool:
    """Fill `onward` with the same step again, less the noise. Returns whether any is left."""
    share = 1.0 - _STILL / max(separation(before, now), _STILL)
    if share > 1e-9:
        write_matrix(advanced(now, twist_between(before, now), share), onward)
    return share > 1e-9
