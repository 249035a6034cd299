"""Loading rclpy and its messages, which come with ROS and not with dotrack."""

import sys
from collections.abc import Sequence
from typing import Any

from dotrack.cameras.device import CameraError, import_sdk
from dotrack.core.errors import InputError

_REMEDY = (
    "install ROS 2, Humble or newer, and run `source /opt/ros/DISTRO/setup.bash` first. dotrack must run on the Python "
    "that ROS was built for, and this is {}.{}; see docs/ros.md".format(*sys.version_info)
)


def load_ros(module: str = "rclpy") -> Any:
    return import_sdk(module, _REMEDY)


def message_type(name: str) -> Any:
    """For a name such as `sensor_msgs/msg/Image`."""
    package, kind, own = name.split("/")
    if package != "tf2_msgs":
        return getattr(load_ros(f"{package}.{kind}"), own)
    return getattr(import_sdk(f"{package}.{kind}", "install your ROS's package of that name"), own)


class Connection:
    """A node with a context of its own, so that it neither needs nor disturbs any other use of rclpy.

    Its callbacks run on whichever one thread calls `spin`.
    """

    def __init__(self, name: str, arguments: Sequence[str] = ()) -> None:
        rclpy, signals = load_ros(), load_ros("rclpy.signals")
        self._context = rclpy.Context()
        try:  # Ctrl-C stays Python's, so that files are closed first
            rclpy.init(
                args=["dotrack", *arguments],
                context=self._context,
                signal_handler_options=signals.SignalHandlerOptions.NO,
            )
            self.node = rclpy.create_node(name, context=self._context)
        except Exception as error:  # rclpy has kinds of its own, and they are not all exported
            self._context.try_shutdown()
            cause = " ".join(str(error).split())
            raise (InputError if arguments else CameraError)(f"ROS cannot be started: {cause}") from error
        self._executor = load_ros("rclpy.executors").SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def spin(self, seconds: float = 0.01) -> None:
        """Run one callback, if one is due that soon. rclpy takes turns only while the wait stays the same."""
        self._executor.spin_once(seconds)

    def resolve(self, topic: str) -> str:
        """With the namespace and the remappings applied."""
        try:
            return str(self.node.resolve_topic_name(topic))
        except Exception as error:  # as above
            raise InputError(f"{topic!r} is not the name of a ROS topic, such as /camera/depth/image_raw") from error

    def close(self) -> None:
        if self._context.ok():
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()


def quality(depth: int, reliable: bool = True, latched: bool = False) -> Any:
    """A QoS profile that keeps the last `depth` messages."""
    qos = load_ros("rclpy.qos")
    return qos.QoSProfile(
        depth=depth,
        reliability=qos.ReliabilityPolicy.RELIABLE if reliable else qos.ReliabilityPolicy.BEST_EFFORT,
        durability=qos.DurabilityPolicy.TRANSIENT_LOCAL if latched else qos.DurabilityPolicy.VOLATILE,
    )
