"""What a bag or a topic says about its cameras: by ROS's conventions."""

import functools
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import FAR_FROM_MIDDLE
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.bag import Bag, Topic
from dotrack.recordings.readers.ros_frames import OpticalFrames, is_named_optical
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.transforms import NoTransformError, TransformTree

_INFO_FIELDS = "height", "width", "distortion_model", "binning_x", "binning_y"


class RosCalibration:
    format = "ROS bag"

    def __init__(self, bag: Bag, name: str) -> None:
        self._bag, self._optical = bag, OpticalFrames(name)
        self._infos: dict[Topic, Topic | None] = {}
        self.depth_topic = ""
        """Set it before anything is asked of tf."""

    def lens(self, images: Topic) -> Lens | None:
        if not (infos := self._infos_of(images)):
            return None
        return lens_of(infos.first(_is_calibrated), images.name, ros_images.shape_of(images.sample))

    def lens_at(self, images: Topic, index: int, shape: tuple[int, ...]) -> Lens | None:
        """As it was for an image that has been read, or None. A driver may change its mode while it is recorded."""
        with suppress(InputError):
            if infos := self._infos_of(images):
                return lens_of(infos.message(infos.nearest(images.time(index))), images.name, shape)
        return None

    def _infos_of(self, images: Topic) -> Topic | None:
        """In its own namespace or an outer one, or with its frame. Of several, the one that is most like it."""
        if images in self._infos:  # asked for every frame, and reading the first image again would seek in the bag
            return self._infos[images]
        frame, name = _frame_of(images), without_transport(images.name)

        def rank(infos: Topic) -> tuple[bool, bool, int, int]:
            namespace, words = infos.name.rpartition("/")[0], set(re.split("[/_]", infos.name))
            is_beside = namespace in (name, name.rpartition("/")[0])
            return is_beside, _frame_of(infos) == frame, len(words & set(re.split("[/_]", name))), -len(words)

        def may_be_its(infos: Topic) -> bool:
            return name.startswith(f"{infos.name.rpartition('/')[0]}/") or bool(frame and _frame_of(infos) == frame)

        self._infos[images] = max(filter(may_be_its, self._bag.of_type("CameraInfo")), key=rank, default=None)
        return self._infos[images]

    def doubt_about(self, depth: Topic) -> str:
        infos = self._infos_of(depth)
        if not infos or len({_frame_of(infos), _frame_of(depth)} - {""}) < 2:
            return ""
        return (
            f"{depth.name} is in {_frame_of(depth)}, and gets the intrinsics of {infos.name}, which is in "
            f"{_frame_of(infos)}. If that is another camera, give the depth's own with --intrinsics"
        )

    def depth_scale(self, depth: Topic) -> float | None:
        """Metres per unit, where it is not ROS's custom."""
        return None

    def frame_id(self, images: Topic) -> str:
        """Its optical frame."""
        stated = _frame_of(images)
        return stated if is_named_optical(stated) else self._optical.of(stated, self.transforms)

    def colour_from_depth(self, colour: Topic, depth: Topic) -> Floats:
        """Raises an error where the bag does not say how the two cameras stand."""
        frames = self.frame_id(colour), self.frame_id(depth)
        with suppress(NoTransformError):
            return between_cameras(self._read_tf(only_static=True), *frames)
        return between_cameras(self.transforms, *frames)

    @functools.cached_property
    def transforms(self) -> TransformTree:
        return self._read_tf(only_static=False)

    def _read_tf(self, only_static: bool) -> TransformTree:
        tree = TransformTree(self.depth_topic)
        for topic in self._bag.of_type("TFMessage", "tfMessage"):
            if topic.name.endswith("_static") or not only_static:
                for index in range(topic.count):
                    tree.add(topic.message(index), topic.name)
        return tree


