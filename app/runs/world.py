"""The world's frame: where the camera is in it, by a file or by tf."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from dotrack.core.arrays import Floats
from dotrack.core.errors import about_file, listed
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.text_files import read_pose
from dotrack.recordings.transforms import NoTransformError, TransformTree

_PATIENCE = 0.1
"""Seconds by which a robot's tf may come after the image."""

_log = logging.getLogger(__name__)


@dataclass
class World:
    name: str
    place: Floats | TransformTree
    """The camera's fixed (4, 4) `world_from_camera`, or where to look it up."""
    patience: float = 0.0
    problem: str = ""
    """Why the last frame had no camera pose."""
    _told: set[str] = field(default_factory=set)

    def camera_pose(self, frame: Frame) -> Floats | None:
        """None where it is not known. Each new cause of that gets a warning."""
        if not isinstance(self.place, TransformTree):
            return self.place
        # An image with no stamp gets the newest transform. A simulation's first one is truly at 0.
        time, camera = frame.nanoseconds or (None if frame.time else 0), frame.stamp.frame_id if frame.stamp else ""
        try:
            pose, self.problem = self.place.between(self.name, camera, time, self.patience), ""
        except NoTransformError as error:
            if str(error) not in self._told:
                _log.warning("No pose in frame %d, nor in any other like it: %s.", frame.number, error)
            self._told.add(str(error))
            pose, self.problem = None, str(error)
        return pose


def world_for(source: Source, camera_pose: Path | None, name: str | None) -> World | None:
    """With a file, the name is only what the world is called. A bag that never knows the frame is refused."""
    name = name and name.strip("/ ")  # tf2 refuses to look up a frame with a slash in front
    if camera_pose:
        return World(name or "world", read_pose(camera_pose, "it puts the world's origin"))
    if not name:
        return None
    tree = source.transforms()
    if isinstance(source, Recording):
        with about_file(source.name):
            _check_connected(tree, name, source)
        if tree.moved:
            _log.warning(
                "%s: its static tf moves %s. The last place is used throughout.", source.name, listed(tree.moved)
            )
    return World(name, tree, _PATIENCE if source.live else 0.0)


def _check_connected(tree: TransformTree, name: str, bag: Recording) -> None:
    """At the end of its tf, or at its first frame: a frame may change its parent."""
    with suppress(NoTransformError):
        tree.between(name, bag.frame_id, bag.nanoseconds_at(bag.numbers[0]))
        return
    tree.between(name, bag.frame_id)
