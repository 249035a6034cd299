"""A depth topic, with its colour and tf, as a camera's device."""

import logging
import os
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dotrack.cameras.camera import Camera
from dotrack.cameras.device import CameraError
from dotrack.cameras.ros.library import Connection, message_type, quality
from dotrack.cameras.ros.pairing import Pairing
from dotrack.cameras.ros.stream import Received, Stream
from dotrack.cameras.ros.topics import colour_topic, describe_depth_topics
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import metres_per_unit
from dotrack.recordings.capture import Capture, Overrides, checked_lens
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.ros_calibration import colour_camera_for
from dotrack.recordings.transforms import TransformTree

AUTOMATIC = "auto"
"""As the colour topic."""
_NOT_DEPTH = "not depth"
_REFRESH_SECONDS, _OPENING_SECONDS, _TF_SECONDS = 0.25, 6.0, 10.0
_COLOURS_KEPT = 6

_log = logging.getLogger(__name__)


class Topics:
    """It owns the connection, and `grab` runs all of the node's callbacks."""

    serial = ""

    def __init__(self, connection: Connection, depth: str, colour: str, overrides: Overrides) -> None:
        """`colour` is a topic, `AUTOMATIC`, or empty for none."""
        self._connection, self._node, self._overrides = connection, connection.node, overrides
        self._depth = Stream(self._node, connection.resolve(depth), 1)
        self.name, self._seeks_colour = f"ros:{self._depth.images.topic}", colour == AUTOMATIC
        self._colour: Stream | None = None
        self._pairing = Pairing(())
        if colour not in ("", AUTOMATIC):
            self._listen_to_colour(connection.resolve(colour))
        self._tree, self._tf_topics = TransformTree(_TF_SECONDS), set[str]()
        self._refreshed = 0.0
        self._fault = self._colour_fault = ""
        self._is_depth: dict[str, bool] = {}
        self._first: Capture | None = None
        with suppress(CameraError):  # for where the colour camera is
            self._listen_to_tf("/tf_static")

    def grab(self, timeout: float) -> Capture | None:
        first, self._first, deadline = self._first, None, time.monotonic() + timeout
        if first:
            return first
        while not self._depth.recent and time.monotonic() < deadline:
            self._spin()
        if not self._depth.recent:
            return None
        received, self._depth.awaiting_info = self._depth.recent.pop(), None
        deadline = self._pairing.deadline(received.stamp)
        while not self._pairing.has_come(received.stamp) and (wait := deadline - time.perf_counter()) > 0:
            self._connection.spin(wait)
        try:
            capture, self._fault = self._capture(received), ""
        except InputError as error:  # the next image, or its CameraInfo, may be in order
            self._fault, self._depth.awaiting_info = str(error), received
            return None
        return self._with_colour(capture, received)

    def is_ready(self) -> bool:
        """Whether a usable image comes within a moment. That is kept for `grab`."""
        self._first = self.grab(_REFRESH_SECONDS)
        return self._first is not None

    def problem(self) -> str:
        """It runs callbacks too."""
        fault, self._fault = self._fault, ""
        if self._depth.images.has_publisher and not fault.endswith(_NOT_DEPTH):
            return fault or "its publisher sends no images"
        return f"{fault or 'nobody publishes images on it'}; {describe_depth_topics(self._connection, self._is_depth)}"

    def transforms(self) -> TransformTree:
        for topic in ("/tf_static", "/tf"):
            self._listen_to_tf(topic)
        return self._tree

    def close(self) -> None:
        self._connection.close()

    def _spin(self) -> None:
        self._connection.spin()
        if time.monotonic() - self._refreshed > _REFRESH_SECONDS and not self._depth.recent:
            self._refreshed = time.monotonic()
            if (
                self._seeks_colour
                and not self._colour
                and (topic := colour_topic(self._node, self._depth.images.topic))
            ):
                self._listen_to_colour(topic)
            for stream in filter(None, (self._depth, self._colour)):
                stream.refresh()

    def _capture(self, received: Received) -> Capture:
        if not ros_images.is_depth(received.message):
            raise InputError(f"its images are {ros_images.encoding_of(received.message)}, and {_NOT_DEPTH}")
        depth, stamp = ros_images.depth_of(received.message), received.stamp
        if not (lens := self._overrides.lens or self._depth.lens(depth.shape)):
            topic = self._depth.infos.topic
            raise InputError(f"no CameraInfo with a calibration comes on {topic}; publish one, or give --intrinsics")
        capture = Capture(
            stamp.nanoseconds / 1e9 or time.time(), depth, metres_per_unit(depth, None), lens, stamp=stamp
        )
        checked_lens(capture)
        return capture

    def _with_colour(self, capture: Capture, depth: Received) -> Capture:
        if not (self._colour and (nearest := self._pairing.partner(depth.stamp))):
            return capture
        try:
            colour, frames = ros_images.colour_of(nearest.message), (nearest.stamp.frame_id, depth.stamp.frame_id)
            between = self._tree.between(*frames) if all(frames) and frames[0] != frames[1] else np.eye(4)
            if not (camera := colour_camera_for(capture.lens, self._colour.lens(colour.shape[:2]), between)):
                raise InputError(f"no CameraInfo comes on {self._colour.infos.topic}")
        except InputError as error:
            if str(error) != self._colour_fault:
                _log.warning("%s is left out: %s.", self._colour.images.topic, error)
            self._colour_fault = str(error)
            return capture
        return replace(capture, colour=colour, colour_camera=None if camera is True else camera)

    def _listen_to_colour(self, topic: str) -> None:
        self._colour = Stream(self._node, topic, _COLOURS_KEPT)
        self._pairing = Pairing(self._colour.recent)

    def _listen_to_tf(self, topic: str) -> None:
        if topic not in self._tf_topics:
            is_static, kind = topic.endswith("static"), message_type("tf2_msgs/msg/TFMessage")
            self._node.create_subscription(
                kind, topic, lambda each: self._tree.add(each, is_static), quality(100, latched=is_static)
            )
            self._tf_topics.add(topic)


def open_topics(names: str, overrides: Overrides) -> Camera:
    """For DEPTH or DEPTH,COLOUR. It fails unless a usable image comes soon."""
    depth, has_colour, colour = names.partition(",")
    connection = Connection(f"dotrack_camera_{os.getpid()}")
    try:
        topics, deadline = (
            Topics(connection, depth, colour if has_colour else AUTOMATIC, overrides),
            time.monotonic() + _OPENING_SECONDS,
        )
        while not topics.is_ready():
            if time.monotonic() > deadline:
                raise CameraError(f"{topics.name}: {topics.problem()}")
    except BaseException:
        connection.close()
        raise
    return Camera(lambda: topics, overrides)