def lens_of(info: Any, image_topic: str, image_shape: tuple[int, ...]) -> Lens | None:
    """From a CameraInfo. None where the camera is not calibrated."""
    fields = fields_of(info)
    if fields["p"][0] and _is_rectified(image_topic, fields):
        fields["k"] = np.zeros(9)  # rectified images go with P
    if not (fields["k"][0] or fields["p"][0]):
        return None
    lens = lens_from_fields(fields)
    # Some drivers state a binning or a region that they have applied to the matrix already.
    if lens.shape != (info.height, info.width) == image_shape:
        lens = lens_from_fields(fields | {"roi": None, "binning_x": 1, "binning_y": 1})
    # Others state the image's size beside a matrix for another. The matrix then tells which.
    is_whole = lens.shape == (info.height, info.width) and not info.roi.width
    is_doubted = is_whole and lens.intrinsics.off_middle((info.height, info.width)) >= FAR_FROM_MIDDLE
    return replace(lens, shape=None) if is_doubted else lens


def _is_rectified(image_topic: str, fields: dict[str, Any]) -> bool:
    """By a whole word of its own name. RealSense's driver also calls raw colour `image_rect_raw`, with K as its P."""
    own_name = "/".join(without_transport(image_topic).lower().split("/")[-2:])
    words, is_copy = (
        set(re.split(r"[/_]", own_name)),
        np.allclose(fields["p"].reshape(3, 4)[:, :3].ravel(), fields["k"]),
    )
    return bool(words & {"rect", "rectified"}) and not (is_copy and "raw" in words and words & {"color", "colour"})


def without_transport(topic: str) -> str:
    return re.sub(r"/(compressed(Depth)?|zstd)$", "", topic)


def is_aligned(depth_topic: str) -> bool:
    return bool(re.search("aligned_depth_to_color|registered|depth_to_rgb", depth_topic))


def colour_camera_for(
    depth_topic: str, depth_lens: Lens | None, lens: Lens | None, colour_from_depth: Callable[[], Floats]
) -> ColourCamera | None:
    """None where the colour is seen through the depth camera already. Raises an error if it cannot be lined up."""
    is_same_lens = lens is None or (depth_lens is not None and _show_the_same(depth_lens, lens))
    if is_same_lens and is_aligned(depth_topic):  # whatever their frames are called
        return None
    motion = colour_from_depth()
    if is_same_lens and np.abs(motion - np.eye(4)).max() < 1e-5:
        return None
    if lens is None:
        raise InputError("it is in another frame than the depth, and has no CameraInfo with a calibration")
    return ColourCamera(lens, motion)


def ros_colour_fault(topic: str, error: InputError) -> str:
    advice = ". Record or publish /tf_static, or use depth that is aligned to the colour"
    return f"{topic}: {error}{advice if isinstance(error, NoTransformError) else ''}"


def _show_the_same(depth_lens: Lens, lens: Lens) -> bool:
    """To half a pixel, at whatever size."""
    if lens.shape and depth_lens.shape:
        lens = lens.resized(lens.shape, depth_lens.shape)
    is_near = np.allclose(lens.intrinsics.pinhole, depth_lens.intrinsics.pinhole, rtol=0, atol=0.51)
    return is_near and replace(lens, intrinsics=depth_lens.intrinsics) == depth_lens


def between_cameras(tree: TransformTree, colour_frame: str, depth_frame: str) -> Floats:
    """(4, 4) `colour_from_depth`."""
    return tree.between(colour_frame, depth_frame) if colour_frame and depth_frame else np.eye(4)


def fields_of(info: Any) -> dict[str, Any]:
    """Of a CameraInfo. ROS 1 names its matrices in capitals."""
    matrices = {key: np.array(getattr(info, key if hasattr(info, key) else key.upper()), float) for key in "dkrp"}
    region = {key: getattr(info.roi, key) for key in ("x_offset", "y_offset", "height", "width", "do_rectify")}
    return {key: getattr(info, key) for key in _INFO_FIELDS} | matrices | {"roi": region}


def _is_calibrated(info: Any) -> bool:
    return any(fields_of(info)[key][0] for key in "kp")


def _frame_of(topic: Topic) -> str:
    return ros_images.stamp_of(topic.message(0)).frame_id
