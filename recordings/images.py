"""Reading depth, colour and mask image files."""

from pathlib import Path

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.depth import check_depth
from dotrack.core.errors import InputError, about_file


def read_depth(path: Path) -> Array:
    """(H, W) in the file's own units."""
    with about_file(path):
        return check_depth(_decode(path, cv2.IMREAD_UNCHANGED))


def read_colour(path: Path) -> Bytes:
    """(H, W, 3) RGB."""
    with about_file(path):
        return np.asarray(cv2.cvtColor(_decode(path, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB), np.uint8)


def read_mask(path: Path, shape: tuple[int, ...]) -> Array:
    """(H, W) booleans, for depth of this shape."""
    with about_file(path):
        mask = _decode(path, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH).any(axis=2)
        if mask.shape != shape:
            raise InputError("the mask is not the size of the depth image")
        return np.asarray(mask)


def _decode(path: Path, flags: int) -> Array:
    # Not imread: on Windows it cannot open a path with accents.
    content = path.read_bytes()
    # libpng would print its own complaint about a cut file.
    cut_png = content.startswith(b"\x89PNG") and b"IEND" not in content[-64:]
    image = cv2.imdecode(np.frombuffer(content, np.uint8), flags) if content and not cut_png else None
    if image is None:
        raise InputError("the image is damaged or truncated")
    return image
