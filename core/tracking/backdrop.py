"""A memory of the scene from when the object was last held.

Whatever stood somewhere else at that time is not the object, however like it it looks. This holds only while the
camera stays put; when it moves, nothing matches the memory and nothing is ruled out.
"""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.sensor import depth_tolerance

_COLUMNS = 160
_UNCHANGED = 0.75


class Backdrop:
    def __init__(self, image: DepthImage, claim: Claim) -> None:
        self._step = max(image.stored.shape[1] // _COLUMNS, 1)
        self._past = image.with_pixels(image.stored[:: self._step, :: self._step].copy())
        self._claim = claim

    def held_something_else_at(self, image: DepthImage, claim: Claim) -> bool:
        """Whether the surface that `claim` holds in this image was there already, and was not the object."""
        now = image.stored[:: self._step, :: self._step]
        if now.shape != self._past.stored.shape or claim.clashes_with(self._claim):
            return False
        points: Floats = claim.points() / claim.parts.radius
        points = points[points[:, 2] > 0]
        columns, rows = np.rint(Intrinsics(*image.camera).project(points) / self._step).astype(int).T
        pixels = rows.clip(0, now.shape[0] - 1), columns.clip(0, now.shape[1] - 1)
        present, past = image.lengths(now[pixels]), self._past.lengths(self._past.stored[pixels])
        tolerance = depth_tolerance(claim.pose[2, 3], claim.parts.radius)
        telling = (np.abs(present - points[:, 2]) < 2 * tolerance) & (past > 0)
        return bool(telling.sum() >= 8 and np.mean(np.abs(present - past)[telling] < 1.5 * tolerance) > _UNCHANGED)
