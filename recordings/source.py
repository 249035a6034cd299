"""What cameras and recordings have in common: they give frames."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from typing_extensions import Self

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.recordings.transforms import TransformTree


class Stamp(NamedTuple):
    """A ROS image's header."""

    nanoseconds: int
    frame_id: str
    arrival: float = 0.0
    """For a live one: `time.perf_counter` when it came."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Free of lens distortion, and seen from the depth camera."""

    number: int
    """The source's own frame number."""
    time: float
    """Seconds, on the source's own clock."""
    depth: Array
    """(H, W) as the sensor gave it, along z; 0 where nothing was measured."""
    depth_scale: float
    """Metres per unit of `depth`."""
    intrinsics: Intrinsics
    colour: Bytes | None = None
    """(H, W, 3) RGB, aligned with `depth`."""
    margin: tuple[int, int] = (0, 0)
    """The columns on the left and the rows on top that undistortion added, to keep a wide lens's whole view."""
    stamp: Stamp | None = None

    @property
    def nanoseconds(self) -> int:
        return self.stamp.nanoseconds if self.stamp else 0


class Source(ABC):
    """A camera or a recording. Close it when done, or use it in a `with` block."""

    name: str
    simulated = False
    live = False
    dropped = 0
    """Frames that were not delivered: a camera's that came too fast, or a recording's that were damaged."""

    @abstractmethod
    def frames(
        self,
        start: int | None = None,
        stride: int = 1,
        count: int | None = None,
        *,
        with_colour: bool = True,
        stop: threading.Event | None = None,
    ) -> Generator[Frame, None, None]:
        """Every `stride`-th frame from the one numbered `start` on, until there are `count` or `stop` is set."""

    @property
    def has_depth(self) -> bool:
        """If not, its frames' depth is all 0, and they come with colour whether that is asked for or not."""
        return True

    @property
    def frame_id(self) -> str:
        """What ROS calls the camera's optical frame, or nothing."""
        return ""

    def frame_name(self, number: int) -> str:
        """The stem for a file that belongs to this frame."""
        return f"{number:06d}"

    def mask(self, number: int) -> Array | None:
        """(H, W), 0 for the background and a value of its own for each object, where the source has masks."""
        return None

    def transforms(self) -> TransformTree:
        """Its tf."""
        raise InputError(f"{self.name} has no tf, as ROS bags and topics do; for a fixed camera, give --camera-pose")

    @property
    def has_reference(self) -> bool:
        """Whether there are reference poses. Asking reads none of them."""
        return False

    def reference_poses(self, number: int) -> dict[int, Floats]:
        """The recording's own `camera_from_object` poses at a frame, by object id, in metres."""
        return {}

    def reference_pose(self, number: int, object_id: int) -> Floats:
        poses = self.reference_poses(number)
        if object_id not in poses:
            known = f"it has objects {', '.join(map(str, sorted(poses)))}" if poses else "it has none there"
            raise InputError(f"{self.name}: no reference pose for object {object_id} at frame {number}; {known}")
        return poses[object_id]

    def close(self) -> None:  # noqa: B027 (a folder holds nothing open)
        """Let go of the file or the device."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def frame_rate(times: Sequence[float]) -> float | None:
    """Frames a second, from the times of the last few. None while they are too few to tell."""
    return (len(times) - 1) / (times[-1] - times[0]) if len(times) > 5 else None
