"""ROS 1 and ROS 2 bags, RealSense's own recordings among them. Neither ROS nor the RealSense SDK is needed."""

import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from dotrack.core.arrays import Bytes
from dotrack.core.errors import InputError, about_file, listed
from dotrack.core.geometry.depth import metres_per_unit
from dotrack.recordings.capture import Capture
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.bag import Bag, Topic, bag_errors
from dotrack.recordings.readers.realsense_calibration import RealSenseCalibration, is_realsense
from dotrack.recordings.readers.ros_calibration import RosCalibration, colour_camera_for, transforms_in
from dotrack.recordings.recording import Recording, colour_or_none
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.transforms import TransformTree

_SAME_MOMENT = 0.005
_NOT_DEPTH = re.compile(r"(?<![a-z])ir(?![a-z])|infra|confidence|disparity|amplitude", re.IGNORECASE)

_log = logging.getLogger(__name__)


class RosBag(Recording):
    def __init__(self, path: Path, storage: str, topic: str | None) -> None:
        super().__init__(path)
        with about_file(path):
            self._bag = Bag(path, storage)
            try:
                with bag_errors():
                    self._survey(topic)
            except BaseException:
                self._bag.close()
                raise
        self.numbers = range(self._depth.count)

    def close(self) -> None:
        with self._reading:
            self._bag.close()

    def transforms(self) -> TransformTree:
        with self._reading, about_file(self.name):
            return transforms_in(self._bag)

    def _survey(self, wanted: str | None) -> None:
        self._calibration = (RealSenseCalibration if is_realsense(self._bag) else RosCalibration)(self._bag)
        self.format = self._calibration.format
        images = self._bag.of_type("Image", "CompressedImage")
        self._depth = self._choose_depth(images, wanted)
        self._lens = self._calibration.lens(self._depth)
        self._depth_scale = self._calibration.depth_scale(self._depth)
        self._colour: Topic | None = None
        self._colour_camera: ColourCamera | None = None
        candidates = [topic for topic in images if ros_images.is_colour(topic.message(0))]
        for topic in sorted(candidates, key=self._colour_rank, reverse=True):
            with suppress(InputError):  # a colour camera with a broken calibration is only left out
                if self._adopt_colour(topic):
                    break

    def _choose_depth(self, images: list[Topic], wanted: str | None) -> Topic:
        topics = [topic for topic in images if ros_images.is_depth(topic.message(0))]
        names = ", ".join(topic.name for topic in topics)
        if not topics:
            seen = [f"{topic.name} ({ros_images.encoding_of(topic.message(0))})" for topic in images]
            held = listed(seen or list(self._bag.topics))
            raise InputError(f"the bag has no topic of depth images (16UC1, 32FC1 or compressedDepth); it has {held}")
        if wanted:
            if chosen := next((topic for topic in topics if topic.name.strip("/") == wanted.strip("/")), None):
                return chosen
            raise InputError(f"there are no depth images on {wanted}; the depth topics are {names}")
        likely = [topic for topic in topics if not _NOT_DEPTH.search(topic.name)] or topics
        chosen = max(
            likely, key=lambda topic: ("depth" in topic.name.lower(), self._has_lens(topic), _is_aligned(topic))
        )
        if len(likely) > 1:
            _log.warning("%s: reading %s. --topic chooses among %s.", self.name, chosen.name, names)
        return chosen

    def _has_lens(self, topic: Topic) -> bool:
        return self._calibration.lens(topic) is not None

    def _colour_rank(self, topic: Topic) -> tuple[bool, int]:
        """Colour before grey, and then the camera whose name is most like the depth's."""
        is_grey = ros_images.encoding_of(topic.message(0)) == "mono8"
        return not is_grey, len(set(topic.name.split("/")) & set(self._depth.name.split("/")))

    def _adopt_colour(self, topic: Topic) -> bool:
        """Only if the bag shows how its pixels relate to the depth's."""
        colour_from_depth = self._calibration.colour_from_depth(topic, self._depth)
        if colour_from_depth is None:
            return False
        if camera := colour_camera_for(self._lens, self._calibration.lens(topic), colour_from_depth):
            self._colour, self._colour_camera = topic, None if camera is True else camera
        return self._colour is not None

    def _capture(self, number: int, with_colour: bool) -> Capture:
        with about_file(f"{self.name}, frame {number}"):
            message = self._depth.message(number)
            depth, received = ros_images.depth_of(message), self._depth.time(number)
        time = _seconds(message, received)
        colour = colour_or_none(lambda: self._colour_at(time, received)) if with_colour else None
        scale, stamp = metres_per_unit(depth, self._depth_scale), ros_images.stamp_of(message)
        stamp = stamp._replace(nanoseconds=stamp.nanoseconds or received)
        return Capture(time, depth, scale, self._lens, colour, self._colour_camera, stamp=stamp)

    def _colour_at(self, time: float, received: int) -> Bytes | None:
        """Found by when the bag received it, and then by its stamp, as colour often arrives a frame late."""
        if self._colour is None:
            return None
        with about_file(self.name):
            index = self._colour.nearest(received)
            gap, message = _gap(self._colour, index, time)
            step = 1 if gap < 0 else -1
            while abs(gap) > _SAME_MOMENT and 0 <= index + step < self._colour.count:
                next_gap, next_message = _gap(self._colour, index + step, time)
                if abs(next_gap) >= abs(gap) or abs(gap) > 1:
                    break
                index, gap, message = index + step, next_gap, next_message
            return ros_images.colour_of(message) if abs(gap) <= ros_images.PAIRING_SECONDS else None


def _is_aligned(topic: Topic) -> bool:
    return bool(re.search("aligned_depth_to_color|registered|depth_to_rgb", topic.name))


def _gap(topic: Topic, index: int, time: float) -> tuple[float, Any]:
    message = topic.message(index)
    return _seconds(message, topic.time(index)) - time, message


def _seconds(message: Any, received: int) -> float:
    """Its stamp, or where it has none, when the bag received it."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9) or received / 1e9
