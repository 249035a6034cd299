"""What a tracker says of one object in one image."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Floats
from dotrack.core.tracking.score.filter import State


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
    """(6, 6), on request: of the pose's translation x, y, z in metres, and then of small turns in radians about the x,
    y and z axes of the frame that the pose is in, as in ROS. None when lost."""

    def moved(self, new_from_old: ArrayLike) -> "TrackResult":
        """The same in another frame, such as the world's for a (4, 4) `world_from_camera`."""
        if self.pose is None:
            return self
        motion, covariance = np.asarray(new_from_old, np.float64), self.covariance
        if covariance is not None:
            turn = np.kron(np.eye(2), motion[:3, :3])
            covariance = turn @ covariance @ turn.T
        return replace(self, pose=motion @ self.pose, covariance=covariance)
