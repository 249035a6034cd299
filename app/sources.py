"""Opening what a command or the window names as its source: a camera or a recording."""

from pathlib import Path

from dotrack.cameras.drivers import names_a_camera, open_camera
from dotrack.recordings.formats import GivenIntrinsics, is_recording, open_recording
from dotrack.recordings.source import Source


def open_source(
    name: str, intrinsics: GivenIntrinsics | None = None, depth_scale: float | None = None, topic: str | None = None
) -> Source:
    """A recording that happens to be named like a camera is still the recording."""
    if names_a_camera(name) and not is_recording(Path(name)):
        return open_camera(name, intrinsics=intrinsics, depth_scale=depth_scale)
    return open_recording(name, intrinsics=intrinsics, depth_scale=depth_scale, topic=topic)
