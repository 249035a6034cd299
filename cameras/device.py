"""What the adapter of each kind of camera provides. `Camera` does the rest."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from dotrack.core.errors import DotrackError
from dotrack.recordings.capture import Capture


class CameraError(DotrackError):
    """A camera or its SDK is missing, busy or gone. The message says what to do."""


class Device(Protocol):
    """An open camera that is streaming. One thread uses it at a time, and any of its SDK's errors may escape."""

    name: str
    serial: str

    def grab(self, timeout: float) -> Capture | None:
        """The next images, in arrays of their own; None if none came within that many seconds."""

    def close(self) -> None: ...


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


def import_sdk(module: str, remedy: str) -> Any:
    try:
        return importlib.import_module(module)
    except Exception as error:  # a binding that is built for other libraries raises every kind
        absent = isinstance(error, ModuleNotFoundError) and error.name == module
        problem = "is not installed" if absent else f"cannot be loaded ({str(error).strip().splitlines()[0]})"
        raise CameraError(f"{module} {problem}; {remedy}") from error
