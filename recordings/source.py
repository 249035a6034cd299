"""What every recording gives: frames, by their own numbers."""

import bisect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.camera import Intrinsics
from dotrack.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Frame:
    number: int
    """The recording's own frame number."""
    time: float
    """Seconds."""
    depth: Array
    """(H, W) as the sensor gave it, along z; 0 where nothing was measured."""
    depth_scale: float
    """Metres per unit of `depth`."""
    intrinsics: Intrinsics
    colour: Bytes | None = None
    """(H, W, 3) RGB, aligned with `depth`."""


class Recording(ABC):
    """Frames are read one at a time and in any order; none is kept."""

    name: str
    simulated = False
    numbers: Sequence[int]
    """The frame numbers, ascending. They need not start at 0 or be consecutive."""

    @abstractmethod
    def read(self, number: int, with_colour: bool = True) -> Frame: ...

    def mask(self, number: int) -> Array | None:
        """(H, W), 0 for the background and a value of its own for each object, where the recording has masks."""
        return None

    def reference_poses(self, number: int) -> dict[int, Floats]:
        """The recording's own `camera_from_object` poses at a frame, by object id, in metres."""
        return {}

    def reference_pose(self, number: int, object_id: int) -> Floats:
        poses = self.reference_poses(number)
        if object_id not in poses:
            known = f"it has objects {', '.join(map(str, sorted(poses)))}" if poses else "it has none there"
            raise InputError(f"{self.name}: no reference pose for object {object_id} at frame {number}; {known}")
        return poses[object_id]

    def select(self, start: int | None = None, stride: int = 1, count: int | None = None) -> Sequence[int]:
        """The numbers of every `stride`-th frame from the frame numbered `start` on, at most `count` of them."""
        numbers = [number for number in self.numbers if start is None or number >= start]
        if not numbers:
            raise InputError(f"{self.name}: cannot start at frame {start}, as the last one is {self.numbers[-1]}")
        return numbers[::stride][:count]

    def _check_number(self, number: int) -> None:
        index = bisect.bisect_left(self.numbers, number)
        if index == len(self.numbers) or self.numbers[index] != number:
            raise InputError(f"{self.name}: there is no frame {number}")
