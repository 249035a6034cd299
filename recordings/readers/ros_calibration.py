"""What a bag says about its cameras: by ROS's conventions, or by those of a RealSense recording."""

import re
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.lens import Lens
from dotrack.core.poses import make_pose
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.readers.bag import Bag, Topic

_MAX_STATIC_MESSAGES = 200


class RosCalibration:
    format = "ROS bag"

    def __init__(self, bag: Bag) -> None:
        self._bag = bag

    def lens(self, images: Topic) -> Lens | None:
        """From the CameraInfo in the images' own namespace, or else from one with the same frame."""
        infos, frame = self._bag.of_type("CameraInfo"), _frame_of(images)
        beside = [info for info in infos if images.name.startswith(f"{info.name.rpartition('/')[0]}/")]
        alike = [info for info in infos if frame and _frame_of(info) == frame]
        if not (beside or alike):
            return None
        info = max(beside or alike, key=lambda topic: topic.name.count("/")).message(0)
        fields = {key.lower(): value for key, value in vars(info).items()}
        if "rect" in images.name and fields["p"][0]:
            fields |= {"k": fields["p"], "d": (), "distortion_model": ""}
        return lens_from_fields(fields) if fields["k"][0] else None

    def depth_scale(self, depth: Topic) -> float | None:
        """Metres per unit, where it is not ROS's custom."""
        return None

    def colour_from_depth(self, colour: Topic, depth: Topic) -> Floats | None:
        """None where the bag does not say how the two cameras stand."""
        (colour_root, root_from_colour), (depth_root, root_from_depth) = (
            self._place_of(_frame_of(topic)) for topic in (colour, depth)
        )
        return np.linalg.inv(root_from_colour) @ root_from_depth if colour_root == depth_root else None

    def _place_of(self, frame: str) -> tuple[str, Floats]:
        """The top of the frame's tree in /tf_static, and `top_from_frame`."""
        links = {
            link.child_frame_id.strip("/"): (link.header.frame_id.strip("/"), _pose_of(link.transform))
            for topic in self._bag.of_type("TFMessage")
            if topic.name.endswith("tf_static")
            for index in range(min(topic.count, _MAX_STATIC_MESSAGES))
            for link in topic.message(index).transforms
        }
        top_from_frame = np.eye(4)
        while frame in links:
            frame, parent_from_child = links.pop(frame)
            top_from_frame = parent_from_child @ top_from_frame
        return frame, top_from_frame


class RealSenseCalibration(RosCalibration):
    """Topics are /device_0/sensor_0/Depth_0/... A .bag holds ROS messages, and a .db3 holds text of key=value."""

    format = "RealSense"

    def lens(self, images: Topic) -> Lens | None:
        described = self._beside(images, "camera_info")
        return lens_from_fields(_keyed(described.data)) if described else self._lens(images)

    def depth_scale(self, depth: Topic) -> float | None:
        sensor = "/".join(depth.name.split("/")[:3])
        names = (f"{sensor}/option/Depth{gap}Units/value" for gap in " _")
        topic = next((self._bag.topics[name] for name in names if name in self._bag.topics), None)
        # It was stored as a 32-bit float.
        return float(f"{float(topic.message(0).data):.6g}") if topic else None

    def colour_from_depth(self, colour: Topic, depth: Topic) -> Floats | None:
        places = [self._beside(topic, r"tf/(ref_)?\d+") for topic in (colour, depth)]
        if None in places:
            return None
        colour_from_reference, depth_from_reference = (_stored_pose(place) for place in places)
        return colour_from_reference @ np.linalg.inv(depth_from_reference)

    def _lens(self, images: Topic) -> Lens | None:
        info = self._beside(images, "info/camera_info")
        return lens_from_fields({key.lower(): value for key, value in vars(info).items()}) if info else None

    def _beside(self, images: Topic, pattern: str) -> Any:
        """The first message of the stream's topic whose name ends so."""
        name = re.compile(f"{re.escape(images.name.partition('/image/')[0])}/{pattern}")
        return next((topic.message(0) for topic in self._bag.topics.values() if name.fullmatch(topic.name)), None)


def calibration_of(bag: Bag) -> RosCalibration:
    is_realsense = any(re.match(r"/device_\d+/sensor_\d+/", name) for name in bag.topics)
    return RealSenseCalibration(bag) if is_realsense else RosCalibration(bag)


def _frame_of(topic: Topic) -> str:
    return str(topic.message(0).header.frame_id).strip("/")


def _keyed(text: str) -> dict[str, str]:
    return dict(re.findall(r"([^=;]+)=([^;]*)", text))


def _stored_pose(message: Any) -> Floats:
    if not hasattr(message, "data"):
        return _pose_of(message)
    rotation, translation = (
        np.array(_keyed(message.data)[key].split(","), float) for key in ("rotation", "translation")
    )
    return make_pose(rotation.reshape(3, 3).T, translation)  # stored by columns


def _pose_of(transform: Any) -> Floats:
    turn, shift = transform.rotation, transform.translation
    return make_pose(Rotation.from_quat((turn.x, turn.y, turn.z, turn.w)).as_matrix(), (shift.x, shift.y, shift.z))
