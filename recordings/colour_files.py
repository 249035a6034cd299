"""Reading a colour camera's calibration: its lens, and where it is beside the depth camera."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.poses import as_rigid, inverse, make_pose
from dotrack.core.limits import check_metres
from dotrack.recordings.documents import fields_in, numbers_of, parse_document
from dotrack.recordings.lens_files import read_colour_lens
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.text_files import read_matrix, read_text, stated_unit

_COLOUR = "(?:colou?r|rgb)"
_WAYS = (
    (1, rf"depth[-_ ]?(?:to|2)[-_ ]?{_COLOUR}|{_COLOUR}_(?:from|t)_depth|^t_{_COLOUR}_depth"),
    (-1, rf"{_COLOUR}[-_ ]?(?:to|2)[-_ ]?depth|depth_(?:from|t)_{_COLOUR}|^t_depth_{_COLOUR}"),
    (1, "^extrinsics$"),
)
_WIDEST_BASELINE = 1.0
"""Metres."""


def way_of(name: str) -> int:
    """By a file's name or a key: 1 for `colour_from_depth`, -1 for its inverse, and 0 for anything else."""
    return next((way for way, pattern in _WAYS if re.search(pattern, name.lower())), 0)


def read_colour_camera(path: Path) -> ColourCamera | None:
    """From a document that describes both cameras. With no place stated, it is at the depth camera's."""
    if (lens := read_colour_lens(path)) is None:
        return None
    with about_file(path):
        text = read_text(path)
        stated = [(way_of(key), value) for key, value in fields_in(parse_document(text)) if way_of(key)]
        # The innermost names the way: `extrinsics` may hold `depth_to_color`.
        return ColourCamera(lens, _placed(_pose_in(stated[-1][1]), stated[-1][0], text) if stated else np.eye(4))


def read_extrinsics(path: Path) -> Floats:
    """(4, 4) `colour_from_depth`, from a file whose name says which way it leads."""
    with about_file(path):
        text = read_text(path)
        pose = _pose_in(parse_document(text)) if "translation" in text.lower() else None
    pose = read_matrix(path) if pose is None else pose
    with about_file(path):
        return _placed(pose, way_of(path.stem), text)


def _pose_in(value: Any) -> Floats:
    fields = dict(fields_in(value))
    rotation, shift = (fields.get(name, fields.get(name[0])) for name in ("rotation", "translation"))
    if rotation is None or shift is None:
        numbers = numbers_of(value)
        return as_rigid(numbers.reshape(-1, 4) if len(numbers) in (12, 16) else numbers)
    turn, shift = numbers_of(rotation), numbers_of(shift)
    if (len(turn), len(shift)) != (9, 3):
        raise InputError("the extrinsics need nine numbers of rotation and three of translation")
    # Nine in a row are the RealSense SDK's, which go by columns.
    is_flat = isinstance(rotation, list) and len(rotation) == 9 and "rotation" in fields
    return as_rigid(make_pose(turn.reshape(3, 3, order="F" if is_flat else "C"), shift))


def _placed(pose: Floats, way: int, text: str) -> Floats:
    pose[:3, 3] *= stated_unit(text) or 1
    check_metres(float(np.linalg.norm(pose[:3, 3])), "it puts the colour camera", _WIDEST_BASELINE)
    return pose if way > 0 else inverse(pose)
