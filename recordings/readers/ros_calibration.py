"""What a bag or a topic says about its cameras: by ROS's conventions."""

import functools
from contextlib import suppress
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.bag import Bag, Topic
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.transforms import NoTransformError, TransformTree

_MAX_STATIC_MESSAGES = 200
_INFO_FIELDS = "height", "width", "distortion_model", "binning_x", "binning_y"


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
        return lens_of(info, images.name, ros_images.shape_of(images.message(0)))

    def depth_scale(self, depth: Topic) -> float | None:
        """Metres per unit, where it is not ROS's custom."""
        return None

    def colour_from_depth(self, colour: Topic, depth: Topic) -> Floats | None:
        """None where the bag does not say how the two cameras stand."""
        with suppress(NoTransformError):
            return self._static.between(_frame_of(colour), _frame_of(depth))
        return None

    @functools.cached_property
    def _static(self) -> TransformTree:
        return transforms_in(self._bag, only_static=True)


def transforms_in(bag: Bag, only_static: bool = False) -> TransformTree:
    tree = TransformTree()
    for topic in bag.of_type("TFMessage", "tfMessage"):
        if (is_static := topic.name.endswith("tf_static")) or not only_static:
            for index in range(min(topic.count, _MAX_STATIC_MESSAGES) if is_static else topic.count):
                tree.add(topic.message(index), is_static)
    return tree


def lens_of(info: Any, image_topic: str, image_shape: tuple[int, ...]) -> Lens | None:
    """From a CameraInfo. None where the camera is not calibrated."""
    fields = fields_of(info)
    if "rect" in image_topic and fields["p"][0]:
        fields["k"] = np.zeros(9)  # rectified images go with P
    if not (fields["k"][0] or fields["p"][0]):
        return None
    lens = lens_from_fields(fields)
    # Some drivers state a binning or a region that they have applied to the matrix already.
    if lens.shape != (info.height, info.width) == image_shape:
        return lens_from_fields(fields | {"roi": None, "binning_x": 1, "binning_y": 1})
    return lens


def colour_camera_for(depth_lens: Lens | None, lens: Lens | None, colour_from_depth: Floats) -> ColourCamera | bool:
    """True where the colour is seen through the depth camera already, and False where it cannot be lined up."""
    if np.abs(colour_from_depth - np.eye(4)).max() < 1e-5 and lens in (None, depth_lens):
        return True
    return ColourCamera(lens, colour_from_depth) if lens else False


def fields_of(info: Any) -> dict[str, Any]:
    """Of a CameraInfo. ROS 1 names its matrices in capitals."""
    matrices = {key: np.array(getattr(info, key if hasattr(info, key) else key.upper()), float) for key in "dkrp"}
    region = {key: getattr(info.roi, key) for key in ("x_offset", "y_offset", "height", "width", "do_rectify")}
    return {key: getattr(info, key) for key in _INFO_FIELDS} | matrices | {"roi": region}


def _frame_of(topic: Topic) -> str:
    return ros_images.stamp_of(topic.message(0)).frame_id
