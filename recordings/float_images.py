"""OpenEXR and PFM: the float images that renderers and stereo matchers write."""

import io
import itertools
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, listed
from dotrack.core.limits import MAX_IMAGE_BYTES, check_file_size, check_pixels

_PFM_HEADER = re.compile(rb"P([fF])\s+(?:#.*\n\s*)*(\d{1,9})\s+(\d{1,9})\s+(-?)[\d.]+(?:[eE][-+]?\d+)?[ \t]*\r?\n")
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
            for part, window in itertools.product(parts, ("dataWindow", "displayWindow")):
                (left, top), (right, bottom) = np.array(part.header[window]).tolist()
                check_pixels(width := right - left + 1, height := bottom - top + 1)
                check_file_size(4 * width * height * len(part.header["channels"]), MAX_IMAGE_BYTES, "an unpacked image")
            whole = exr.File(str(path), separate_channels=True).parts
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise InputError(_DAMAGED_EXR) from error
    if len(whole) < len(parts):  # it leaves out a part that it cannot read
        raise InputError(_DAMAGED_EXR)
    image = _depth_among(
        {name: _framed(each.pixels, part.header) for part in whole for name, each in part.channels.items()}
    )
    return image.astype(np.float32) if image.dtype.kind == "f" else image


def _framed(pixels: Array, header: dict[str, Any]) -> Array:
    """The file holds only its data window, which may be a part of the picture or reach beyond it."""
    if pixels.dtype.kind not in "fu":
        raise InputError("it is a deep EXR image, with several depths to a pixel")
    (data_start, data_end), (start, end) = (np.array(header[name])[:, ::-1] for name in ("dataWindow", "displayWindow"))
    before, after = data_start - start, end - data_end
    if not (before.any() or after.any()):
        return pixels
    (top, left), (bottom, right) = (-before).clip(0), (pixels.shape + after.clip(max=0)).clip(0)
    framed, inside = np.zeros(end - start + 1, pixels.dtype), pixels[top:bottom, left:right]
    row, column = before.clip(0)
    framed[row : row + inside.shape[0], column : column + inside.shape[1]] = inside
    return framed


def _depth_among(channels: dict[str, Array]) -> Array:
    """A name is a layer and a letter, as in ViewLayer.Depth.Z. Either may say depth; normals and mist have a Z too."""
    layers: dict[str, dict[str, Array]] = {}
    for name, pixels in channels.items():
        layer, _, letter = name.rpartition(".")
        if letter != "A":
            layers.setdefault(layer, {})[letter.upper()] = pixels
    plain = [name for name in layers if "X" not in layers[name] and "mist" not in name.lower()]
    with_z = [name for name in plain if {"Z", "DEPTH"} & set(layers[name])]
    chosen = [name for name in plain if "depth" in name.lower()] or with_z or plain
    if len(chosen) == 1:
        letters = layers[chosen[0]]
        if len(single := [letters[each] for each in letters if each in ("Z", "DEPTH") or len(letters) == 1]) == 1:
            return single[0]
        if set(letters) == set("RGB"):
            return np.dstack([letters[each] for each in "BGR"])
    raise InputError(f"it must have just one channel that is named Z or depth, and has {listed(list(channels))}")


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
