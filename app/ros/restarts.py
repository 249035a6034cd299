"""The service and the topics by which an object is started anew."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dotrack.app.ros.messages import kind
from dotrack.app.runs.run import Target, TrackingRun
from dotrack.cameras.ros.library import message_type, quality
from dotrack.core.arrays import Floats
from dotrack.core.errors import DotrackError, InputError
from dotrack.core.geometry.poses import inverse, pose_from_quaternion
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.transforms import NoTransformError
from dotrack.recordings.writers.ros_names import RosNames

_TF_SECONDS = 3.0
"""For which a pose waits for its frame. /tf is costly to follow, so it is listened to only once it is needed."""

_log = logging.getLogger(__name__)


class Restarts:
    """Requests come on the camera's thread, and wait for the next frame. Of several for one object, the last counts."""

    def __init__(self, node: Any, names: RosNames, source: Source, run: TrackingRun) -> None:
        self._node, self._names, self._source, self._run = node, names, source, run
        self._requests: dict[str, tuple[Any, float]] = {}
        self._offered: set[str] = set()

    def offer(self, name: str) -> None:
        def search(_: object, response: Any) -> Any:
            self._note(name, None)
            response.success = True
            response.message = f"{name} is searched for from the next image on"
            return response

        if name not in self._offered:
            self._offered.add(name)
            folder = f"~/{self._names.of(name)}"
            self._node.create_service(message_type("std_srvs/srv/Trigger"), f"{folder}/search", search)
            for topic, own in (("set_pixel", "Point"), ("set_pose", "PoseStamped")):
                self._node.create_subscription(
                    kind(f"geometry_msgs/{own}"),
                    f"{folder}/{topic}",
                    lambda each: self._note(name, each),
                    quality(1),
                )

    def due(self, frame: Frame) -> Iterator[tuple[str, Target]]:
        """One that cannot be used, or leads to nothing, gets a warning and leaves its object as it is."""
        for name in list(self._requests):
            request, since = self._requests.pop(name)
            target = self._run.targets[name].copy()
            try:
                if hasattr(request, "pose"):
                    target = replace(target, pose=self._in_camera(request, frame))
                elif request is not None:
                    if not math.isfinite(request.x + request.y):
                        raise InputError("a pixel needs a finite x and y")
                    target = replace(target, init=f"{request.x:.1f},{request.y:.1f}")
                self._run.try_start(name, target, frame)
            except DotrackError as error:
                if isinstance(error, NoTransformError) and time.monotonic() - since < _TF_SECONDS:
                    self._requests.setdefault(name, (request, since))
                else:
                    _log.warning("%s is not started anew: %s", name, error)
            else:
                yield name, target

    def _note(self, name: str, request: Any) -> None:
        self._requests[name] = request, time.monotonic()

    def _in_camera(self, request: Any, frame: Frame) -> Floats:
        place, turn, frame_id = request.pose.position, request.pose.orientation, request.header.frame_id.strip("/")
        pose = pose_from_quaternion((place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w))
        camera, world = frame.stamp.frame_id if frame.stamp else "", self._run.world
        if frame_id in ("", camera):
            return pose
        if world and frame_id == world.name and (camera_pose := world.camera_pose(frame)) is not None:
            return inverse(camera_pose) @ pose
        return inverse(self._source.transforms().between(frame_id, camera, frame.nanoseconds or None, 0.1)) @ pose
