"""The messages of a ROS 1 or ROS 2 bag, by topic and index."""

import bisect
import functools
import itertools
import sqlite3
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from dotrack.core.errors import InputError
from dotrack.core.limits import MAX_IMAGE_BYTES
from dotrack.recordings.recording import nearest_index

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_READERS: dict[str, Callable[[Path], Any]] = {
    "ros1": rosbag1.Reader,
    "sqlite": Sqlite3Reader,
    "mcap": McapReader,
    "folder": rosbag2.Reader,
}
_READ_AHEAD = 8
"""A message up to this far ahead is read up to, and one farther off is sought."""
_KEPT, _EARLY = 4, 10
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    def __init__(self, path: Path, storage: str) -> None:
        self.is_ros1 = storage == "ros1"
        with bag_errors():
            self._reader = _READERS[storage](path)
            self._reader.open()
        self._types = get_typestore(Stores.EMPTY if self.is_ros1 else Stores.ROS2_HUMBLE)
        self._databases = [path] if storage == "sqlite" else sorted(path.glob("*.db3")) if storage == "folder" else []
        by_name: dict[str, list[Any]] = {}
        for connection in self._reader.connections:
            by_name.setdefault(connection.topic, []).append(connection)
        topics = (Topic(self, name, connections) for name, connections in sorted(by_name.items()))
        self.topics = {topic.name: topic for topic in topics if topic.count}

    def of_type(self, *type_names: str) -> "list[Topic]":
        return [topic for topic in self.topics.values() if topic.type_name in type_names]

    def raw_messages(self, connections: list[Any], start: int | None) -> Iterator[tuple[int, bytes]]:
        return ((time, data) for _, time, data in self._reader.messages(connections, start))

    def parse(self, connection: Any, data: bytes) -> Any:
        if not self.is_ros1:
            return self._types.deserialize_cdr(_unpacked(data), connection.msgtype)
        if connection.msgtype not in self._types.fielddefs:
            self._types.register(get_types_from_msg(connection.msgdef.data, connection.msgtype))
        if connection.msgtype.endswith("/Image") and "depth_units" not in connection.msgdef.data:
            data = _without_depth_units(data)
        return self._types.deserialize_ros1(data, connection.msgtype)

    def indexed_times(self, connections: list[Any]) -> list[int]:
        """The times of a topic's messages, where the storage tells them without reading the messages."""
        if self.is_ros1:
            return sorted(entry.time for connection in connections for entry in self._reader.indexes[connection.id])
        query = "SELECT timestamp FROM messages WHERE topic_id IN (SELECT id FROM topics WHERE name = ?)"
        times: list[int] = []
        for path in self._databases:
            with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
                times += [time for (time,) in database.execute(query, (connections[0].topic,))]
        return sorted(times)

    def close(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.close()


class Topic:
    """Where the storage has no index of times, one is built as far as the topic has been read."""

    def __init__(self, bag: Bag, name: str, connections: list[Any]) -> None:
        self.name = name
        self.type_name = connections[0].msgtype.rpartition("/")[2]
        self.count = sum(connection.msgcount for connection in connections)
        self._bag, self._connections = bag, connections
        self._known_times: list[int] | None = None
        self._stream: Iterator[tuple[int, bytes]] | None = None
        self._next = 0
        self._recent: dict[int, bytes] = {}

    def message(self, index: int) -> Any:
        with bag_errors():
            return self._bag.parse(self._connections[0], self._raw(index))

    def first(self, is_usable: Callable[[Any], object]) -> Any:
        """The first such message among its first few, or else its very first. A driver may begin with empty ones."""
        early = map(self.message, range(min(self.count, _EARLY)))
        return next(filter(is_usable, early), None) or self.message(0)

    @functools.cached_property
    def sample(self) -> Any:
        """Of a topic of images."""
        return self.first(lambda image: len(image.data))

    def time(self, index: int) -> int:
        """When the bag received a message that has been read, in nanoseconds."""
        return self._times[index]

    def nearest(self, time: int) -> int:
        with bag_errors():
            while len(self._times) < self.count and not (self._times and self._times[-1] >= time):
                self._raw(len(self._times))
        return nearest_index(self._times, time)

    @property
    def _times(self) -> list[int]:
        if self._known_times is None:
            self._known_times = self._bag.indexed_times(self._connections)
        return self._known_times

    def _raw(self, index: int) -> bytes:
        if index in self._recent:
            return self._recent[index]
        nearest_known = min(index, len(self._times) - 1)
        stream, self._stream = self._stream, None  # one that fails is not used again
        if stream is None or not nearest_known - _READ_AHEAD <= self._next <= index:
            start = self._times[nearest_known] if self._times else None
            self._next = 0 if start is None else bisect.bisect_left(self._times, start)
            stream = self._bag.raw_messages(self._connections, start)
        for time, data in itertools.islice(stream, index + 1 - self._next):
            if self._next == len(self._times):
                self._times.append(time)
            self._recent = dict([*self._recent.items(), (self._next, data)][-_KEPT:])
            self._next += 1
        if index not in self._recent:
            raise InputError(f"{self.name} ends before message {index}")
        self._stream = stream
        return self._recent[index]


def _unpacked(data: bytes) -> bytes:
    """RealSense SDK 2.58 passes each message through zstd, and notes that nowhere. Plain CDR begins with a 0."""
    if data[:4] != _ZSTD_MAGIC:
        return data
    unpacker = zstd.ZstdDecompressor()
    message = unpacker.decompress(data, MAX_IMAGE_BYTES)
    if not unpacker.eof:
        raise ValueError(f"a compressed message is cut short, or is over {MAX_IMAGE_BYTES / 1e6:,.0f} MB")
    return bytes(message)


def _without_depth_units(image: bytes) -> bytes:
    """From 2.49 on, the RealSense SDK appends a float to a ROS 1 Image, and still states the standard definition."""
    end = 0
    # Before the frame's name, the encoding and the pixels lie this many bytes, and then the field's own length.
    for fixed in (12, 8, 5):
        end += fixed + 4 + struct.unpack_from("<I", image, end + fixed)[0]
    return image[:end] if len(image) == end + 4 else image


@contextmanager
def bag_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:  # the storages and their decompressors raise every kind
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        advice = "; if its recorder was cut off, ROS 1's rosbag can reindex it" if "index" in cause.lower() else ""
        raise InputError(f"the bag is damaged or truncated ({cause}){advice}") from error
