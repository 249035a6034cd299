"""Subscribing to a camera's topics in whatever way they are published, and finding the ones that go together."""

import os
import posixpath
import re
import time
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from dotrack.cameras.ros.library import Connection, message_type, quality
from dotrack.core.errors import listed
from dotrack.recordings.readers import ros_images

IMAGE, COMPRESSED, INFO = (f"sensor_msgs/msg/{name}" for name in ("Image", "CompressedImage", "CameraInfo"))
_TRANSPORT = re.compile(r"/compressed(Depth)?$")
_COLOUR = re.compile(r"colou?r|rgb", re.IGNORECASE)
_PEEK_SECONDS = 1.0


class Listener:
    """A subscription that suits its publishers, as they come and go.

    Best effort gets along with any, but loses large images on a busy network. So it is reliable if they all are.
    """

    def __init__(self, node: Any, topic: str, kinds: tuple[str, ...], receive: Callable[[Any], None]) -> None:
        self.topic, self.has_publisher = topic, False
        self._node, self._kinds, self._receive = node, kinds, receive
        self._way = COMPRESSED if COMPRESSED in kinds and _TRANSPORT.search(topic) else kinds[0], False, False
        self._subscription: Any = None
        self.refresh()

    def refresh(self) -> None:
        publishers = [
            each for each in self._node.get_publishers_info_by_topic(self.topic) if each.topic_type in self._kinds
        ]
        self.has_publisher, way = bool(publishers), self._way
        if publishers:
            reliable = all(each.qos_profile.reliability.name == "RELIABLE" for each in publishers)
            latched = reliable and all(each.qos_profile.durability.name == "TRANSIENT_LOCAL" for each in publishers)
            way = publishers[0].topic_type, reliable, latched
        if way != self._way or self._subscription is None:
            self.close()
            self._way, profile = way, quality(1, *way[1:])
            self._subscription = self._node.create_subscription(
                message_type(way[0]), self.topic, self._receive, profile
            )

    def close(self) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None


def info_topic(images: str) -> str:
    """The `camera_info` beside it."""
    return f"{_TRANSPORT.sub('', images).rpartition('/')[0]}/camera_info"


def image_topics(node: Any) -> list[str]:
    """Those that have a publisher."""
    found = (name for name, kinds in node.get_topic_names_and_types() if {IMAGE, COMPRESSED} & set(kinds))
    return sorted(name for name in found if node.count_publishers(name))


def colour_topic(node: Any, depth: str) -> str | None:
    """By its name: the nearest in the camera's namespace, if that has one; compressed if the depth is."""

    def nearness(name: str) -> tuple[int, bool, bool]:
        is_alike = bool(_TRANSPORT.search(name)) == bool(_TRANSPORT.search(depth))
        return len(PurePosixPath(posixpath.commonpath([name, depth])).parts), is_alike, "rect" in name

    named = [name for name in image_topics(node) if _COLOUR.search(name) and "depth" not in name.lower()]
    has_namespace = "depth" not in PurePosixPath(depth).parts[1].lower()
    return max((name for name in named if nearness(name)[0] > has_namespace), key=nearness, default=None)


def describe_depth_topics(connection: Connection, is_depth: dict[str, bool]) -> str:
    """It looks at a message of each image topic, and judges one that sends none meanwhile by its name.

    What it learns goes into `is_depth`, so that no publisher is woken twice.
    """
    topics, seen = image_topics(connection.node), dict[str, bool]()

    def listen(name: str) -> Listener:
        return Listener(
            connection.node, name, (IMAGE, COMPRESSED), lambda each: seen.update({name: ros_images.is_depth(each)})
        )

    listeners, deadline = [listen(name) for name in topics if name not in is_depth], time.monotonic() + _PEEK_SECONDS
    while len(seen) < len(listeners) and time.monotonic() < deadline:
        connection.spin()
    for listener in listeners:
        listener.close()
        is_depth[listener.topic] = seen.get(listener.topic, "depth" in listener.topic.lower())
    names = [name for name in topics if is_depth[name]]
    if names:
        return f"the depth topics are {listed(names, 20)}"
    return (
        f"there are no depth topics in ROS_DOMAIN_ID {os.environ.get('ROS_DOMAIN_ID') or 0}; see that the driver runs"
    )
