"""What the belief keeps of an object besides its tracks: how well it usually fits, and how sure its turn is."""

import math
from typing import NamedTuple

from dotrack.core.compiled import jitted

_TYPICAL, _FAMILIAR = 4.0, 60
"""The detection log-odds of a right pose in simulation, and over how many sure frames an object's own are averaged."""
KEEPS_TURN, KEEPS_TURN_IF_FAST, KEEPS_TURN_IN_LEAP = 20.0, 6.0, 2.0
"""The log-odds that a track has not gone over to a look-alike in one frame."""
SETTLING = 0.4
"""What a turn gains in each frame, so that one which the texture cannot decide is soon taken as it is."""


class Habits(NamedTuple):
    usual: float = _TYPICAL
    """The detection log-odds of its sure poses."""
    sure_frames: int = 0
    allowance: float = 0.0
    """An object that has always fitted well must do so again, and one that is unlike its mesh cannot."""
    turn_lead: float = math.inf
    """The log-odds that the last pose was not a look-alike of the true one."""


@jitted
def with_sure_view(habits: Habits, detection: float) -> Habits:
    usual = habits.usual + (detection - habits.usual) / min(habits.sure_frames + 1, _FAMILIAR)
    allowance = 2 / 3 * min(max(_TYPICAL - usual, -_TYPICAL), _TYPICAL)
    return Habits(usual, habits.sure_frames + 1, allowance, habits.turn_lead)


@jitted
def with_turn_kept(habits: Habits, lead: float, texture: float) -> Habits:
    """For a frame in which no look-alike has contested a turn that had this `lead`."""
    return Habits(habits.usual, habits.sure_frames, habits.allowance, lead + (texture if texture > 0 else SETTLING))
