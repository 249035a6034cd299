"""Writing frames to a plain folder. docs/recordings.md describes it."""

import json
from pathlib import Path

import cv2
import numpy as np

from dotrack.core.errors import about_file
from dotrack.models.whole_files import write_whole
from dotrack.recordings.images import encode_image
from dotrack.recordings.readers.own_folder import COLUMNS, FORMAT, FORMAT_VERSION, FRAMES_FILE, HEADER_FILE
from dotrack.recordings.source import Frame, Source
from dotrack.recordings.writers.files import LineFile, check_new_folder


class Recorder:
    """The folder is a whole recording after every `write`, and at any moment in between."""

    def __init__(self, folder: Path, source: Source) -> None:
        check_new_folder(folder)
        self.folder, self._source = folder, source
        self._rows = LineFile(folder / FRAMES_FILE)
        self.count = 0

    def write(self, frame: Frame) -> None:
        if not self.count:
            self._begin(frame)
        stem = f"{self.count:06d}"
        if frame.colour is not None:
            with about_file(self.folder):
                (self.folder / "rgb").mkdir(exist_ok=True)
            picture = encode_image(cv2.cvtColor(frame.colour, cv2.COLOR_RGB2BGR), ".png")
            write_whole(self.folder / "rgb" / f"{stem}.png", picture)
        row = self.count, round(frame.time, 6), *frame.intrinsics.pinhole, frame.depth_scale
        self._rows.append(",".join(map(str, row)) + "\n")
        # PNG holds only integers.
        depth, suffix = (frame.depth, ".png") if frame.depth.dtype == np.uint16 else (frame.depth.astype("f4"), ".tif")
        write_whole(self.folder / "depth" / f"{stem}{suffix}", encode_image(depth, suffix))
        self.count += 1

    def close(self) -> None:
        self._rows.close()

    def _begin(self, frame: Frame) -> None:
        with about_file(self.folder):
            (self.folder / "depth").mkdir(parents=True)
        matrix = frame.intrinsics.matrix
        header = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "source": Path(self._source.name).name,
            "simulated": self._source.simulated,
            # These four are what Open3D's tools read, and cam_K.txt is what FoundationPose reads.
            "width": frame.depth.shape[1],
            "height": frame.depth.shape[0],
            "intrinsic_matrix": matrix.T.ravel().tolist(),
            "depth_scale": round(1 / frame.depth_scale, 6),
        }
        write_whole(self.folder / HEADER_FILE, json.dumps(header, indent=2).encode())
        write_whole(self.folder / "cam_K.txt", "".join(f"{' '.join(map(str, row))}\n" for row in matrix).encode())
        self._rows.append(",".join(COLUMNS) + "\n")
