"""What the iPhone app Record3D exports: an .r3d file, the same unzipped, or a folder of EXR and JPEG images."""

import json
import math
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, about_file, listed
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import metres_per_unit
from dotrack.core.limits import MAX_SETTINGS_BYTES, check_file_size
from dotrack.models.text import decode
from dotrack.recordings.capture import Capture
from dotrack.recordings.images import DEPTH_SUFFIXES, decode_colour, read_depth
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.recording import UNTIMED_RATE, Recording, colour_or_none

_LARGEST_ENTRY = 50 * MAX_SETTINGS_BYTES
_FRAME_FILE = re.compile(r"(?:^|/)(?:rgbd|depth|rgb)/(\d+)(\.\w+)$")


class Record3D(Recording):
    format = "Record3D"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path = path
        self._archive: zipfile.ZipFile | None = None
        try:
            with about_file(path):
                self._survey()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._reading:
            if self._archive:
                self._archive.close()

    def _survey(self) -> None:
        if self._path.is_dir():
            files = [*self._path.glob("*"), *self._path.glob("*/*")]
            names = [each.relative_to(self._path).as_posix() for each in files]
        else:
            try:
                self._archive = zipfile.ZipFile(self._path)
            except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
                raise InputError(f"the .r3d file is damaged or truncated ({error})") from error
            names = self._archive.namelist()
        frame_files = [(int(found[1]), found[2].lower(), name) for name in names if (found := _FRAME_FILE.search(name))]
        kinds = (".depth",) if self._archive else (".depth", *DEPTH_SUFFIXES)
        depth_files = (each for each in frame_files if each[1] in kinds and not each[2].startswith("rgb/"))
        self._depth_files = {number: name for number, _, name in depth_files}
        self._colour_files = {number: name for number, suffix, name in frame_files if suffix in (".jpg", ".jpeg")}
        described = next((name for name in names if name.rpartition("/")[2] in ("metadata", "metadata.json")), None)
        if not (described and self._depth_files):
            raise InputError(f"Record3D writes metadata and depth frames, and this holds {listed(sorted(names))}")
        self.numbers = sorted(self._depth_files)
        with about_file(described):
            self._read_metadata(decode(self._read(described)))

    def _read_metadata(self, text: str) -> None:
        try:
            stated: dict[str, Any] = json.loads(text)
            self._lens = lens_from_fields({"k": stated["K"], "w": stated["w"], "h": stated["h"]})
            self._colour_shape = int(stated["h"]), int(stated["w"])
            self._depth_shape = (int(stated["dh"]), int(stated["dw"])) if "dh" in stated else None
            if min(*self._colour_shape, *(self._depth_shape or ())) < 1:
                raise ValueError("a size of image is not positive")
            self._by_frame = [Intrinsics(*each) for each in stated.get("perFrameIntrinsicCoeffs") or ()]
            self._times = [float(time) for time in stated.get("frameTimestamps") or ()]
            self._rate = float(stated.get("fps") or UNTIMED_RATE)
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"it is damaged or truncated ({error!r})") from error

    def _capture(self, number: int, with_colour: bool) -> Capture:
        name = self._depth_files[number]
        depth = self._unpacked_depth(name) if name.endswith(".depth") else read_depth(self._path / name)
        # The focal length changes with the focus. It is stated for the colour image, of which depth is a smaller copy.
        lens = replace(self._lens, intrinsics=self._by_frame[number]) if number < len(self._by_frame) else self._lens
        lens = lens.resized(self._colour_shape, (depth.shape[0], depth.shape[1]))
        time = self._times[number] if self.numbers[-1] < len(self._times) else number / self._rate
        colour = colour_or_none(lambda: self._colour(number, depth.shape)) if with_colour else None
        return Capture(time, depth, metres_per_unit(depth, None), lens, colour)

    def _unpacked_depth(self, name: str) -> Array:
        """Floats in metres, compressed with Apple's LZFSE."""
        with about_file(f"{self.name}, {name}"):
            lzfse = import_optional("lzfse")
            try:
                content = lzfse.decompress(self._read(name))
            except lzfse.error as error:
                raise InputError("the depth is damaged or truncated") from error
            # The first versions state no size for the depth, which has the colour's proportions.
            ratio = math.sqrt(len(content) / 4 / math.prod(self._colour_shape))
            height, width = self._depth_shape or (round(ratio * side) for side in self._colour_shape)
            if not 0 < len(content) == 4 * height * width:
                raise InputError(f"the depth is damaged: {len(content)} bytes are not {width} x {height} floats")
        return np.frombuffer(content, "<f4").reshape(height, width).astype(np.float32)

    def _colour(self, number: int, shape: tuple[int, ...]) -> Bytes | None:
        if number not in self._colour_files:
            return None
        with about_file(f"{self.name}, {self._colour_files[number]}"):
            picture = decode_colour(self._read(self._colour_files[number]))
        return np.asarray(cv2.resize(picture, (shape[1], shape[0]), interpolation=cv2.INTER_AREA), np.uint8)

    def _read(self, name: str) -> bytes:
        size = self._archive.getinfo(name).file_size if self._archive else (self._path / name).stat().st_size
        check_file_size(size, _LARGEST_ENTRY, "one of Record3D's files")
        try:
            return self._archive.read(name) if self._archive else (self._path / name).read_bytes()
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(f"it is damaged or truncated ({error})") from error
