"""Reading and writing image files."""

import io
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from dotrack.core.arrays import Array, Bytes
from dotrack.core.errors import InputError, about_file, warnings_ignored
from dotrack.core.geometry.depth import check_depth
from dotrack.core.limits import MAX_IMAGE_BYTES, MAX_PIXELS, check_file_size, check_pixels
from dotrack.models.whole_files import write_whole
from dotrack.recordings.float_images import decode_pfm, read_exr

DEPTH_SUFFIXES = ".png", ".tif", ".tiff", ".pgm", ".npy", ".exr", ".pfm"
COLOUR_SUFFIXES = ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".ppm", ".pgm", ".webp"
FLOAT_ONLY_SUFFIXES = ".exr", ".pfm"
"""These are read, and not written."""
_FLOAT_SUFFIXES = ".tif", ".tiff"
_DEEP_SUFFIXES = *_FLOAT_SUFFIXES, ".png", ".pgm", ".ppm"
_ALPHA_SUFFIXES = *_FLOAT_SUFFIXES, ".png", ".webp"
_AS_TAKEN = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
_DAMAGED = "the image is damaged or truncated"


def read_image(path: Path, flags: int = cv2.IMREAD_UNCHANGED) -> Array:
    """As OpenCV gives it: colour is BGR."""
    # Not imread: on Windows it cannot open a path with accents.
    with about_file(path):
        check_file_size(path.stat().st_size, MAX_IMAGE_BYTES, "an image")
        if flags == cv2.IMREAD_UNCHANGED and path.suffix.lower() in FLOAT_ONLY_SUFFIXES:
            return read_exr(path) if path.suffix.lower() == ".exr" else decode_pfm(path.read_bytes())
        return decode_image(path.read_bytes(), flags)


def read_depth(path: Path) -> Array:
    """(H, W) in the file's own units."""
    stored = _read_array(path) if path.suffix.lower() == ".npy" else read_image(path)
    with about_file(path):
        return check_depth(stored)


def read_colour(path: Path) -> Bytes:
    """(H, W, 3) RGB."""
    return as_rgb(read_image(path, _AS_TAKEN))


def decode_colour(content: bytes) -> Bytes:
    """As `read_colour`."""
    return as_rgb(decode_image(content, _AS_TAKEN))


def as_rgb(pixels: Array, conversion: int | None = cv2.COLOR_BGR2RGB) -> Bytes:
    """(H, W, 3) uint8, by one of OpenCV's conversions.

    Cameras keep 10 or 12 bits in the low end of 16, so a picture of those is scaled by the bits that it uses.
    """
    if pixels.dtype.kind == "f":
        pixels = (255 * np.nan_to_num(pixels).clip(0, 1)).astype(np.uint8)
    elif pixels.dtype != np.uint8:
        spare_bits = max(int(pixels.max()).bit_length() - 8, 0)
        pixels = (pixels >> (spare_bits + spare_bits % 2)).astype(np.uint8)
    try:
        return np.asarray(pixels if conversion is None else cv2.cvtColor(pixels, conversion), np.uint8)
    except cv2.error as error:
        raise InputError("the image's size does not suit its encoding") from error


def read_photograph(path: Path) -> Bytes:
    """(H, W, 3) RGB, turned as its EXIF tag says: the way that calibration tools read it."""
    return as_rgb(read_image(path, cv2.IMREAD_COLOR))


def read_labels(path: Path, shape: tuple[int, ...]) -> Array:
    """(H, W) uint16 that is 0 on the background, for depth of this shape."""
    labels = read_image(path, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH).max(axis=2)
    if labels.shape != shape:
        raise InputError(f"{path}: the mask is not the size of the image")
    return np.asarray(labels, np.uint16)


def decode_image(content: bytes, flags: int = cv2.IMREAD_UNCHANGED) -> Array:
    _check_header(content)
    try:
        image = cv2.imdecode(np.frombuffer(content, np.uint8), flags) if content else None
    except cv2.error as error:
        raise InputError(_DAMAGED) from error
    if image is None:
        raise InputError(f"{_DAMAGED}, or is no image at all")
    return image


def encode_image(image: Array, suffix: str) -> bytes:
    """Colour is BGR."""
    if not cv2.haveImageWriter(f"image{suffix}"):
        raise InputError(f"images cannot be written as {suffix or 'a name with no extension'}; use .png")
    try:
        written, content = cv2.imencode(suffix, image)
    except cv2.error:
        written = False
    if not written:
        raise InputError(f"this image cannot be written as {suffix}; use .png or .tif")
    return content.tobytes()


def write_image(path: Path, image: Array) -> None:
    """Colour is BGR. A format that would lose the bit depth or the alpha is refused."""
    suffix, has_alpha = path.suffix.lower(), image.shape[2:] == (4,)
    with about_file(path):
        if image.dtype != np.uint8 and suffix not in (_FLOAT_SUFFIXES if image.dtype.kind == "f" else _DEEP_SUFFIXES):
            better = ".tif" if image.dtype.kind == "f" else ".png or .tif"
            raise InputError(f"{suffix} cannot hold {8 * image.itemsize}-bit pixels; use {better}")
        if has_alpha and suffix not in _ALPHA_SUFFIXES:
            raise InputError(f"{suffix} cannot hold transparency; use .png")
        content = encode_image(image, suffix)
    write_whole(path, content)


def _check_header(content: bytes) -> None:
    """Refuse a huge image before it is decoded, and a damaged PNG before libpng prints its own complaint."""
    try:
        with warnings_ignored(), Image.open(io.BytesIO(content)) as image:
            check_pixels(*image.size)
            image.verify()
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"the image is over the limit of {MAX_PIXELS // 10**6} megapixels") from error
    except (OSError, SyntaxError, ValueError, IndexError) as error:
        if content.startswith(b"\x89PNG"):  # of other kinds, OpenCV reads some that Pillow does not
            raise InputError(_DAMAGED) from error


def _read_array(path: Path) -> Array:
    with about_file(path):
        check_file_size(path.stat().st_size, MAX_IMAGE_BYTES, "an image")
        try:
            return np.array(np.load(path, mmap_mode="r", allow_pickle=False))
        except (ValueError, EOFError) as error:
            raise InputError("the array is damaged or truncated") from error
