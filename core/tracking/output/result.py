"""What a tracker says of one object in one image."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Floats
from dotrack.core.tracking.observation import check_time
from dotrack.core.tracking.output.velocity import extrapolated
from dotrack.core.tracking.tracks import State


@dataclass(frozen=True, eq=False)
class TrackResult:
    state: State
    score: float
    """How well the pose agrees with the image, from 0 to 1; 0 when lost."""
    pose: Floats | None
    """(4, 4) `camera_from_object` in metres, in the frame of the mesh file; None when lost."""
    ms: float
    """The time that this object took in this frame."""
    confidence: float = 0.0
    """The probability that the pose is right, up to the object's reported symmetries; 0 when lost."""
    track: int = 0
    """Stays the same while one pose follows from the last, and changes whenever the object is taken up afresh."""
    covariance: Floats | None = None
    """(6, 6), on request: of the pose's translation x, y, z in metres, and then of small rotations in radians about
    the x, y and z axes of the frame that the pose is in, as in ROS. None when lost."""
    velocity: Floats | None = None
    """(6,): of the mesh's origin in metres a second, and then about the x, y and z axes in radians a second, in the
    frame that the pose is in. It is zero in a track's first frame, and None when lost."""
    time: float = 0.0
    """Seconds: the `time` that was given for this frame, or else the count of earlier frames over 30."""

    def moved(self, new_from_old: ArrayLike) -> "TrackResult":
        """The same in another frame, such as the world's for a (4, 4) `world_from_camera`."""
        if self.pose is None:
            return self
        motion, both = np.asarray(new_from_old, np.float64), np.zeros((6, 6))
        both[:3, :3] = both[3:, 3:] = motion[:3, :3]
        covariance = None if self.covariance is None else both @ self.covariance @ both.T
        velocity = None if self.velocity is None else both @ self.velocity
        return replace(self, pose=motion @ self.pose, covariance=covariance, velocity=velocity)

    def pose_at(self, time: float) -> Floats | None:
        """The (4, 4) pose that its velocity leads to at a time in seconds, on the clock of `time`. None when lost."""
        if self.pose is None or self.velocity is None:
            return self.pose
        return extrapolated(self.pose, self.velocity, check_time(time) - self.time)
