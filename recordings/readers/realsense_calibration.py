"""What a recording of the RealSense SDK says about its cameras."""

import re
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.lens_files import lens_from_fields, realsense_depth_lens
from dotrack.recordings.readers.bag import Bag, Topic
from dotrack.recordings.readers.ros_calibration import RosCalibration, fields_of
from dotrack.recordings.transforms import pose_of

_MOST_FACTS = 200


def is_realsense(bag: Bag) -> bool:
    return any(re.match(r"/device_\d+/sensor_\d+/", name) for name in bag.topics)


class RealSenseCalibration(RosCalibration):
    """Topics are /device_0/sensor_0/Depth_0/... A .bag holds ROS messages, and a .db3 holds text of key=value."""

    format = "RealSense"

    def lens(self, images: Topic) -> Lens | None:
        if described := self._beside(images, "camera_info"):
            fields: dict[str, Any] = _keyed(described.data)
        elif info := self._beside(images, "info/camera_info"):
            fields = fields_of(info)
        else:
            return None
        if "/Depth_" not in images.name:
            return lens_from_fields(fields)
        return realsense_depth_lens(fields, self._facts(f"/{images.name.split('/')[1]}/info").get("Name", ""))

    def depth_scale(self, depth: Topic) -> float | None:
        sensor = "/".join(depth.name.split("/")[:3])
        names = (f"{sensor}/option/Depth{gap}Units/value" for gap in " _")
        topic = next((self._bag.topics[name] for name in names if name in self._bag.topics), None)
        # The first SDKs kept all options on one topic.
        units = topic.message(0).data if topic else self._facts(f"{sensor}/property").get("Depth Units")
        return float(f"{float(units):.6g}") if units else None  # it was stored as a 32-bit float

    def _infos_of(self, images: Topic) -> Topic | None:
        """Its one calibration is what `lens` reads."""
        return None

    def frame_id(self, images: Topic) -> str:
        """The SDK names none."""
        return ""

    def colour_from_depth(self, colour: Topic, depth: Topic) -> Floats:
        places = [self._beside(topic, r"tf/(ref_)?\d+") for topic in (colour, depth)]
        if None in places:
            raise InputError("the recording does not say where its camera is")
        colour_from_reference, depth_from_reference = (_stored_pose(place) for place in places)
        return colour_from_reference @ np.linalg.inv(depth_from_reference)

    def _facts(self, name: str) -> dict[str, str]:
        """The keys and values that a topic lists."""
        facts: dict[str, str] = {}
        topic = self._bag.topics.get(name)
        for message in map(topic.message, range(min(topic.count, _MOST_FACTS))) if topic else ():
            facts |= _keyed(message.data) if hasattr(message, "data") else {message.key: message.value}
        return facts

    def _beside(self, images: Topic, pattern: str) -> Any:
        """The first message of the stream's topic whose name ends so."""
        name = re.compile(f"{re.escape(images.name.partition('/image/')[0])}/{pattern}")
        return next((topic.message(0) for topic in self._bag.topics.values() if name.fullmatch(topic.name)), None)


def _keyed(text: str) -> dict[str, str]:
    return dict(re.findall(r"([^=;]+)=([^;]*)", text))


def _stored_pose(message: Any) -> Floats:
    if not hasattr(message, "data"):
        return pose_of(message)
    rotation, translation = (
        np.array(_keyed(message.data)[key].split(","), float) for key in ("rotation", "translation")
    )
    return make_pose(rotation.reshape(3, 3).T, translation)  # stored by columns
