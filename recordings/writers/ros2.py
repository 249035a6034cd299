"""Poses as a ROS 2 bag: a topic of geometry_msgs/PoseStamped for each object."""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.recordings.writers.base import UNNAMED_CAMERA, FramePoses, Subjects, position_and_quaternion
from dotrack.recordings.writers.files import check_new_folder
from dotrack.recordings.writers.ros_names import RosNames

_TYPE = "geometry_msgs/msg/PoseStamped"
_FILE_STORAGES = {".db3": StoragePlugin.SQLITE3, ".mcap": StoragePlugin.MCAP}


class Ros2Writer:
    """A bag is a folder. For a name that ends in .db3 or .mcap, its one file is moved there.

    A database is whole after every frame, and is moved at once. An MCAP file is whole only at the end.
    """

    def __init__(self, path: Path, subjects: Subjects) -> None:
        self._path, self._subjects = path, subjects
        self._storage = _FILE_STORAGES.get(path.suffix.lower())
        if self._storage is None:
            check_new_folder(path)
        if self._storage is not StoragePlugin.MCAP and re.search(r"[?#]|%[0-9a-fA-F]{2}", str(path)):
            raise InputError(f"{path}: SQLite would read the ?, # or % in this path as part of an address")
        self._types = get_typestore(Stores.ROS2_HUMBLE)
        self._writer: Any = None
        self._ros_names = RosNames()
        self._connections: dict[str, Any] = {}

    def write(self, poses: FramePoses) -> None:
        with self._errors():
            if self._writer is None:
                self._open()
            nanoseconds = poses.nanoseconds or max(round(poses.time * 1e6) * 1000, 0)
            for name, pose in poses.held().items():
                message = self._types.serialize_cdr(self._message(pose, nanoseconds), _TYPE)
                self._writer.write(self._connection(name), nanoseconds, message)
            if database := getattr(self._writer.storage, "conn", None):
                database.commit()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is None:
            return
        with self._errors():
            stored = writer.storage.path
            writer.path.mkdir(parents=True, exist_ok=True)  # for its metadata
            writer.close()
            if self._storage is StoragePlugin.MCAP:
                stored.replace(self._path)
            if self._storage is not None:
                shutil.rmtree(writer.path.parent)

    def _open(self) -> None:
        folder = self._path
        if self._storage is not None:
            folder = Path(tempfile.mkdtemp(".part", f"{self._path.name[:40]}.", self._path.parent)) / "poses"
        elif folder.exists():
            folder.rmdir()  # it is empty, and the library insists on making it
        writer: Any = Writer(folder, version=8, storage_plugin=self._storage or StoragePlugin.SQLITE3)
        writer.open()
        if self._storage is StoragePlugin.SQLITE3:
            self._move_database(writer.storage)
            shutil.rmtree(folder.parent)
        if database := getattr(writer.storage, "conn", None):
            database.execute("PRAGMA synchronous = OFF")  # a commit a frame must not wait for the disk
        self._writer = writer
        for name in self._subjects.names:
            self._connection(name)

    def _move_database(self, storage: Any) -> None:
        storage.conn.close()
        Path(f"{self._path}-journal").unlink(missing_ok=True)  # a killed run's would be played into the new file
        storage.path.replace(self._path)
        storage.conn = sqlite3.connect(self._path)
        storage.cursor = storage.conn.cursor()

    def _connection(self, name: str) -> Any:
        if name not in self._connections:
            topic = f"/dotrack/{self._ros_names.of(name)}/pose"
            self._connections[name] = self._writer.add_connection(topic, _TYPE, typestore=self._types)
        return self._connections[name]

    def _message(self, pose: Floats, nanoseconds: int) -> Any:
        def make(kind: str, *fields: object) -> Any:
            return self._types.types[kind.replace("/", "/msg/")](*fields)

        numbers = position_and_quaternion(pose)
        stamp = make("builtin_interfaces/Time", *divmod(nanoseconds, 10**9))
        header = make("std_msgs/Header", stamp, self._subjects.frame_id or UNNAMED_CAMERA)
        place = make("geometry_msgs/Point", *numbers[:3]), make("geometry_msgs/Quaternion", *numbers[3:])
        return make("geometry_msgs/PoseStamped", header, make("geometry_msgs/Pose", *place))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with about_file(self._path):
            try:
                yield
            except sqlite3.Error as error:
                raise InputError(str(error)) from error
