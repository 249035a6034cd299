"""The calibration files that lie in a folder of images: the depth camera's, the colour camera's, and its place."""

import logging
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.colour_files import read_colour_camera, read_extrinsics, way_of
from dotrack.recordings.lens_files import read_lens
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.text_files import find_named

_SUFFIXES = ".txt", ".json", ".yaml", ".yml", ".csv", ".xml"
_LENS_STEMS = (
    *("cam_K", "intrinsics", "intrinsic", "camera_intrinsic", "camera_intrinsics", "camera_info"),
    *("camera", "K", "camera_matrix", "depth_camera"),
)
_LENS_FILES = [f"{stem}{suffix}".lower() for stem in _LENS_STEMS for suffix in _SUFFIXES]
_LAST_RESORTS = [f"{stem}{suffix}" for stem in ("calibration", "calib") for suffix in (".json", ".yaml", ".yml")]
_FOLDERS = "intrinsic", "intrinsics", "calibration", "calib"
_LENS_WORDS = {"cam", "camera", "info", "intrinsic", "intrinsics", "k", "matrix", "calib", "calibration"}

_log = logging.getLogger(__name__)


def depth_lens_file(folder: Path) -> Path | None:
    named = next((path for path in _files_in(folder) if _is_lens_of(path, "depth")), None)
    return find_named(folder, *_LENS_FILES) or named or find_named(folder, *_LAST_RESORTS)


def colour_lens_file(folder: Path) -> Path | None:
    """For a folder that has no depth."""
    return _named_for_colour(folder) or find_named(folder, *_LENS_FILES, *_LAST_RESORTS)


def read_depth_lens(folder: Path, path: Path) -> Lens:
    """A plainly named file is right for depth that was aligned to colour, and one named for depth if it was not."""
    lens = read_lens(path)
    for other in _files_in(folder):
        with suppress(InputError):
            if _is_lens_of(other, "depth") and not np.allclose(
                read_lens(other).intrinsics.pinhole, lens.intrinsics.pinhole, 1e-3
            ):
                _log.warning(
                    "%s: the depth gets the intrinsics of %s, and %s differs. If the depth is not aligned to the "
                    "colour, give that with --intrinsics.",
                    folder,
                    path.name,
                    other.name,
                )
    return lens


def colour_camera_in(folder: Path, depth_file: Path | None) -> ColourCamera | None:
    """From files of its own, or from the depth camera's. With no place stated, it is at the depth camera's."""
    own = _named_for_colour(folder)
    camera = ColourCamera(read_lens(own), np.eye(4)) if own else read_colour_camera(depth_file) if depth_file else None
    place = next((path for path in _files_in(folder) if way_of(path.stem)), None)
    return ColourCamera(camera.lens, read_extrinsics(place)) if camera and place else camera


def is_calibration_file(path: Path) -> bool:
    is_lens = path.name.lower() in _LENS_FILES or _is_lens_of(path, "depth", "color", "colour", "rgb")
    return path.suffix.lower() in _SUFFIXES and (is_lens or bool(way_of(path.stem)))


def _named_for_colour(folder: Path) -> Path | None:
    return next((path for path in _files_in(folder) if _is_lens_of(path, "color", "colour", "rgb")), None)


def _files_in(folder: Path) -> list[Path]:
    with about_file(folder):
        inner = [each for each in folder.iterdir() if each.name.lower() in _FOLDERS and each.is_dir()]
        return [
            path for each in (folder, *inner) for path in sorted(each.iterdir()) if path.suffix.lower() in _SUFFIXES
        ]


def _is_lens_of(path: Path, *cameras: str) -> bool:
    """As `intrinsic_color.txt` or `depth_camera_info.yaml`."""
    words = set(re.split(r"[-_ .]", path.stem.lower()))
    return bool(words & _LENS_WORDS) and any(words - _LENS_WORDS == {camera} for camera in cameras)
