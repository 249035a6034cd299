"""A filter that stills a resting object, and whose lag has a bound in millimetres and not in frames."""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.rigid import advanced, from_matrix, separation, transform, twist_between, write_matrix
from dotrack.core.geometry.vectors import dot, scaled
from dotrack.core.tracking.model import TrackingModel

_RESTING_GAIN = 0.08
_SPIN_WEIGHT = 1.5
"""Radii per radian. A slim can's spin is wanted in degrees, and a millimetre of lag would be several."""


class Smoother:
    def __init__(self, model: TrackingModel, max_lag: float) -> None:
        """`max_lag` is in metres."""
        self._max_lag, self.shown = max_lag / model.radius, np.eye(4)
        spins = model.parts.symmetry.spins
        self._frame = np.hstack(
            [-model.centre / model.radius, model.radius, spins[0, 3:] if len(spins) == 1 else np.zeros(3)]
        )
        self._smooth = entry_point(smooth, self.shown, self.shown, 0.0, self._frame, self.shown)

    def carry(self, new_from_old: Floats) -> None:
        """For a camera that has moved by a (4, 4) motion. An object is then stilled in the world."""
        self.shown = new_from_old @ self.shown

    def show(self, measured: Floats, afresh: bool) -> Floats:
        """From the unit frame to the pose that users get: smoothed, in metres, and in the mesh's frame."""
        if afresh:
            self.shown = measured.copy()
        pose = np.empty((4, 4))
        self._smooth(self.shown, measured, self._max_lag, self._frame, pose)
        return pose


@kernel
def smooth(shown: Floats, measured: Floats, max_lag: float, frame: Floats, reported: Floats) -> None:
    """Move the (4, 4) unit-frame pose `shown` toward `measured`, in place, ending within `max_lag` radii of it.

    A gap d leaves a lag of d (1 - resting gain) / (1 + (d / 1.8 max_lag)^4), so noise is mostly held back, and motion
    of several times `max_lag` passes as if there were no filter. `reported` gets the result in metres and in the mesh's
    frame, by `frame`: the mesh's origin in the unit frame, the radius, and the axis of a spin or zeros.
    """
    new, old = from_matrix(measured), from_matrix(shown)
    back = twist_between(new, old)
    gap = math.hypot(separation(new, old), _SPIN_WEIGHT * dot(back[:3], (frame[4], frame[5], frame[6])))
    kept = (1.0 - _RESTING_GAIN) / (1.0 + (gap / (1.8 * max_lag + 1e-12)) ** 4)
    stilled = advanced(new, back, kept)
    write_matrix(stilled, shown)
    write_matrix(stilled, reported)
    reported[0, 3], reported[1, 3], reported[2, 3] = scaled(
        transform(stilled, (frame[0], frame[1], frame[2])), frame[3]
    )
