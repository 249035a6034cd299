"""OpenEXR and PFM: the float images that renderers and stereo matchers write."""

import io
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, listed
from dotrack.core.limits import MAX_IMAGE_BYTES, check_file_size, check_pixels

_PFM_HEADER = re.compile(rb"P([fF])\s+(?:#.*\n\s*)*(\d{1,9})\s+(\d{1,9})\s+(-?)[\d.]+(?:[eE][-+]?\d+)?[ \t]*\r?\n")
_DEPTH_CHANNEL = re.compile(r"(^|\.)z$|depth", re.IGNORECASE)
_DAMAGED_EXR = "the EXR image is damaged or truncated"
_ONE_AT_A_TIME = threading.Lock()


def decode_pfm(content: bytes) -> Array:
    """(H, W) or (H, W, 3). The scale's sign is the byte order; its size is no unit, though OpenCV takes it for one."""
    if not (header := _PFM_HEADER.match(content)):
        raise InputError("the PFM image's header is damaged or truncated")
    channels, width, height = 1 if header[1] == b"f" else 3, int(header[2]), int(header[3])
    check_pixels(width, height)
    if not 0 < 4 * width * height * channels <= len(content) - header.end():
        raise InputError(f"the PFM image is truncated: it does not hold the {width} x {height} pixels that it declares")
    pixels = np.frombuffer(content, "<f4" if header[4] else ">f4", width * height * channels, header.end())
    image = pixels.reshape(height, width, channels)[::-1, :, ::-1].astype(np.float32)  # stored from the bottom up
    return image[:, :, 0] if channels == 1 else image


def read_exr(path: Path) -> Array:
    """The channel that is named for depth, or the only one, as (H, W); otherwise (H, W, 3) in the order BGR."""
    exr = import_optional("OpenEXR")
    try:
        with _complaints_hidden():
            parts = exr.File(str(path), header_only=True).parts
            for part in parts:
                (left, top), (right, bottom) = np.array(part.header["dataWindow"]).tolist()
                check_pixels(width := right - left + 1, height := bottom - top + 1)
                check_file_size(4 * width * height * len(part.header["channels"]), MAX_IMAGE_BYTES, "an unpacked image")
            whole = exr.File(str(path), separate_channels=True).parts
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise InputError(_DAMAGED_EXR) from error
    if len(whole) < len(parts):  # it leaves out a part that it cannot read
        raise InputError(_DAMAGED_EXR)
    image = _depth_among({name: channel.pixels for part in whole for name, channel in part.channels.items()})
    if image.dtype.kind not in "fu":
        raise InputError("it is a deep EXR image, with several depths to a pixel")
    return image.astype(np.float32) if image.dtype.kind == "f" else image


def _depth_among(channels: dict[str, Array]) -> Array:
    """Blender names it Z, V, or like ViewLayer.Depth.Z; others repeat it as R, G and B. Normals have a Z too."""
    named = [name for name in channels if _DEPTH_CHANNEL.search(name) and not name.endswith(".A")]
    named = [name for name in named if "depth" in name.lower()] or [n for n in named if f"{n[:-1]}X" not in channels]
    plain = [name for name in channels if name != "A"]
    if named or len(plain) == 1:
        return channels[min(named or plain, key=len)]
    if not {"R", "G", "B"} <= set(channels):
        raise InputError(f"none of its channels is named Z or depth; they are {listed(list(channels))}")
    return np.dstack([channels[name] for name in "BGR"])


@contextmanager
def _complaints_hidden() -> Iterator[None]:
    """Of a damaged file, OpenEXR writes to standard error and to standard output, where the results go."""
    with _ONE_AT_A_TIME, Path(os.devnull).open("wb") as nowhere, redirect_stdout(io.StringIO()):
        errors = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(errors, 2)
            os.close(errors)
