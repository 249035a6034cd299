"""How exact depth cameras are. The figures cover structured light, stereo and time of flight."""

from typing import TypeVar

from dotrack.core.arrays import Array
from dotrack.core.compiled import inlined

Distance = TypeVar("Distance", float, Array)


@inlined
def tolerance_at(distance: Distance) -> Distance:
    """How far apart two measurements of one surface may be. Both are in metres."""
    return 0.003 + 0.004 * distance * distance
