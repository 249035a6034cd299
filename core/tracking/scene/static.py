"""A snapshot of the scene from when the object was last surely tracked.

Whatever stood somewhere else at that time is not the object, however like it it looks. This holds only while the
camera stays put; when it moves, nothing matches the snapshot and nothing is ruled out.
"""

from functools import cached_property

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.camera import Pinhole, project
from dotrack.core.geometry.depth import DepthImage, depth_at, depth_image
from dotrack.core.geometry.vectors import vector_at
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.scene.support_face import OTHER_FACE, Floors, is_on_other_face
from dotrack.core.tracking.sensor import depth_tolerance

_COLUMNS = 160
_FEWEST_TELLING, _UNCHANGED = 8, 0.75


class Snapshot:
    def __init__(self, parts: Parts, image: DepthImage, pose: Floats) -> None:
        """Of an image with the object at a (4, 4) pose."""
        self._parts, self._image, self._claim = parts, _thinned(image), Claim(parts, pose)

    @cached_property
    def _ups(self) -> Floats:
        return Floors(self._parts, self._image).ups(self._claim.pose)

    def against_support_face(self, floors: Floors, pose: Floats) -> float:
        """The log-odds against a pose that stands on these floors with another side than the object did."""
        return OTHER_FACE * is_on_other_face(self._parts, self._ups, floors.ups(pose)) if len(self._ups) else 0.0

    def rules_out(self, image: DepthImage, pose: Floats) -> bool:
        """Whether the surface that a pose holds in this image was there already, and was not the object."""
        then, held, step, claim = self._image, self._claim, _step_for(image), Claim(self._parts, pose)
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
