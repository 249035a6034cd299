"""What a bag says about its cameras: by ROS's conventions."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import make_pose
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.readers import ros_images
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
        fields = fields_of(info)
        if "rect" in images.name and fields["p"][0]:
            fields["k"] = np.zeros(9)  # rectified images go with P
        if not (fields["k"][0] or fields["p"][0]):
            return None
        lens = lens_from_fields(fields)
        # Some drivers state a binning or a region that they have applied to the matrix already.
        if lens.shape != (info.height, info.width) == ros_images.shape_of(images.message(0)):
            return lens_from_fields(fields | {"roi": None, "binning_x": 1, "binning_y": 1})
        return lens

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
            link.child_frame_id.strip("/"): (link.header.frame_id.strip("/"), pose_of(link.transform))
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


def fields_of(info: Any) -> dict[str, Any]:
    """Of a CameraInfo. ROS 1 names its matrices in capitals."""
    return {key.lower(): value for key, value in vars(info).items()} | {"roi": vars(info.roi)}


def _frame_of(topic: Topic) -> str:
    return str(topic.message(0).header.frame_id).strip("/")


def pose_of(transform: Any) -> Floats:
    turn, shift = transform.rotation, transform.translation
    return make_pose(Rotation.from_quat((turn.x, turn.y, turn.z, turn.w)).as_matrix(), (shift.x, shift.y, shift.z))
