"""What every pose writer takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from dotrack.core.arrays import Floats
from dotrack.core.geometry.rotations import to_quaternion
from dotrack.core.tracking.result import TrackResult
from dotrack.recordings.source import Source


@dataclass(frozen=True)
class FramePoses:
    number: int
    time: float
    results: Mapping[str, TrackResult]
    """By object name."""

    def moved(self, new_from_old: Floats) -> "FramePoses":
        return FramePoses(
            self.number, self.time, {name: each.moved(new_from_old) for name, each in self.results.items()}
        )

    def found(self) -> dict[str, Floats]:
        """The poses of the objects that are not lost."""
        return {name: result.pose for name, result in self.results.items() if result.pose is not None}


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
    frame_id: str = "camera_depth_optical_frame"
    """The frame that the poses are in."""
    in_world: bool = False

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
