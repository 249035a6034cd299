"""A TUM RGB-D folder. Its groundtruth.txt is the camera's path and no object's, so it is not read."""

import re
from pathlib import Path

from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.models.linked_files import find_linked
from dotrack.models.tables import parse_index
from dotrack.models.text import UNREADABLE
from dotrack.recordings.readers.file_names import pair_by_time
from dotrack.recordings.readers.image_folder import ImageFiles
from dotrack.recordings.text_files import find_named, read_text

_DEPTH_SCALE = 1 / 5000
_CAMERAS = {
    "1": Intrinsics(517.3, 516.5, 318.6, 255.3),
    "2": Intrinsics(520.9, 521.0, 325.1, 249.7),
    "3": Intrinsics(535.4, 539.2, 320.1, 247.6),
}


class TumFolder(ImageFiles):
    format = "TUM RGB-D"

    def __init__(self, folder: Path, depth_index: Path) -> None:
        super().__init__(folder)
        self._times, self._depth_files = _read_index(depth_index)
        if not self._times:
            raise InputError(f"{depth_index}: it lists no images")
        self.numbers = range(len(self._times))
        colour_index = find_named(folder, "rgb.txt", "rgb.csv")
        self._colour_files = pair_by_time(self._times, *(_read_index(colour_index) if colour_index else ([], [])))
        # The folder holds no intrinsics, but its name or the index's heading tells which camera made it.
        camera = re.search(
            r"(?:freiburg|(?<![a-z])fr)([123])", f"{read_text(depth_index)[:300]} {folder.resolve().name}"
        )
        self._published_lens = Lens(_CAMERAS[camera[1]], shape=(480, 640)) if camera else None

    def _calibration(self, index: int) -> tuple[Lens | None, float | None]:
        lens, depth_scale = super()._calibration(index)
        return lens or self._published_lens, depth_scale or _DEPTH_SCALE


def _read_index(path: Path) -> tuple[list[float], list[Path]]:
    with about_file(path):
        entries = sorted(parse_index(read_text(path)), key=lambda entry: entry[0])
    return [time for time, _ in entries], [_file(name, path.parent) for _, name in entries]


def _file(name: str, folder: Path) -> Path:
    return (find_linked(name, [folder]) if UNREADABLE in name else None) or folder / name
