"""A filter that stills a resting object, and whose lag has a bound in millimetres and not in frames."""

import math

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted
from dotrack.core.geometry.rigid import Rigid, advanced, rescaled, separation, twist_between
from dotrack.core.geometry.vectors import dot, vector_at

_RESTING_GAIN = 0.08
_SPIN_WEIGHT = 1.5
"""Radii per radian. A slim can's spin is wanted in degrees, and a millimetre of lag would be several."""


@jitted
def smoothed(shown: Rigid, measured: Rigid, radius: float, spins: Floats, max_lag: float) -> Rigid:
    """`shown`, moved toward `measured` and to within `max_lag` metres of it. `spins` are as in `Symmetry`.

    A gap d leaves a lag of d (1 - resting gain) / (1 + (d / 1.8 max_lag)^4), so noise is mostly held back, and motion
    of several times `max_lag` passes as if there were no filter.
    """
    new, old = rescaled(measured, 1.0 / radius), rescaled(shown, 1.0 / radius)
    back = twist_between(new, old)
    spin = dot(back[:3], vector_at(spins, 0, 3)) if len(spins) == 1 else 0.0
    gap = radius * math.hypot(separation(new, old), _SPIN_WEIGHT * spin)
    return rescaled(advanced(new, back, (1.0 - _RESTING_GAIN) / (1.0 + (gap / (1.8 * max_lag + 1e-12)) ** 4)), radius)
