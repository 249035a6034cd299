"""A scene folder of the BOP format: depth/, rgb/ or gray/, scene_camera.json and perhaps scene_gt.json."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.camera import Intrinsics
from dotrack.core.depth import check_depth_scale
from dotrack.core.errors import InputError, about_file
from dotrack.core.poses import as_rigid, make_pose
from dotrack.recordings.images import read_colour, read_depth, read_mask
from dotrack.recordings.source import Frame, Recording
from dotrack.recordings.text_tables import decode

CAMERA_FILE = "scene_camera.json"
_TRUTH_FILE = "scene_gt.json"
_FRAME_RATE = 30.0
"""BOP has no timestamps."""


class BopScene(Recording):
    def __init__(self, folder: Path) -> None:
        self.name = str(folder)
        self._folder = folder
        self._cameras: dict[int, tuple[Intrinsics, float]] = _read_json(folder / CAMERA_FILE, _camera_entry)
        with about_file(folder / "depth"):
            names = [path.name.partition(".") for path in (folder / "depth").iterdir()]
            self._depth_files = {int(stem): f"{stem}.{suffix}" for stem, _, suffix in names if _is_frame(stem, suffix)}
            if not self._depth_files:
                raise InputError("there are no depth images named like 000000.png")
        self.numbers = sorted(self._depth_files)

    def read(self, number: int, with_colour: bool = True) -> Frame:
        self._check_number(number)
        if not isinstance(self._cameras.get(number), tuple):
            raise InputError(f"{self._folder / CAMERA_FILE}: there is no cam_K for frame {number}")
        intrinsics, depth_scale = self._cameras[number]
        depth_file = self._folder / "depth" / self._depth_files[number]
        depth = read_depth(depth_file)
        colour = self._colour(depth_file.stem, depth) if with_colour else None
        return Frame(number, number / _FRAME_RATE, depth, depth_scale, intrinsics, colour)

    def mask(self, number: int) -> Array | None:
        stem = self._depth_files[number].partition(".")[0]
        for folder in ("mask_visib", "mask"):
            if files := sorted((self._folder / folder).glob(f"{stem}_*.png")):
                labels = np.zeros(self.read(number, with_colour=False).depth.shape, np.int32)
                for label, path in enumerate(files, 1):
                    labels[read_mask(path, labels.shape)] = label
                return labels
        return None

    def reference_poses(self, number: int) -> dict[int, Floats]:
        entries = self._truth.get(number, [])
        with about_file(f"{self._folder / _TRUTH_FILE}, frame {number}"):
            if not (isinstance(entries, list) and all(isinstance(entry, tuple) for entry in entries)):
                raise InputError("not a list of objects with an obj_id each")
            # Of several instances of one object, the first listed is the reference.
            return {object_id: as_rigid(pose) for object_id, pose in reversed(entries)}

    @functools.cached_property
    def _truth(self) -> dict[int, Any]:
        path = self._folder / _TRUTH_FILE
        return _read_json(path, _truth_entry) if path.exists() else {}

    def _colour(self, stem: str, depth: Array) -> Bytes | None:
        for folder in ("rgb", "gray"):
            for suffix in ("png", "jpg", "jpeg", "tif"):
                if (path := self._folder / folder / f"{stem}.{suffix}").exists():
                    colour = read_colour(path)
                    return colour if colour.shape[:2] == depth.shape else None
        return None


def _is_frame(stem: str, suffix: str) -> bool:
    return stem.isdecimal() and suffix.lower() in ("png", "tif", "tiff")


def _read_json(path: Path, compact: Callable[[dict[str, Any]], Any]) -> dict[int, Any]:
    """A file keyed by frame number. Entries are compacted as they are parsed, so long recordings stay small."""
    with about_file(path):
        try:
            parsed = json.loads(decode(path.read_bytes()), object_hook=compact)
            return {int(number): entry for number, entry in parsed.items()}
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"an entry lacks {error}") from error
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"not the JSON that BOP specifies ({error})") from error


def _camera_entry(entry: dict[str, Any]) -> Any:
    return _camera(tuple(entry["cam_K"]), entry["depth_scale"]) if "cam_K" in entry else entry


@functools.lru_cache(maxsize=16)
def _camera(matrix: tuple[float, ...], millimetres_per_unit: float) -> tuple[Intrinsics, float]:
    return Intrinsics.from_matrix(np.reshape(matrix, (3, 3))), check_depth_scale(millimetres_per_unit / 1000)


def _truth_entry(entry: dict[str, Any]) -> Any:
    if "obj_id" not in entry:
        return entry
    pose = make_pose(np.reshape(entry["cam_R_m2c"], (3, 3)), np.reshape(entry["cam_t_m2c"], 3) / 1000)
    return int(entry["obj_id"]), pose
