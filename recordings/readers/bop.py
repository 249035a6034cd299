"""A scene folder of the BOP format: depth/, rgb/ or gray/, scene_camera.json and perhaps scene_gt.json.

In a scene with several sensors, each of those names ends in the sensor's: depth_cam1/, scene_camera_cam1.json.
"""

import functools
import json
import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import check_depth_scale
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import as_rigid, make_pose
from dotrack.recordings.capture import Capture
from dotrack.recordings.images import COLOUR_SUFFIXES, read_colour, read_depth, read_labels
from dotrack.recordings.readers.file_names import contents_of, depth_images_in, images_in
from dotrack.recordings.recording import UNTIMED_RATE, Recording, colour_or_none
from dotrack.recordings.text_files import find_named, read_text

_CAMERA_FILE = re.compile(r"scene_camera(_.+)?\.json", re.IGNORECASE)
_SCORED_SENSORS = "_xyz", "_photoneo", "_3dlong"
"""Those that BOP scores XYZ-IBD, IPD and ITODD in. XYZ-IBD has a Photoneo too."""

_log = logging.getLogger(__name__)


def camera_files(folder: Path) -> dict[str, Path]:
    """By the ending of the sensor's names, such as "_cam1", or "" where there is just one sensor."""
    with about_file(folder):
        return {
            found[1] or "": path for path in sorted(folder.iterdir()) if (found := _CAMERA_FILE.fullmatch(path.name))
        }


class BopScene(Recording):
    format = "BOP"

    def __init__(self, folder: Path, sensor: str | None = None, with_depth: bool = True) -> None:
        super().__init__(folder)
        self._folder, files = folder, camera_files(folder)
        self._ending = self._choose_sensor(list(files), sensor)
        self._camera_file = files[self._ending]
        self._truth_file = find_named(folder, f"scene_gt{self._ending}.json")
        self._cameras: dict[int, tuple[Intrinsics, float]] = _read_json(self._camera_file, _camera_entry)
        self._depth_files: dict[int, str] = {}
        if not with_depth and self._colour_files:  # the two are one camera's
            self.numbers = sorted(self._colour_files)
            return
        depth_folder = self._depth_folder(self._ending)
        if depth_folder is None:
            raise InputError(
                f"{folder / f'depth{self._ending}'}: no such folder; the scene holds {contents_of(folder)}"
            )
        self._depth_files = _by_number(depth_images_in(depth_folder))
        if not self._depth_files:
            held = contents_of(depth_folder)
            raise InputError(f"{depth_folder}: there are no depth images named like 000000.png; it holds {held}")
        self.numbers = sorted(self._depth_files)

    def _depth_folder(self, ending: str) -> Path | None:
        return find_named(self._folder, f"depth{ending}")

    def _choose_sensor(self, endings: list[str], wanted: str | None) -> str:
        with_depth = sorted(filter(self._depth_folder, endings), key=_rank) or endings
        names = ", ".join(ending[1:] for ending in with_depth if ending)
        if wanted and names:
            if f"_{wanted}" not in with_depth:
                raise InputError(f"{self.name}: no sensor named {wanted} has depth; those that have are {names}")
            return f"_{wanted}"
        if len(with_depth) > 1 and with_depth[0]:
            _log.warning("%s: reading the sensor %s. --topic chooses among %s.", self.name, with_depth[0][1:], names)
        return with_depth[0]

    @property
    def has_reference(self) -> bool:
        return self._truth_file is not None

    def _capture(self, number: int, with_colour: bool) -> Capture:
        if not isinstance(self._cameras.get(number), tuple):
            raise InputError(f"{self._camera_file}: there is no cam_K for frame {number}")
        intrinsics, depth_scale = self._cameras[number]
        if not self._depth_files:
            picture = read_colour(Path(self._colour_files[number]))
            return Capture.of_colour(number / UNTIMED_RATE, picture, Lens(intrinsics, shape=picture.shape[:2]))
        depth = read_depth(Path(self._depth_files[number]))
        colour = colour_or_none(lambda: self._colour(number)) if with_colour else None
        lens = Lens(intrinsics, shape=(depth.shape[0], depth.shape[1]))
        return Capture(number / UNTIMED_RATE, depth, depth_scale, lens, colour)

    def _stored_mask(self, number: int, shape: tuple[int, ...]) -> Array | None:
        stem = Path((self._depth_files or self._colour_files)[number]).stem
        for folder in ("mask_visib", "mask"):
            if files := sorted((self._folder / f"{folder}{self._ending}").glob(f"{stem}_*.png")):
                labels = np.zeros(shape, np.uint16)
                for label, path in enumerate(files, 1):
                    labels[read_labels(path, shape) > 0] = label
                return labels
        return None

    def reference_poses(self, number: int) -> dict[int, Floats]:
        entries = self._truth.get(number, [])
        with about_file(f"{self._truth_file}, frame {number}"):
            if not (isinstance(entries, list) and all(isinstance(entry, tuple) for entry in entries)):
                raise InputError("not a list of objects with an obj_id each")
            # Of several instances of one object, the first listed is the reference.
            return {object_id: as_rigid(pose) for object_id, pose in reversed(entries)}

    @functools.cached_property
    def _truth(self) -> dict[int, Any]:
        return _read_json(self._truth_file, _truth_entry) if self._truth_file else {}

    @functools.cached_property
    def _colour_files(self) -> dict[int, str]:
        folder = find_named(self._folder, f"rgb{self._ending}", f"gray{self._ending}")
        return _by_number(images_in(folder, COLOUR_SUFFIXES)) if folder else {}

    def _colour(self, number: int) -> Bytes | None:
        return read_colour(Path(self._colour_files[number])) if number in self._colour_files else None


def _rank(ending: str) -> tuple[bool, int, str]:
    return bool(ending), (*_SCORED_SENSORS, ending).index(ending), ending


def _by_number(paths: Iterable[Path]) -> dict[int, str]:
    """Paths are kept as text, which for a long recording is several times smaller."""
    return {int(path.stem): str(path) for path in paths if path.stem.isdecimal()}


def _read_json(path: Path, compact: Callable[[dict[str, Any]], Any]) -> dict[int, Any]:
    """A file keyed by frame number. Entries are compacted as they are parsed, so long recordings stay small."""
    with about_file(path):
        try:
            parsed = json.loads(read_text(path), object_hook=compact)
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
