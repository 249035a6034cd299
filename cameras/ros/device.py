"""A depth topic, with its colour and tf, as a camera's device."""

import functools
import os
import time
from contextlib import suppress
from dataclasses import replace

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
from dotrack.recordings.readers.ros_calibration import between_cameras, colour_camera_for, ros_colour_fault
from dotrack.recordings.readers.ros_frames import OpticalFrames
from dotrack.recordings.transforms import NoTransformError, TransformTree

AUTOMATIC = "auto"
"""As the colour topic."""
_NOT_DEPTH = "not depth"
_REFRESH_SECONDS, _OPENING_SECONDS, _TF_SECONDS = 0.25, 6.0, 10.0
_COLOURS_KEPT = 6
_FRAMES_TO_AWAIT = 15
"""For colour, or its calibration, before its absence is told."""


class Topics:
    """It owns the connection, and `grab` runs all of the node's callbacks."""

    serial = ""

    def __init__(self, connection: Connection, depth: str, colour: str, overrides: Overrides) -> None:
        """`colour` is a topic, `AUTOMATIC`, or empty for none. Where depth is not wanted, `depth` may be colour."""
        self._connection, self._node, self._overrides = connection, connection.node, overrides
        self._depth = Stream(self._node, connection.resolve(depth), 1)
        self.name, self._seeks_colour = f"ros:{self._depth.images.topic}", colour == AUTOMATIC
        self._colour: Stream | None = None
        self._pairing = Pairing(())
        if colour not in ("", AUTOMATIC):
            self._listen_to_colour(connection.resolve(colour))
        self._tree, self._tf_topics = TransformTree(self._depth.images.topic, _TF_SECONDS), set[str]()
        self._optical, self._tf_names = OpticalFrames(self.name), set[str]()
        self.frame_id, self._unpaired = "", 0
        self._refreshed = 0.0
        self._fault = ""
        self._is_depth: dict[str, bool] = {}
        self._first: Capture | None = None
        with suppress(CameraError):  # for where the colour camera is
            self._listen_to_tf("tf_static")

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
        return self._with_colour(capture, received, self._colour) if self._colour and capture.has_depth else capture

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
        self._listen_to_tf("tf_static", "tf")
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
            self._listen_to_tf()

    def _capture(self, received: Received) -> Capture:
        message = received.message
        if not (is_depth := ros_images.is_depth(message)) and self._overrides.with_depth:
            raise InputError(f"its images are {ros_images.encoding_of(message)}, and {_NOT_DEPTH}")
        self.frame_id = self._optical.of(received.stamp.frame_id, self._tree)
        image = ros_images.depth_of(message) if is_depth else ros_images.colour_of(message)
        if not (lens := self._overrides.lens or self._depth.lens(image.shape[:2])):
            topic = self._depth.infos.topic
            raise InputError(f"no CameraInfo with a calibration comes on {topic}; publish one, or give --intrinsics")
        seconds, stamp = (
            received.stamp.nanoseconds / 1e9 or time.time(),
            received.stamp._replace(frame_id=self.frame_id),
        )
        if is_depth:
            capture = Capture(seconds, image, metres_per_unit(image, None), lens, stamp=stamp)
        else:
            capture = replace(Capture.of_colour(seconds, image, lens), stamp=stamp)
        checked_lens(capture)
        return capture

    def _with_colour(self, capture: Capture, depth: Received, stream: Stream) -> Capture:
        try:
            if not (nearest := self._pairing.partner(depth.stamp)):
                raise InputError(ros_images.UNPAIRED if stream.recent else "no images come on it")
            colour, frame = ros_images.colour_of(nearest.message), self._optical.of(nearest.stamp.frame_id, self._tree)
            place = functools.partial(between_cameras, self._tree, frame, self.frame_id)
            camera = colour_camera_for(self._depth.images.topic, capture.lens, stream.lens(colour.shape[:2]), place)
        except InputError as error:
            self._unpaired += 1
            if self._unpaired < _FRAMES_TO_AWAIT:
                return capture
            if isinstance(error, NoTransformError) and self._tf_names:  # some drivers publish their fixed frames there
                self._listen_to_tf("tf")
            return replace(capture, colour_fault=ros_colour_fault(stream.images.topic, error))
        self._unpaired = 0
        return replace(capture, colour=colour, colour_camera=camera)

    def _listen_to_colour(self, topic: str) -> None:
        self._colour = Stream(self._node, topic, _COLOURS_KEPT)
        self._pairing = Pairing(self._colour.recent)

    def _listen_to_tf(self, *names: str) -> None:
        """From now on to those too: as this node's are remapped, and in each namespace that the camera is in."""
        if not (names or self._tf_names):
            return
        kind = message_type("tf2_msgs/msg/TFMessage")
        self._tf_names.update(names)
        published = [name for name, _ in self._node.get_topic_names_and_types() if self._tree.is_own(name)]
        wanted = {f"/{name}" for name in self._tf_names}
        wanted.update(topic for topic in published if topic.rpartition("/")[2] in self._tf_names)
        for topic in wanted - self._tf_topics:
            receive = functools.partial(self._tree.add, topic=topic)
            self._node.create_subscription(kind, topic, receive, quality(100, latched=topic.endswith("static")))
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
