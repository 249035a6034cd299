"""Opening what a command or the window names as its source: a camera or a recording."""

from dataclasses import dataclass
from pathlib import Path

from dotrack.cameras.drivers import names_a_camera, open_camera
from dotrack.core.errors import InputError
from dotrack.recordings.capture import DepthAlong
from dotrack.recordings.formats import DEMO, is_recording, open_recording
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source


@dataclass(frozen=True)
class SourceOptions:
    """What the user says about a source, beside its name."""

    intrinsics: str | None = None
    depth_scale: float | None = None
    topic: str | None = None
    depth_along: DepthAlong = "z"
    with_depth: bool = True

    def open(self, name: str) -> Source:
        """A recording that happens to be named like a camera is still the recording."""
        if not names_a_camera(name) or is_recording(Path(name)):
            return self.open_recording(name)
        if self.depth_along != "z":
            raise InputError(f"{name}: a camera measures along z; --depth-along is for recordings")
        return open_camera(name, intrinsics=self.intrinsics, depth_scale=self.depth_scale, with_depth=self.with_depth)

    def open_to_scan(self, name: str) -> Source:
        """The demo is then a turntable."""
        from dotrack.recordings.simulated.scans import demo_scan  # its SciPy would add a tenth to every start

        source = demo_scan() if name == DEMO and not is_recording(Path(name)) else self.open(name)
        if not source.has_depth:
            source.close()
            raise InputError(f"{name}: it has no depth, and a scan needs that")
        return source

    def open_recording(self, name: str) -> Recording:
        return open_recording(
            name,
            intrinsics=self.intrinsics,
            depth_scale=self.depth_scale,
            topic=self.topic,
            depth_along=self.depth_along,
            with_depth=self.with_depth,
        )


NO_OPTIONS = SourceOptions()
