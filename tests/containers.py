"""Writing real ROS bags and Matroska files, with the libraries that ROS users and FFmpeg use."""

import json
import struct
from fractions import Fraction

import av
import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START = 1_700_000_000


def _azure_camera(place, size, parameters, shift):
    return {
        "Location": f"CALIBRATION_CameraLocation{place}",
        "Intrinsics": {"ModelParameters": parameters},
        "Rt": {"Rotation": np.eye(3).ravel().tolist(), "Translation": [shift, 0, 0]},
        "SensorWidth": size[0],
        "SensorHeight": size[1],
    }


AZURE_DISTORTION = -0.3, 0.1, 0.002, 0.001, 0, 0, 0, 0
AZURE_CALIBRATION = json.dumps(
    {
        "CalibrationInformation": {
            "Cameras": [
                _azure_camera("D0", (1024, 1024), [0.5] * 4 + [-0.3, 0.1] + [0] * 6 + [0.001, 0.002], 0),
                _azure_camera("PV0", (4096, 3072), [0.5, 0.5, 0.48, 0.64] + [0] * 10, -0.032),
            ]
        }
    }
)


def write_mkv(path, depths):
    with av.open(str(path), "w", format="matroska", options={"allow_raw_vfw": "1"}) as container:
        stream = container.add_stream("rawvideo", 30, width=640, height=576, pix_fmt="gray16be")
        stream.metadata["title"], stream.codec_context.codec_tag = "DEPTH", "b16g"
        container.add_attachment("calibration.json", "application/octet-stream", AZURE_CALIBRATION.encode())
        for index, depth in enumerate(depths):
            packet = av.Packet(depth.astype(">u2").tobytes())
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, 30), True
            packet.pts = packet.dts = index
            container.mux(packet)
    return path


def encode_rvl(depth):
    """Pixel by pixel, as Wilson's paper describes it: unlike the decoder, which works on whole arrays."""
    pixels, numbers, previous = depth.ravel().tolist()[::-1], [], 0
    while pixels:
        zeros, run = 0, []
        while pixels and not pixels[-1]:
            zeros += pixels.pop() + 1
        while pixels and pixels[-1]:
            step, previous = pixels[-1] - previous, pixels.pop()
            run.append(2 * step if step >= 0 else -2 * step - 1)
        numbers += [zeros, len(run), *run]
    nibbles = ""
    for number in numbers:
        while number > 7:
            nibbles, number = nibbles + f"{8 + number % 8:x}", number // 8
        nibbles += str(number)
    words = [int(nibbles[start : start + 8].ljust(8, "0"), 16) for start in range(0, len(nibbles), 8)]
    return struct.pack(f"<{2 + len(words)}I", *depth.shape[::-1], *words)


class BagWriter:
    def __init__(self, path, storage):
        self._ros1 = storage == "ros1"
        self._store = get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_HUMBLE)
        self._store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
        plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
        self._writer = rosbag1.Writer(path) if self._ros1 else rosbag2.Writer(path, version=8, storage_plugin=plugin)
        self._connections, self._messages = {}, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._writer as writer:
            for received, topic, message in sorted(self._messages, key=lambda entry: entry[0]):
                kind = message.__msgtype__
                if topic not in self._connections:
                    self._connections[topic] = writer.add_connection(topic, kind, typestore=self._store)
                serialise = self._store.serialize_ros1 if self._ros1 else self._store.serialize_cdr
                writer.write(self._connections[topic], round((START + received) * 1e9), serialise(message, kind))

    def image(self, topic, time, pixels, encoding, frame="camera", delay=0.0):
        """Big-endian, and with padded rows. A planar image has half as many rows again as its height."""
        rows = pixels.astype(pixels.dtype.newbyteorder(">")).reshape(len(pixels), -1).view(np.uint8)
        rows = np.pad(rows, ((0, 0), (0, 8)))
        height = 2 * len(pixels) // 3 if encoding.startswith("nv") else len(pixels)
        fields = height, pixels.shape[1], encoding, 1, rows.shape[1], rows.ravel()
        self._messages.append(
            (time + delay, topic, self._make("sensor_msgs/Image", self._header(time, frame), *fields))
        )

    def compressed_depth(self, topic, time, metres, codec="png"):
        stored = np.where(metres > 0, 10_100 / np.maximum(metres, 0.2) - 1009, 0).round().astype(np.uint16)
        packed = encode_rvl(stored) if codec == "rvl" else cv2.imencode(".png", stored)[1].tobytes()
        data = np.frombuffer(struct.pack("<iff", 0, 10_100, -1009) + packed, "u1")
        fields = self._header(time, "camera"), f"32FC1; compressedDepth {codec}", data
        self._messages.append((time, topic, self._make("sensor_msgs/CompressedImage", *fields)))

    def compressed(self, topic, time, form, content=b"", frame="camera"):
        fields = self._header(time, frame), form, np.frombuffer(content, "u1")
        self._messages.append((time, topic, self._make("sensor_msgs/CompressedImage", *fields)))

    def info(
        self,
        topic,
        intrinsics,
        frame="camera",
        binning=0,
        region=(0, 0, 0, 0),
        only_p=False,
        shape=(480, 640),
        k1=0,
        time=0,
    ):
        matrix, projection = intrinsics.matrix * (not only_p), np.pad(intrinsics.matrix, ((0, 0), (0, 1)))
        calibration = np.array([k1, 0, 0, 0, 0.0]), matrix.ravel(), np.eye(3).ravel(), projection.ravel()
        region = self._make("sensor_msgs/RegionOfInterest", *region, False)
        fields = self._header(0, frame), *shape, "plumb_bob", *calibration, binning, binning, region
        self._messages.append((time, topic, self._make("sensor_msgs/CameraInfo", *fields)))

    def fact(self, topic, key, value):
        self._messages.append((0, topic, self._make("diagnostic_msgs/KeyValue", key, value)))

    def link(self, parent, child, shift, turn=(0, 0, 0, 1)):
        motion = self._make("geometry_msgs/Vector3", *shift), self._make("geometry_msgs/Quaternion", *turn)
        fields = self._header(0, parent), child, self._make("geometry_msgs/Transform", *motion)
        message = self._make("tf2_msgs/TFMessage", [self._make("geometry_msgs/TransformStamped", *fields)])
        self._messages.append((0, "/tf_static", message))

    def _header(self, time, frame):
        stamp = self._make("builtin_interfaces/Time", START + int(time), round(time % 1 * 1e9))
        return self._make("std_msgs/Header", *[0] * self._ros1, stamp, frame)

    def _make(self, kind, *fields):
        return self._store.types[kind.replace("/", "/msg/")](*fields)
