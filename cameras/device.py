"""What the adapter of each kind of camera provides. `Camera` does the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from dotrack.core.environment import import_optional
from dotrack.core.errors import DotrackError
from dotrack.recordings.capture import Capture
from dotrack.recordings.transforms import TransformTree


class CameraError(DotrackError):
    """A camera or its SDK is missing, busy or gone. The message says what to do."""


class Device(Protocol):
    """An open camera that is streaming. One thread uses it at a time, and any of its SDK's errors may escape."""

    name: str
    serial: str

    def grab(self, timeout: float) -> Capture | None:
        """The next images, in arrays of their own; None if none came within that many seconds."""

    def close(self) -> None: ...


@runtime_checkable
class RosDevice(Device, Protocol):
    """One that finds its publisher again by itself, and whose stamps are kept as they are."""

    frame_id: str
    """The optical frame of its last image."""

    def problem(self) -> str:
        """Why no frames come."""

    def transforms(self) -> TransformTree: ...


@dataclass(frozen=True)
class Driver:
    title: str
    sdk: Callable[[], str]
    """Loads the SDK and names it, or raises CameraError with what to install."""
    serials: Callable[[], Sequence[str]]
    """Of the connected cameras."""
    connect: Callable[[str], Device]
    """Takes one of `serials`."""
    if_absent: str
    """What to check when no camera shows."""
    if_refused: str = "Close any other program that uses it"
    """What to do when one shows and will not start."""


def import_sdk(module: str, remedy: str) -> Any:
    return import_optional(module, remedy, CameraError)
