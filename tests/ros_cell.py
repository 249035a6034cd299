"""A ROS 2 camera node and the other side of `dotrack ros`, on the real rclpy: for the tests and the benchmark.

Only `isolated` and `why_not` can be used from outside: the rest runs in a network that has nothing but loopback.
"""

import array
import fcntl
import os
import signal
import socket
import struct
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np

from dotrack.app.ros.messages import header, kind
from dotrack.cameras.ros.library import Connection, quality
from dotrack.recordings.transforms import nanoseconds_of, pose_of

PREFIX = Path(sys.prefix) / "ros"
WHEELS = Path(sysconfig.get_path("platlib", vars={"platbase": str(PREFIX)}))
STAND_INS = Path(__file__).parent / "ros" / "stand_ins"
OPTICAL, PATIENCE = "camera_optical", 120
_UNSHARE = "unshare", "--map-root-user", "--net"


def why_not():
    if not (WHEELS / "rclpy").is_dir():
        return "rclpy's wheels are not installed; `run.py test` does that on Linux"
    try:
        subprocess.run([*_UNSHARE, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return "no network namespace can be made here, and DDS must not reach the real network"
    return ""


def isolated(*arguments, with_tf=False):
    """The command and the environment for a Python with these arguments, as a sourced ROS would set it up."""
    paths = [WHEELS, Path(__file__).parent, *[STAND_INS] * with_tf]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, [PREFIX / "lib", *WHEELS.glob("ros_*.libs")])),
        "AMENT_PREFIX_PATH": str(PREFIX),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),  # two runs at once still share DDS's memory
        "ROS_LOG_DIR": tempfile.gettempdir() + "/dotrack-ros-logs",
    }
    return [*_UNSHARE, sys.executable, *map(str, arguments)], environment


def raise_loopback():
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
    with socket.socket() as handle:
        fcntl.ioctl(handle, 0x8914, struct.pack("16sH14x", b"lo", 0x1))  # SIOCSIFFLAGS, IFF_UP


class Cell:
    """It publishes frames at 30 a second for as long as it waits for anything."""

    def __init__(self, frames):
        self.frames, self.sent, self.before_frame = frames, {}, lambda stamp, index: None
        self.connection, self._publishers, self._due = Connection("cell"), {}, 0.0
        self.node, self.frame_id = self.connection.node, OPTICAL

    def start_camera(
        self, depth="/cam/depth/image_raw", reliable=False, encoding="16UC1", step=1, info=True, colour=""
    ):
        """`step` makes the images so many times smaller."""
        self.stop_camera()
        depth_kind = "CompressedImage" if encoding == "png" else "Image"
        topics = {
            "depth": (depth, depth_kind),
            "info": (info and depth.partition("image")[0] + "camera_info", "CameraInfo"),
        }
        for part, (topic, name) in (topics | {"colour": (colour, "Image")}).items():
            if topic:
                self._publishers[part] = self.node.create_publisher(
                    kind(f"sensor_msgs/{name}"), topic, quality(2, reliable)
                )
        self._encoding, self._step = encoding, step

    def stop_camera(self):
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])

    def listen(self, topic, name):
        received = []
        self.node.create_subscription(kind(name), topic, received.append, quality(50))
        return received

    def tell(self, topic, message):
        publisher = self.node.create_publisher(type(message), topic, quality(1))
        self.until(publisher.get_subscription_count)
        self.wait(0.2)
        publisher.publish(message)

    def until(self, condition, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not condition():
            assert time.monotonic() < deadline, "it did not happen"
            self.connection.spin()
            if time.monotonic() >= self._due:
                self._due = max(self._due + 1 / 30, time.monotonic())
                self._publish()

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, seconds + 60)

    def more(self, received, count=5):
        """Those for images that are sent from now on."""
        first, now = len(received), time.time_ns()
        self.until(lambda: sum(nanoseconds_of(each.header.stamp) > now for each in received[first:]) >= count)
        return received[-count:]

    def frame_of(self, message):
        return self.frames[self.sent[nanoseconds_of(message.header.stamp)]]

    @contextmanager
    def running(self, *words):
        """Yields the process of a dotrack command. Its `log` gives the standard error so far."""
        with tempfile.NamedTemporaryFile() as log:
            process = subprocess.Popen([sys.executable, "-m", "dotrack", *map(str, words)], stderr=log)
            process.log = Path(log.name).read_text
            try:
                yield process
            finally:
                process.send_signal(signal.SIGINT)
                process.wait(PATIENCE)
                print(text := process.log(), file=sys.stderr)  # noqa: T201
                assert "Traceback" not in text

    def _publish(self):
        """The frames go back and forth."""
        if not self._publishers:
            return
        turn, count = len(self.sent) % max(2 * len(self.frames) - 2, 1), len(self.frames)
        self.sent[stamp := time.time_ns()] = index = turn if turn < count else 2 * count - 2 - turn
        self.before_frame(stamp, index)
        frame, head, step = self.frames[index], header(stamp, self.frame_id), self._step
        depth = np.ascontiguousarray(frame.depth[::step, ::step])
        made = {
            "info": lambda: _info(head, frame, depth.shape, step),
            "colour": lambda: _image(head, frame.colour, "rgb8"),
        }
        made["depth"] = lambda: _depth(head, depth, self._encoding)
        for part, make in made.items():
            if part in self._publishers:
                self._publishers[part].publish(make())


def matrix_of(pose):
    transform = kind("geometry_msgs/Transform")(rotation=pose.orientation)
    transform.translation.x, transform.translation.y, transform.translation.z = (
        getattr(pose.position, each) for each in "xyz"
    )
    return pose_of(transform)


def _info(head, frame, shape, step):
    matrix = np.diag([1 / step, 1 / step, 1]) @ frame.intrinsics.matrix
    return kind("sensor_msgs/CameraInfo")(header=head, height=shape[0], width=shape[1], k=matrix.ravel())


def _depth(head, millimetres, encoding):
    if encoding == "png":
        data = array.array("B", bytes(12) + cv2.imencode(".png", millimetres)[1].tobytes())
        return kind("sensor_msgs/CompressedImage")(header=head, format="16UC1; compressedDepth png", data=data)
    return _image(head, millimetres if encoding == "16UC1" else millimetres / np.float32(1000), encoding)


def _image(head, pixels, encoding):
    (height, width), data = pixels.shape[:2], array.array("B", pixels.tobytes())
    return kind("sensor_msgs/Image")(
        header=head, height=height, width=width, encoding=encoding, step=len(data) // height, data=data
    )
