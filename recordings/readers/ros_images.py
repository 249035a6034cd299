"""ROS Image and CompressedImage messages, as rosbags or rclpy gives them."""

import struct
from typing import Any

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import check_depth
from dotrack.recordings.images import decode_colour, decode_image
from dotrack.recordings.readers.rvl import decode_rvl
from dotrack.recordings.source import Stamp
from dotrack.recordings.transforms import nanoseconds_of

PAIRING_SECONDS = 0.11
"""Between depth and its colour: a little over half a frame at 5 frames a second, the slowest that cameras run."""
_DEPTH_TYPES = {"16uc1": "u2", "mono16": "u2", "z16": "u2", "32fc1": "f4", "64fc1": "f8"}
# Encoding -> channels, and the conversion to RGB.
_COLOUR_TYPES = {
    "rgb8": (3, None),
    "bgr8": (3, cv2.COLOR_BGR2RGB),
    "8uc3": (3, cv2.COLOR_BGR2RGB),
    "rgba8": (4, cv2.COLOR_RGBA2RGB),
    "bgra8": (4, cv2.COLOR_BGRA2RGB),
    "mono8": (1, cv2.COLOR_GRAY2RGB),
    "yuyv": (2, cv2.COLOR_YUV2RGB_YUYV),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUYV),
    "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY),
}
_DEPTH_HEADER = struct.Struct("<iff")


def encoding_of(message: Any) -> str:
    """In lower case. A compressed image's `format` begins with it."""
    return str(message.encoding if hasattr(message, "encoding") else message.format).partition(";")[0].strip().lower()


def stamp_of(message: Any) -> Stamp:
    return Stamp(nanoseconds_of(message.header.stamp), str(message.header.frame_id).strip("/"))


def is_depth(message: Any) -> bool:
    return encoding_of(message) in _DEPTH_TYPES


def is_colour(message: Any) -> bool:
    return encoding_of(message) in (*_COLOUR_TYPES, "jpeg", "jpg", "mjpeg", "png")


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
        return check_depth(_pixels(message, _DEPTH_TYPES[encoding_of(message)], 1))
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
    if not hasattr(message, "encoding") or encoding_of(message) == "mjpeg":
        return decode_colour(bytes(message.data))
    if encoding_of(message) not in _COLOUR_TYPES:
        raise InputError(f"the encoding {encoding_of(message)} is not one of colour")
    channels, conversion = _COLOUR_TYPES[encoding_of(message)]
    pixels = _pixels(message, "u1", channels)
    return np.asarray(pixels if conversion is None else cv2.cvtColor(pixels, conversion), np.uint8)


def _pixels(message: Any, type_code: str, channels: int) -> Array:
    """(H, W, channels), in this machine's byte order and without the padding of the rows."""
    stored_type = np.dtype(f"{'>' if message.is_bigendian else '<'}{type_code}")
    row_bytes = message.width * channels * stored_type.itemsize
    if not 0 < row_bytes <= message.step or not 0 < message.height * message.step <= len(message.data):
        raise InputError("the image holds fewer bytes than its size needs")
    rows = np.frombuffer(message.data, np.uint8, message.height * message.step).reshape(message.height, message.step)[
        :, :row_bytes
    ]
    stored = np.ascontiguousarray(rows).view(stored_type)
    return stored.astype(type_code).reshape(message.height, message.width, channels)
