"""A memory of the scene from when the object was last held.

Whatever stood somewhere else at that time is not the object, however like it it looks. This holds only while the
camera stays put; when it moves, nothing matches the memory and nothing is ruled out.
The memory also shows which side the object stood on: see `footing.py`.
"""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.camera import Pinhole, project
from dotrack.core.geometry.depth import DepthImage, depth_at, depth_image
from dotrack.core.geometry.vectors import vector_at
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.scene.support_face import TIPPED, Floors, is_tipped
from dotrack.core.tracking.sensor import depth_tolerance

_COLUMNS, _INTERVAL = 160, 15
_FEWEST_TELLING, _UNCHANGED = 8, 0.75


class StaticScene:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._frames_noted = parts, 0
        self._memory: tuple[DepthImage, Claim] | None = None
        self._ups: Floats | None = None
        self._floors: Floors | None = None

    def note(self, image: DepthImage, pose: Floats, is_calm: bool) -> None:
        """For each frame in which the object is surely at this pose. Unless that `is_calm`, the memory is outdated."""
        if self._frames_noted % _INTERVAL == 0 or not is_calm:
            self._memory, self._ups = (_thinned(image), Claim(self._parts, pose)), None
        self._frames_noted += 1

    def against_support_face(self, image: DepthImage, pose: Floats) -> float:
        """The log-odds against a pose that stands on another side than the object did."""
        if self._memory is None:
            return 0.0
        if self._ups is None:
            self._ups = Floors(self._parts, self._memory[0]).ups(self._memory[1].pose)
        if not len(self._ups):
            return 0.0
        if self._floors is None or self._floors.image is not image:
            self._floors = Floors(self._parts, image)
        return TIPPED * is_tipped(self._parts, self._ups, self._floors.ups(pose))

    def rules_out(self, image: DepthImage, pose: Floats) -> bool:
        """Whether the surface that a pose holds in this image was there already, and was not the object."""
        if self._memory is None:
            return False
        (then, held), step, claim = self._memory, _step_for(image), Claim(self._parts, pose)
        if image.stored[::step, ::step].shape != then.stored.shape:
            return False
        points, tolerance = claim.points() / self._parts.radius, depth_tolerance(pose[2, 3], self._parts.radius)
        arguments = image, then, step, points, float(tolerance)
        return entry_point(_is_unchanged, *arguments)(*arguments) and not claim.clashes_with(held)


@kernel
def _is_unchanged(now: DepthImage, then: DepthImage, step: int, points: Floats, tolerance: float) -> bool:
    """At those of (N, 3) points that are measured now. `then` has only every `step`-th row and column."""
    telling = unchanged = 0
    for index in range(len(points)):
        column, row = project(then.camera, vector_at(points, index, 0))
        column, row = np.floor(column + 0.5), np.floor(row + 0.5)
        present, past = depth_at(now, step * column, step * row), depth_at(then, column, row)
        if past > 0.0 and abs(present - points[index, 2]) < 2 * tolerance:
            telling, unchanged = telling + 1, unchanged + (abs(present - past) < 1.5 * tolerance)
    return telling >= _FEWEST_TELLING and unchanged > _UNCHANGED * telling


def _step_for(image: DepthImage) -> int:
    return int(max(image.stored.shape[1] // _COLUMNS, 1))


def _thinned(image: DepthImage) -> DepthImage:
    """A copy, as the caller may reuse its buffer."""
    step = _step_for(image)
    camera = Pinhole(*[value / step for value in image.camera])
    return depth_image(image.stored[::step, ::step].copy(), image.scale, camera, image.limit)
