"""How a tracked pose has lately moved, and so how likely each next pose is. Poses are in the unit frame."""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted, kernel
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


class Step(NamedTuple):
    turn: float
    """Radians."""
    shift: float
    """Radii."""

    @property
    def is_wide_turn(self) -> bool:
        return self.turn >= WIDEST_TURN


class Motion(NamedTuple):
    last: Floats
    """(4, 4): where it was last seen."""
    expected: Floats
    """(4, 4): where its speed leads. The same array, if it is still."""
    usual: Step = Step(0.15, 0.3)
    """The mean of its recent steps. Until it has made some, it may be fast."""
    unseen: int = 0
    """Frames since it was at `last`."""

    @property
    def starts(self) -> tuple[Floats, ...]:
        """Where to look for it next: where it has stopped, and where it has gone on to if it was moving."""
        return (self.last,) if self.expected is self.last else (self.last, self.expected)

    def turned_back(self, pose: Floats) -> Floats:
        """(7, 4, 4) starts in the place of a (4, 4) pose: turned as it last was, and a little to every side of that."""
        return make_pose(_NUDGES @ self.last[:3, :3], np.tile(pose[:3, 3], (len(_NUDGES), 1)))

    def step_to(self, pose: Floats) -> Step:
        """From where it was or from where it was expected: it may have stopped."""
        return Step(*_shorter_step(pose, self.last, self.expected))

    def log_likelihood(self, step: Step, vacated: float) -> float:
        """About 0 within the reach. Beyond it, a power and not a normal law, as hands jerk and recordings skip.

        `vacated`, from 0 to 1, is how plainly the object is no longer where it was expected.
        """
        turn, shift = self._in_reaches(step)
        tail = _TAIL + (_TAIL_IF_GONE - _TAIL) * vacated
        spread = 1 + turn**4 + shift**4 * (1 + min(turn, _TOSSED) ** 4)
        return -tail * math.log(spread) - math.log1p(self.unseen / _MEMORY)

    def is_continuous(self, step: Step) -> bool:
        return not self.unseen and not step.is_wide_turn and max(self._in_reaches(step)) < _CONTINUOUS

    def is_calm(self, step: tuple[float, float] = (0.0, 0.0)) -> bool:
        """Whether this step and the recent ones are so short that following can hardly have slipped."""
        return max(*self.usual, *step) < _CALM

    def moved_to(self, pose: Floats, step: Step, is_continuous: bool) -> "Motion":
        """A leap says nothing about speed."""
        expected, (turn, shift) = np.empty((4, 4)), self.usual
        if not (is_continuous and _carry_on(self.last, pose, expected)):
            expected = pose
        usual = Step(turn + _GAIN * (min(step.turn, 0.5) - turn), shift + _GAIN * (min(step.shift, 1.0) - shift))
        return Motion(pose, expected, usual)

    def turned(self, turn: Floats) -> "Motion":
        """For the look-alike that a (4, 4) motion of the unit frame leads to."""
        return self._replace(last=self.last @ turn, expected=self.expected @ turn)

    def carried(self, new_from_old: Floats) -> "Motion":
        """For a camera that has moved by a (4, 4) motion."""
        last = new_from_old @ self.last
        return self._replace(last=last, expected=last if self.expected is self.last else new_from_old @ self.expected)

    def missed(self) -> "Motion":
        return Motion(self.last, self.last, self.usual, self.unseen + 1)

    def _in_reaches(self, step: Step) -> tuple[float, float]:
        """The reach spreads as a random walk does while the object is not seen."""
        spread, (turn, shift) = math.sqrt(1 + self.unseen), self.usual
        return step.turn / (spread * (_LEAST_REACH + 2 * turn)), step.shift / (spread * (_LEAST_REACH + 2 * shift))


@kernel
def separation_of(pose: Floats, other: Floats) -> float:
    """About how many radii the surface moves between two (4, 4) poses."""
    return separation(from_matrix(pose), from_matrix(other))


@kernel
def _shorter_step(pose: Floats, one: Floats, other: Floats) -> tuple[float, float]:
    placed, first, second = from_matrix(pose), from_matrix(one), from_matrix(other)
    return _step(placed, first if separation(placed, first) < separation(placed, second) else second)


@jitted
def _step(pose: Rigid, other: Rigid) -> tuple[float, float]:
    trace = dot(pose.x_axis, other.x_axis) + dot(pose.y_axis, other.y_axis) + dot(pose.z_axis, other.z_axis)
    return math.acos(min(max((trace - 1.0) / 2.0, -1.0), 1.0)), length(subtract(pose.origin, other.origin))


@kernel
def _carry_on(earlier: Floats, later: Floats, expected: Floats) -> bool:
    """Fill `expected` with the same step again, less the noise. Returns whether any is left."""
    before, last = from_matrix(earlier), from_matrix(later)
    share = 1.0 - _STILL / max(separation(before, last), _STILL)
    write_matrix(advanced(last, twist_between(before, last), share), expected)
    return share > 1e-9
