"""Results as ROS messages."""

import array
import functools
from typing import Any

import numpy as np

from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.cameras.ros.library import message_type
from dotrack.core.arrays import Bytes, Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.recordings.writers.base import position_and_quaternion

_MARKER_TRIANGLES, _MARKER_SECONDS, _MARKER_OPACITY = 600, 1, 0.7
_LEVELS = {State.TRACKING: "OK", State.UNCERTAIN: "WARN", State.LOST: "WARN"}
"""An object that is out of view is no fault of the node's."""


@functools.cache
def kind(name: str) -> Any:
    """For a name such as `geometry_msgs/Pose`."""
    return message_type(name.replace("/", "/msg/"))


def header(nanoseconds: int, frame_id: str) -> Any:
    seconds, rest = divmod(nanoseconds, 10**9)
    return kind("std_msgs/Header")(stamp=kind("builtin_interfaces/Time")(sec=seconds, nanosec=rest), frame_id=frame_id)


def pose_stamped(head: Any, pose: Floats) -> Any:
    message = kind("geometry_msgs/PoseStamped")(header=head)
    place, turn = message.pose.position, message.pose.orientation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = position_and_quaternion(pose)
    return message


def with_covariance(stamped: Any, covariance: Floats) -> Any:
    message = kind("geometry_msgs/PoseWithCovarianceStamped")(header=stamped.header)
    message.pose.pose, message.pose.covariance = stamped.pose, covariance.ravel()
    return message


def twist_stamped(head: Any, velocity: Floats) -> Any:
    message = kind("geometry_msgs/TwistStamped")(header=head)
    linear, angular = message.twist.linear, message.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = velocity.tolist()
    return message


def transform(stamped: Any, child: str) -> Any:
    message = kind("geometry_msgs/TransformStamped")(header=stamped.header, child_frame_id=child)
    place, shift = stamped.pose.position, message.transform.translation
    shift.x, shift.y, shift.z, message.transform.rotation = place.x, place.y, place.z, stamped.pose.orientation
    return message


def mesh_points(mesh: Mesh) -> list[Any]:
    """Three for each triangle of a light copy. RViz may be on a machine that lacks the file."""
    light = mesh.simplified(_MARKER_TRIANGLES)
    return [kind("geometry_msgs/Point")(x=x, y=y, z=z) for x, y, z in light.vertices[light.triangles.ravel()].tolist()]


def marker(name: str, points: list[Any], stamped: Any | None) -> Any:
    """Without a pose, it takes the mesh away."""
    message = kind("visualization_msgs/Marker")(ns=name)
    if stamped is None:
        message.action = message.DELETE
        return message
    message.header, message.pose, message.type, message.points = (
        stamped.header,
        stamped.pose,
        message.TRIANGLE_LIST,
        points,
    )
    message.scale.x = message.scale.y = message.scale.z = 1.0
    message.color.r, message.color.g, message.color.b = (each / 255 for each in STATE_COLOURS[State.TRACKING])
    message.color.a, message.lifetime.sec = _MARKER_OPACITY, _MARKER_SECONDS
    return message


def image(head: Any, picture: Bytes) -> Any:
    """From (H, W, 3) RGB. rclpy would check a list of bytes one by one."""
    height, width = picture.shape[:2]
    data = array.array("B", np.ascontiguousarray(picture).tobytes())
    return kind("sensor_msgs/Image")(
        header=head, height=height, width=width, encoding="rgb8", step=3 * width, data=data
    )


def status(name: str, level: str, text: str, **values: object) -> Any:
    """`level` is OK, WARN, ERROR or STALE."""
    pairs = [kind("diagnostic_msgs/KeyValue")(key=key, value=str(value)) for key, value in values.items()]
    made = kind("diagnostic_msgs/DiagnosticStatus")
    return made(name=name, level=getattr(made, level), message=text, hardware_id="dotrack", values=pairs)


def status_of(name: str, result: TrackResult) -> Any:
    figures = {"confidence": f"{result.confidence:.4f}", "score": f"{result.score:.3f}", "ms": f"{result.ms:.2f}"}
    return status(
        name, _LEVELS[result.state], result.state.value, state=result.state.value, track=result.track, **figures
    )
