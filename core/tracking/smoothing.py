"""A filter that stills a resting object, and whose lag has a bound in millimetres and not in frames."""

from dotrack.core.arrays import Floats
from dotrack.core.compiled import kernel
from dotrack.core.rigid import advanced, from_matrix, separation, twist_between, write_matrix

_RESTING_GAIN = 0.08


@kernel
def smooth(shown: Floats, measured: Floats, max_lag: float) -> None:
    """Move the (4, 4) unit-frame pose `shown` toward `measured`, in place, ending within `max_lag` radii of it.

    A gap d leaves a lag of d (1 - resting gain) / (1 + (d / 1.8 max_lag)^4), so noise is mostly held back, and motion
    of several times `max_lag` passes as if there were no filter.
    """
    new, old = from_matrix(measured), from_matrix(shown)
    kept = (1.0 - _RESTING_GAIN) / (1.0 + (separation(new, old) / (1.8 * max_lag + 1e-12)) ** 4)
    write_matrix(advanced(new, twist_between(new, old), kept), shown)
