"""ROS 1 and ROS 2 bags, RealSense's own recordings among them. Neither ROS nor the RealSense SDK is needed."""

import functools
import logging
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dotrack.core.arrays import Bytes
from dotrack.core.errors import InputError, about_file, listed
from dotrack.core.geometry.depth import metres_per_unit
from dotrack.recordings.capture import Capture
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.bag import Bag, Topic, bag_errors
from dotrack.recordings.readers.realsense_calibration import RealSenseCalibration, is_realsense
from dotrack.recordings.readers.ros_calibration import (
    RosCalibration,
    colour_camera_for,
    is_aligned,
    ros_colour_fault,
    without_transport,
)
from dotrack.recordings.recording import Recording
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.source import Stamp
from dotrack.recordings.transforms import TransformTree

_SAME_MOMENT = 0.005
_NOT_DEPTH = re.compile(r"(?<![a-z])ir(?![a-z])|infra|confidence|disparity|amplitude", re.IGNORECASE)
_DRAWN = re.compile(r"overlay|debug|annotated|colou?ri[sz]ed|segment|semantic|label|mask|preview", re.IGNORECASE)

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

    @property
    def frame_id(self) -> str:
        return self._frame_id

    def transforms(self) -> TransformTree:
        with self._reading, about_file(self.name):
            return self._calibration.transforms

    def nanoseconds_at(self, number: int) -> int:
        with self._reading, suppress(InputError):
            return _nanoseconds(self._depth, number, self._depth.message(number))
        return 0

    def _survey(self, wanted: str | None) -> None:
        calibration = RealSenseCalibration if is_realsense(self._bag) else RosCalibration
        self._calibration, self.format = calibration(self._bag, self.name), calibration.format
        images = self._bag.of_type("Image", "CompressedImage")
        self._depth = self._choose_depth(images, wanted)
        self._calibration.depth_topic = self._depth.name
        self._lens, self._frame_id = self._calibration.lens(self._depth), self._calibration.frame_id(self._depth)
        if doubt := self._calibration.doubt_about(self._depth):
            _log.warning("%s: %s.", self.name, doubt)
        self._depth_scale = self._calibration.depth_scale(self._depth)

    def _choose_depth(self, images: list[Topic], wanted: str | None) -> Topic:
        topics = [topic for topic in images if ros_images.is_depth(topic.sample)]
        names = ", ".join(topic.name for topic in topics)
        if not topics:
            seen = [f"{topic.name} ({ros_images.encoding_of(topic.sample)})" for topic in images]
            held = listed(seen or list(self._bag.topics))
            raise InputError(f"the bag has no topic of depth images (16UC1, 32FC1 or compressedDepth); it has {held}")
        if wanted:
            if chosen := next((topic for topic in topics if topic.name.strip("/") == wanted.strip("/")), None):
                return chosen
            raise InputError(f"there are no depth images on {wanted}; the depth topics are {names}")
        likely = [topic for topic in topics if not _NOT_DEPTH.search(topic.name)] or topics
        raw = {topic.name for topic in likely if topic.type_name == "Image"}
        likely = [topic for topic in likely if topic.name in raw or without_transport(topic.name) not in raw]
        chosen = max(
            likely, key=lambda topic: ("depth" in topic.name.lower(), self._has_lens(topic), is_aligned(topic.name))
        )
        if len(likely) > 1:
            _log.warning("%s: reading %s. --topic chooses among %s.", self.name, chosen.name, names)
        return chosen

    def _has_lens(self, topic: Topic) -> bool:
        return self._calibration.lens(topic) is not None

    @functools.cached_property
    def _colour(self) -> "_Colour | str":
        """The best topic that can be lined up with the depth, or else why the best one cannot."""
        images = self._bag.of_type("Image", "CompressedImage")
        pictures = [topic for topic in images if topic is not self._depth and _is_picture(topic)]
        # Infrared shows the projector's dots, and is no stand-in for a colour camera.
        coloured = [topic for topic in pictures if not ros_images.is_grey(topic.sample)]
        causes = []
        for topic in sorted(coloured or pictures, key=self._colour_rank, reverse=True):
            try:
                ros_images.colour_of(topic.sample)
                place = functools.partial(self._calibration.colour_from_depth, topic, self._depth)
                camera = colour_camera_for(self._depth.name, self._lens, self._calibration.lens(topic), place)
                return _Colour(topic, camera)
            except InputError as error:
                causes.append(ros_colour_fault(topic.name, error))
        return causes[0] if causes else ""

    def _colour_rank(self, topic: Topic) -> tuple[bool, int, bool, bool]:
        """No view that a node has drawn, then the name most like the depth's, a camera's usual name, and raw."""
        is_usual = bool(re.search(r"colou?r|rgb", topic.name, re.IGNORECASE))
        likeness = len(set(without_transport(topic.name).split("/")[:-1]) & set(self._depth.name.split("/")[:-1]))
        return not _DRAWN.search(topic.name), likeness, is_usual, topic.type_name == "Image"

    def _capture(self, number: int, with_colour: bool) -> Capture:
        with about_file(f"{self.name}, frame {number}"):
            message = self._depth.message(number)
            depth, stamp = (
                ros_images.depth_of(message),
                Stamp(_nanoseconds(self._depth, number, message), self._frame_id),
            )
        scale = metres_per_unit(depth, self._depth_scale)
        lens = self._calibration.lens_at(self._depth, number, depth.shape) or self._lens
        capture = Capture(stamp.nanoseconds / 1e9, depth, scale, lens, stamp=stamp)
        if not with_colour:
            return capture
        if isinstance(self._colour, str):
            return replace(capture, colour_fault=self._colour)
        topic, camera = self._colour
        try:
            return replace(capture, colour=self._colour_at(topic, capture.time, number), colour_camera=camera)
        except InputError as error:
            return replace(capture, colour_fault=f"in some frames of {topic.name}, {error}")

    def _colour_at(self, topic: Topic, time: float, number: int) -> Bytes | None:
        """Found by when the bag received it, and then by its stamp, as colour often arrives a frame late."""
        index = topic.nearest(received := self._depth.time(number))
        wait = abs(topic.time(index) - received) / 1e9
        is_beyond = index in (0, topic.count - 1) and ros_images.PAIRING_SECONDS / 2 < wait < 1
        gap, message = _gap(topic, index, time)
        step = 1 if gap < 0 else -1
        while abs(gap) > _SAME_MOMENT and 0 <= index + step < topic.count:
            next_gap, next_message = _gap(topic, index + step, time)
            if abs(next_gap) >= abs(gap) or abs(gap) > 1:
                break
            index, gap, message = index + step, next_gap, next_message
        if abs(gap) <= ros_images.PAIRING_SECONDS:
            return ros_images.colour_of(message) if len(message.data) else None
        if is_beyond:  # topics begin and end a moment apart
            return None
        raise InputError(ros_images.UNPAIRED)


class _Colour(NamedTuple):
    topic: Topic
    camera: ColourCamera | None


def _is_picture(topic: Topic) -> bool:
    """Sixteen bits of grey are a picture only by their name."""
    with suppress(InputError):
        message, is_named = topic.sample, re.search(r"/(colou?r|rgb)/", topic.name, re.IGNORECASE)
        return ros_images.is_picture(message) or bool(is_named and ros_images.is_grey(message) and len(message.data))
    return False


def _gap(topic: Topic, index: int, time: float) -> tuple[float, Any]:
    message = topic.message(index)
    return _nanoseconds(topic, index, message) / 1e9 - time, message


def _nanoseconds(topic: Topic, index: int, message: Any) -> int:
    """Its stamp, or where the topic has none, when the bag received it. A simulation's first stamp is truly 0."""
    if stamp := ros_images.stamp_of(message).nanoseconds:
        return stamp
    is_first = index == 0 and topic.count > 1 and 0 < ros_images.stamp_of(topic.message(1)).nanoseconds < 10**10
    return 0 if is_first else topic.time(index)
