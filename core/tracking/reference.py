"""The clock and the world frame that an object's tracks live in. Both go on when stamps or camera poses are missing."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import inverse
from dotrack.core.tracking.motion import BEFORE_START, Moment
from dotrack.core.tracking.observation import Observation, PosedImage

_GAPS = 7
"""The usual interval is the median of so many."""


class Clock:
    def __init__(self) -> None:
        self._now, self._gaps = BEFORE_START, deque[float](maxlen=_GAPS)
        self._stamp: float | None = None

    def tick(self, stamp: float | None) -> Moment:
        """A stamp that is missing, or the same again, counts as one usual interval."""
        time, interval = self._now
        if elapsed := 0.0 if stamp is None or self._stamp is None else stamp - self._stamp:
            self._gaps.append(gap := abs(elapsed))
            if not 0.99 < gap / interval < 1.01:
                interval = sorted(self._gaps)[(len(self._gaps) - 1) // 2]
        self._now, self._stamp = Moment(time + (elapsed or interval), interval), stamp
        return self._now


class WorldFrame:
    """It is fixed in the caller's world, where the first camera was at first. So a first pose is in it as given.

    A camera whose pose is missing is taken to be where it last was.
    """

    def __init__(self) -> None:
        self._camera_from_world, self._was_posed = np.eye(4), False
        self._callers_from_world: Floats | None = None

    def place(self, observation: Observation, is_tracking: bool) -> Sequence[PosedImage]:
        """The images, with their cameras' poses in this frame."""
        if not (images := observation.images):
            return images
        was_posed, self._was_posed = self._was_posed, observation.is_posed
        if not observation.is_posed:
            return (
                images
                if self._callers_from_world is None
                else [images[0]._replace(camera_from_world=self._camera_from_world)]
            )
        # If the object was tracked while the camera moved unknown, it is the track that says where the camera is.
        if self._callers_from_world is None or (is_tracking and not was_posed):
            self._callers_from_world = inverse(images[0].camera_from_world) @ self._camera_from_world
        images = [each._replace(camera_from_world=each.camera_from_world @ self._callers_from_world) for each in images]
        self._camera_from_world = images[0].camera_from_world
        return images
