"""Log-odds, in which all evidence about a pose adds up."""

import math

from dotrack.core.compiled import inlined

TRACKING, UNCERTAIN = math.log(0.75 / 0.25), math.log(0.4 / 0.6)
"""The log-odds from which a pose has each state."""
UNLIKELY, HOPELESS = -3.0, -7.0
"""Below the first a pose will not be reported, and below the second it is not worth refining either."""
SURE_CHANCE = 0.99
SURE = math.log(SURE_CHANCE / (1 - SURE_CHANCE))
"""From here on, no other pose is even tried."""
REAPPEARS = math.log(1 / 3)
"""The prior that an object is in view after it was looked for in vain. The verifier assumes even odds."""
TYPICAL = 4.0
"""The detection score of a right pose in simulation."""
MESH_ERROR = math.log(20)
"""A mesh's own errors can make one near-symmetric pose fit better than another by up to so much."""
SETTLING = 0.4
"""What an orientation gains in each frame, so that one which the texture cannot decide is soon taken as it is."""


@inlined
def chance(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@inlined
def ramp(value: float, low: float, high: float) -> float:
    """A threshold with no edge: 0 up to `low`, and 1 from `high` on."""
    return 0.0 if value <= low else 1.0 if value >= high else (value - low) / (high - low)
