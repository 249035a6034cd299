"""What every pose writer takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from dotrack.core.arrays import Floats
from dotrack.core.geometry.rotations import to_quaternion
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.recordings.source import Source

UNNAMED_CAMERA = "camera_depth_optical_frame"
"""The frame of poses in a bag, where their source names none."""


@dataclass(frozen=True)
class FramePoses:
    number: int
    time: float
    results: Mapping[str, TrackResult]
    """By object name."""
    nanoseconds: int = 0
    """The time as ROS stamped it, or 0."""

    def moved(self, new_from_old: Floats) -> "FramePoses":
        return replace(self, results={name: each.moved(new_from_old) for name, each in self.results.items()})

    def found(self) -> dict[str, Floats]:
        """The poses of the objects that are not lost."""
        return {name: result.pose for name, result in self.results.items() if result.pose is not None}

    def held(self) -> dict[str, Floats]:
        """Those that are `tracking`: all that may go where nothing can mark a doubt."""
        return {name: pose for name, pose in self.found().items() if self.results[name].state is State.TRACKING}

    @property
    def time_in_digits(self) -> str:
        """Seconds. A float holds a Unix time to a quarter of a microsecond only."""
        return "{}.{:09d}".format(*divmod(self.nanoseconds, 10**9)) if self.nanoseconds else f"{self.time:.6f}"


@dataclass(frozen=True)
class Subjects:
    """What the poses will be of."""

    source: Source
    names: tuple[str, ...]
    object_ids: Mapping[str, int] = field(default_factory=dict)
    """By name, for those whose id in the recording is known. A further copy, as in `name#2`, has its first's."""
    may_grow: bool = False
    """Whether copies may turn up that `names` lacks."""
    with_covariance: bool = False
    with_velocity: bool = False
    world: str = ""
    """The name of the frame that the poses are in, unless that is the camera's."""

    @property
    def frame_id(self) -> str:
        """Empty for a camera's frame that has no name."""
        return self.world or self.source.frame_id

    @property
    def extras(self) -> list[str]:
        """The fields that were asked for, which only some formats have room for."""
        return ["covariance"] * self.with_covariance + ["velocity"] * self.with_velocity

    @property
    def are_several(self) -> bool:
        return len(self.names) > 1 or self.may_grow


class PoseWriter(Protocol):
    def write(self, poses: FramePoses) -> None:
        """They survive a kill once this returns."""

    def close(self) -> None: ...


def position_and_quaternion(pose: Floats) -> list[float]:
    """x y z qx qy qz qw."""
    return [*pose[:3, 3].tolist(), *to_quaternion(pose[:3, :3]).tolist()]


def family_of(name: str) -> str:
    """What a copy is named after: "kettle" for "kettle#2". It is empty for any other name."""
    return name.rpartition("#")[0]
