"""What the node publishes: the poses first, and then what is for people to look at."""

import logging
import time
from collections.abc import Mapping
from typing import Any

from dotrack.app.drawing.overlay import Style, depth_range, draw
from dotrack.app.ros import messages
from dotrack.app.ros.messages import kind
from dotrack.app.runs.run import TrackedFrame
from dotrack.cameras.device import CameraError
from dotrack.cameras.ros.library import quality
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.tracking.model import TrackingModel
from dotrack.recordings.writers.ros_names import RosNames

_TOPICS = {
    "pose": "geometry_msgs/PoseStamped",
    "pose_with_covariance": "geometry_msgs/PoseWithCovarianceStamped",
    "velocity": "geometry_msgs/TwistStamped",
}
_QUEUE = 10
_MARKER_SECONDS = 0.2

_log = logging.getLogger(__name__)


class Outlets:
    def __init__(self, node: Any, names: RosNames, with_tf: bool) -> None:
        self._node, self._names = node, names
        self._poses: dict[str, list[Any]] = {}
        self._markers = node.create_publisher(kind("visualization_msgs/MarkerArray"), "~/markers", quality(1))
        self._overlay = node.create_publisher(kind("sensor_msgs/Image"), "~/overlay", quality(1))
        self._points: dict[Mesh, list[Any]] = {}
        self._marked, self._style = 0.0, Style()
        self._tf_prefix = f"{node.get_namespace()}/".lstrip("/")
        self._tf: Any = None
        try:
            self._tf = node.create_publisher(kind("tf2_msgs/TFMessage"), "/tf", quality(100)) if with_tf else None
        except CameraError as error:
            _log.warning("Nothing goes to /tf: %s.", error)

    def advertise(self, name: str) -> list[Any]:
        """The object's publishers, in the order of _TOPICS."""
        if name not in self._poses:
            self._poses[name] = [
                self._node.create_publisher(kind(message), f"~/{self._names.of(name)}/{topic}", quality(_QUEUE))
                for topic, message in _TOPICS.items()
            ]
        return self._poses[name]

    def publish_poses(self, tracked: TrackedFrame, head: Any) -> dict[str, Any]:
        """Of the objects that are `tracking`, in the world if the frame has a camera pose. Returns the messages."""
        poses = tracked.poses if tracked.camera_pose is None else tracked.poses.moved(tracked.camera_pose)
        stamped = {name: messages.pose_stamped(head, pose) for name, pose in poses.held().items()}
        for name, message in stamped.items():
            self.advertise(name)[0].publish(message)
        if self._tf and stamped:
            links = [
                messages.transform(message, self._tf_prefix + self._names.of(name)) for name, message in stamped.items()
            ]
            self._tf.publish(kind("tf2_msgs/TFMessage")(transforms=links))
        for name, message in stamped.items():
            if (covariance := poses.results[name].covariance) is not None:
                self._poses[name][1].publish(messages.with_covariance(message, covariance))
            if (velocity := poses.results[name].velocity) is not None:
                self._poses[name][2].publish(messages.twist_stamped(head, velocity))
        return stamped

    def publish_views(
        self, tracked: TrackedFrame, head: Any, models: Mapping[str, TrackingModel], stamped: Mapping[str, Any]
    ) -> None:
        """Only while somebody listens. `head` is the image's own."""
        if self._overlay.get_subscription_count():
            self._style = self._style if self._style.near_far else Style(near_far=depth_range(tracked.frame))
            self._overlay.publish(messages.image(head, draw(tracked, models, self._style).labelled()))
        if time.monotonic() - self._marked > _MARKER_SECONDS and self._markers.get_subscription_count():
            self._marked = time.monotonic()
            markers = [
                messages.marker(self._names.of(name), self._points_of(model.mesh), stamped.get(name))
                for name, model in models.items()
            ]
            self._markers.publish(kind("visualization_msgs/MarkerArray")(markers=markers))

    def _points_of(self, mesh: Mesh) -> list[Any]:
        if mesh not in self._points:
            self._points[mesh] = messages.mesh_points(mesh)
        return self._points[mesh]
