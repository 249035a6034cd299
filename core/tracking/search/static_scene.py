"""A memory of the scene from when the object was last held.

Whatever stood somewhere else at that time is not the object, however like it it looks. This holds only while the
camera stays put; when it moves, nothing matches the memory and nothing is ruled out.
"""

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.sensor import depth_tolerance

_COLUMNS, _INTERVAL = 160, 15
_UNCHANGED = 0.75


class StaticScene:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._frames_noted = parts, 0
        self._memory: tuple[DepthImage, Claim] | None = None

    def note(self, image: DepthImage, pose: Floats) -> None:
        """For each frame in which the object is surely at this pose."""
        if self._frames_noted % _INTERVAL == 0:
            self._memory = image.with_pixels(_thinned(image)[0].copy()), Claim(self._parts, pose)
        self._frames_noted += 1

    def rules_out(self, image: DepthImage, pose: Floats) -> bool:
        """Whether the surface that a pose holds in this image was there already, and was not the object."""
        if self._memory is None:
            return False
        (then, held), (now, step), claim = self._memory, _thinned(image), Claim(self._parts, pose)
        if now.shape != then.stored.shape or claim.clashes_with(held):
            return False
        points: Floats = claim.points() / claim.parts.radius
        points = points[points[:, 2] > 0]
        columns, rows = np.rint(Intrinsics(*image.camera).project(points) / step).astype(int).T
        pixels = rows.clip(0, now.shape[0] - 1), columns.clip(0, now.shape[1] - 1)
        present, past = image.lengths(now[pixels]), then.lengths(then.stored[pixels])
        tolerance = depth_tolerance(claim.pose[2, 3], claim.parts.radius)
        telling = (np.abs(present - points[:, 2]) < 2 * tolerance) & (past > 0)
        return bool(telling.sum() >= 8 and np.mean(np.abs(present - past)[telling] < 1.5 * tolerance) > _UNCHANGED)


def _thinned(image: DepthImage) -> tuple[Array, int]:
    step = max(image.stored.shape[1] // _COLUMNS, 1)
    return image.stored[::step, ::step], step
