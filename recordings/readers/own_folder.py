"""The folder that `dotrack record` writes. docs/recordings.md describes it."""

import json
from pathlib import Path

from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.models.tables import parse_table
from dotrack.recordings.images import COLOUR_SUFFIXES, DEPTH_SUFFIXES
from dotrack.recordings.readers.file_names import Files, images_in, partners
from dotrack.recordings.readers.image_folder import ImageFiles
from dotrack.recordings.text_files import read_text

FORMAT, FORMAT_VERSION = "dotrack recording", 1
HEADER_FILE, FRAMES_FILE = "recording.json", "frames.csv"
COLUMNS = "frame", "time", "fx", "fy", "cx", "cy", "depth_scale"


class OwnFolder(ImageFiles):
    format = FORMAT

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.simulated = _read_header(folder / HEADER_FILE).get("simulated") is True
        depth_files = {
            int(path.stem): str(path) for path in images_in(folder / "depth", DEPTH_SUFFIXES) if path.stem.isdecimal()
        }
        if not depth_files:
            raise InputError(f"{folder}: the recording ended before its first frame")
        with about_file(folder / FRAMES_FILE):
            text = read_text(folder / FRAMES_FILE)
            try:
                table = parse_table(text)
            except InputError:  # a power cut may leave part of a last line
                table = parse_table(text.rstrip("\0 \r\n").rpartition("\n")[0])
            if (rows := table.named(*COLUMNS)) is None:
                raise InputError(f"its heading must name the columns {', '.join(COLUMNS)}")
            # A frame's row is written before its depth image, which is what makes it count.
            self._rows = {int(row[0]): row for row in rows if row[0] in depth_files}
            if not self._rows:
                raise InputError("it lists none of the images in depth/")
        self.numbers = sorted(self._rows)
        self._times = [float(self._rows[number][1]) for number in self.numbers]
        self._depth_files = Files[Path](depth_files[number] for number in self.numbers)
        colour_files = images_in(folder / "rgb", COLOUR_SUFFIXES) if (folder / "rgb").is_dir() else []
        self._colour_files = partners(self._depth_files, colour_files)

    def _calibration(self, index: int) -> tuple[Lens | None, float | None]:
        *_, fx, fy, cx, cy, depth_scale = self._rows[self.numbers[index]].tolist()
        return Lens(Intrinsics(fx, fy, cx, cy)), depth_scale


def _read_header(path: Path) -> dict[str, object]:
    with about_file(path):
        try:
            header = dict(json.loads(read_text(path)))
            version = int(header["version"])
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"it is damaged ({error!r})") from error
        if version > FORMAT_VERSION:
            raise InputError(
                f"the recording has the newer format version {version}, and this dotrack reads up to "
                f"{FORMAT_VERSION}; upgrade dotrack"
            )
    return header
