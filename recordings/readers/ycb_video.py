"""A video folder of YCB-Video: 000001-depth.png, -color.png, -label.png and -meta.mat."""

from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.depth import check_depth_scale
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import as_rigid
from dotrack.recordings.capture import Capture
from dotrack.recordings.images import read_colour, read_depth, read_labels
from dotrack.recordings.recording import UNTIMED_RATE, Recording, colour_or_none

_USUAL_FACTOR = 10_000


def ycb_video_files(folder: Path) -> dict[str, dict[int, Path]]:
    """By their kind, such as "depth", and their frame number."""
    files: dict[str, dict[int, Path]] = {"depth": {}, "color": {}, "label": {}, "meta": {}}
    with about_file(folder):
        for path in folder.iterdir():
            number, _, kind = path.stem.lower().partition("-")
            if number.isdecimal() and kind in files:
                files[kind][int(number)] = path
    return files


class YcbVideo(Recording):
    format = "YCB-Video"

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._files = ycb_video_files(folder)
        self.numbers = sorted(self._files["depth"])

    @property
    def has_reference(self) -> bool:
        return bool(self._files["meta"])

    def reference_poses(self, number: int) -> dict[int, Floats]:
        meta = self._meta(number, "poses", "cls_indexes")
        if not meta:
            return {}
        with about_file(self._files["meta"][number]):
            ids = meta["cls_indexes"].ravel()
            if meta["poses"].size != 12 * len(ids):
                raise InputError("its poses are not 3 x 4 for each of its cls_indexes")
            poses = meta["poses"].reshape(3, 4, -1)
            return {int(object_id): as_rigid(poses[:, :, index]) for index, object_id in enumerate(ids)}

    def _capture(self, number: int, with_colour: bool) -> Capture:
        depth, colour_file = read_depth(self._files["depth"][number]), self._files["color"].get(number)
        colour = colour_or_none(lambda: read_colour(colour_file)) if with_colour and colour_file else None
        lens, factor = None, float(_USUAL_FACTOR)
        if meta := self._meta(number, "intrinsic_matrix", "factor_depth"):
            with about_file(self._files["meta"][number]):
                lens = Lens.from_matrix(meta["intrinsic_matrix"])
                factor = check_depth_scale(float(meta["factor_depth"].sum()))
        return Capture(number / UNTIMED_RATE, depth, 1 / factor, lens, colour)

    def _stored_mask(self, number: int, shape: tuple[int, ...]) -> Array | None:
        return read_labels(self._files["label"][number], shape) if number in self._files["label"] else None

    def _meta(self, number: int, *names: str) -> dict[str, Any]:
        """Only the named fields are read. Empty where the frame has no such file."""
        from scipy.io import loadmat

        if number not in self._files["meta"]:
            return {}
        path = self._files["meta"][number]
        with about_file(path):
            try:
                fields = loadmat(str(path), appendmat=False, variable_names=names)
                return {name: np.asarray(fields[name], np.float64) for name in names}
            except KeyError as error:
                raise InputError(f"it lacks {error}") from error
            except Exception as error:  # its parser raises every kind
                raise InputError(f"it is damaged or truncated ({error})") from error
