"""ROS Image and CompressedImage messages, as rosbags or rclpy gives them."""

import re
import struct
from typing import Any

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import check_depth
from dotrack.recordings.images import as_rgb, decode_colour, decode_image
from dotrack.recordings.readers.rvl import decode_rvl
from dotrack.recordings.source import Stamp
from dotrack.recordings.transforms import nanoseconds_of

PAIRING_SECONDS = 0.11
"""Between depth and its colour: a little over half a frame at 5 frames a second, the slowest that cameras run."""
UNPAIRED = f"no image is stamped within {PAIRING_SECONDS} s of the depth; see that the two have one clock"
_DEPTH_TYPES = {"16uc1": "u2", "mono16": "u2", "z16": "u2", "32fc1": "f4", "64fc1": "f8"}
# ROS names a Bayer pattern by its first row, and OpenCV by its second row from the second column on.
_BAYER = {"rggb": "BG", "bggr": "RG", "gbrg": "GR", "grbg": "GB"}
_LAYOUTS = {
    "rgb": (3, None),
    "bgr": (3, cv2.COLOR_BGR2RGB),
    "rgba": (4, cv2.COLOR_RGBA2RGB),
    "bgra": (4, cv2.COLOR_BGRA2RGB),
    "mono": (1, cv2.COLOR_GRAY2RGB),
    **{f"bayer_{ours}": (1, getattr(cv2, f"COLOR_Bayer{theirs}2RGB")) for ours, theirs in _BAYER.items()},
}
# Encoding -> the type of a sample, the channels, and the conversion to RGB.
_COLOUR_TYPES = {
    **{f"{name}{bits}": (f"u{bits // 8}", *layout) for name, layout in _LAYOUTS.items() for bits in (8, 16)},
    **{
        f"{bits}uc{_LAYOUTS[name][0]}": (f"u{bits // 8}", *_LAYOUTS[name])
        for name in ("bgr", "bgra")
        for bits in (8, 16)
    },
    "8uc1": ("u1", *_LAYOUTS["mono"]),
    **dict.fromkeys(("yuyv", "yuv422_yuy2"), ("u1", 2, cv2.COLOR_YUV2RGB_YUYV)),
    **dict.fromkeys(("uyvy", "yuv422"), ("u1", 2, cv2.COLOR_YUV2RGB_UYVY)),
}
_PLANAR_TYPES = {"nv12": cv2.COLOR_YUV2RGB_NV12, "nv21": cv2.COLOR_YUV2RGB_NV21}
_FILE_TYPES = "jpeg", "jpg", "mjpeg", "png"
_DEEP_GREY_PNG = re.compile(rb"\x89PNG.{20}\x10\x00", re.DOTALL)
_DEPTH_HEADER = struct.Struct("<iff")


def encoding_of(message: Any) -> str:
    """In lower case. A compressed image's `format` begins with it."""
    return str(message.encoding if hasattr(message, "encoding") else message.format).partition(";")[0].strip().lower()


def stamp_of(message: Any) -> Stamp:
    return Stamp(nanoseconds_of(message.header.stamp), str(message.header.frame_id).strip("/"))


def is_depth(message: Any) -> bool:
    """image_transport offers every topic in every codec. One that cannot hold an image sends it empty, or in 8 bits."""
    is_lossy = "jpeg" in getattr(message, "format", "").lower()
    is_deep_png = not hasattr(message, "encoding") and _DEEP_GREY_PNG.match(bytes(message.data[:26]))
    return bool(encoding_of(message) in _DEPTH_TYPES or is_deep_png) and len(message.data) > 0 and not is_lossy


def is_picture(message: Any) -> bool:
    """Whether it is meant as colour or grey, in an encoding that `colour_of` reads or not."""
    is_other_codec = re.search("compresseddepth|zstd", getattr(message, "format", "").lower())
    return len(message.data) > 0 and not (encoding_of(message) in _DEPTH_TYPES or is_depth(message) or is_other_codec)


def is_grey(message: Any) -> bool:
    return encoding_of(message) in ("mono8", "mono16", "8uc1")


def shape_of(message: Any) -> tuple[int, ...]:
    """(height, width)."""
    if hasattr(message, "encoding"):
        return message.height, message.width
    return (depth_of(message) if is_depth(message) else colour_of(message)).shape[:2]


def depth_of(message: Any) -> Array:
    """(H, W): integers in the device's units, or floats in metres."""
    if not is_depth(message):
        raise InputError(f"the encoding {encoding_of(message)} is not one of depth")
    if hasattr(message, "encoding"):
        return check_depth(_pixels(message, _DEPTH_TYPES[encoding_of(message)], 1, message.height))
    content = bytes(message.data)
    if "compresseddepth" not in message.format.lower() or content.startswith(b"\x89PNG"):
        return check_depth(decode_image(content))
    packed = content[_DEPTH_HEADER.size :]
    stored = decode_rvl(packed) if "rvl" in message.format.lower() else check_depth(decode_image(packed))
    if encoding_of(message) != "32fc1":
        return stored
    _, numerator, offset = _DEPTH_HEADER.unpack_from(content)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(stored > 0, numerator / (stored.astype(np.float32) - offset), np.float32(0))


def colour_of(message: Any) -> Bytes:
    """(H, W, 3) RGB."""
    encoding, is_file = encoding_of(message), not hasattr(message, "encoding")
    if not is_file and encoding not in (*_COLOUR_TYPES, *_PLANAR_TYPES, *_FILE_TYPES):
        raise InputError(f"dotrack cannot read the encoding {encoding}; have the driver publish rgb8")
    if (
        is_file
        and encoding.startswith("bayer")
        and encoding in _COLOUR_TYPES
        and (mosaic := decode_image(bytes(message.data))).ndim == 2
    ):
        return as_rgb(mosaic, _COLOUR_TYPES[encoding][2])
    if is_file or encoding in _FILE_TYPES:
        return decode_colour(bytes(message.data))
    if encoding in _PLANAR_TYPES:  # under the brightness lie half as many rows of colour
        return as_rgb(_pixels(message, "u1", 1, 3 * message.height // 2), _PLANAR_TYPES[encoding])
    type_code, channels, conversion = _COLOUR_TYPES[encoding]
    return as_rgb(_pixels(message, type_code, channels, message.height), conversion)


def _pixels(message: Any, type_code: str, channels: int, height: int) -> Array:
    """(height, W, channels), in this machine's byte order and without the padding of the rows."""
    stored_type = np.dtype(f"{'>' if message.is_bigendian else '<'}{type_code}")
    row_bytes = message.width * channels * stored_type.itemsize
    # Some drivers state a planar image's step as all of its bytes over its height.
    step = message.step if height * message.step <= len(message.data) else message.step * message.height // height
    if not 0 < row_bytes <= step or not 0 < height * step <= len(message.data):
        raise InputError("the image holds fewer bytes than its size needs")
    rows = np.frombuffer(message.data, np.uint8, height * step).reshape(height, step)[:, :row_bytes]
    return np.ascontiguousarray(rows).view(stored_type).astype(type_code).reshape(height, message.width, channels)
