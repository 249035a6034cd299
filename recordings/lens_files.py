"""Reading intrinsics, in the forms that calibration tools and people write them."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.camera import Intrinsics
from dotrack.core.errors import InputError, about_file
from dotrack.core.lens import Lens
from dotrack.core.limits import MAX_SETTINGS_BYTES
from dotrack.core.tables import Table, parse_table
from dotrack.recordings.text_files import read_text

_MATRIX_KEYS = "cam_k", "k", "camera_matrix", "cameramatrix", "intrinsic_matrix", "intrinsics"
_DISTORTION_KEYS = "d", "distortion", "distortion_coefficients", "distortion_coeffs", "dist_coeffs", "coeffs"
_NUMBER_KEYS = ("fx", "fy", "cx", "cy"), ("fx", "fy", "ppx", "ppy")
_KEYED = re.compile(r"""\b(fx|k|cam_k|camera_?matrix|intrinsic_matrix|intrinsics)["']?\s*[:=]""", re.IGNORECASE)
_SHORTEST_FOCAL = 10.0


def read_lens(given: str | os.PathLike[str]) -> Lens:
    """From a file, or from the text "FX,FY,CX,CY"."""
    path, text = Path(given), str(given)
    with about_file(given):
        if not re.fullmatch(r"[-+\d.eE]+([,;\s]+[-+\d.eE]+)+", text.strip()):
            text = read_text(path, 50 * MAX_SETTINGS_BYTES, "intrinsics")  # BOP repeats them for every frame
        lens = _from_document(text) if _KEYED.search(re.sub(r"#.*", "", text)) else _from_table(parse_table(text))
        if min(lens.intrinsics.fx, lens.intrinsics.fy) < _SHORTEST_FOCAL:
            raise InputError("the focal lengths must be in pixels, not in millimetres or fractions of the image")
        return lens


def lens_from_fields(fields: Mapping[str, Any]) -> Lens:
    """From a parsed document or a CameraInfo message, with keys in lower case."""
    names = next((names for names in _NUMBER_KEYS if all(name in fields for name in names)), None)
    matrix = [fields[name] for name in names] if names else _first(fields, _MATRIX_KEYS)
    if matrix is None:
        raise InputError("there is no camera matrix, and no fx, fy, cx and cy")
    distortion = _first(fields, _DISTORTION_KEYS)
    if distortion is None and "k1" in fields:
        distortion = [fields.get(name, 0) for name in ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")]
    coefficients = () if distortion is None else tuple(_flat(distortion).tolist())
    model = str(_first(fields, ("distortion_model", "model")) or "")
    if re.search("f.?theta", model, re.IGNORECASE) and any(coefficients):
        raise InputError(f"the lens model {model} is not one that dotrack can undo")
    fisheye = bool(re.search("equidistant|fisheye|kannala", model, re.IGNORECASE))
    size = _first(fields, ("height", "image_height")), _first(fields, ("width", "image_width"))
    return replace(
        _from_numbers(_flat(matrix)),
        distortion=coefficients[:4] if fisheye else coefficients if any(coefficients) else (),
        fisheye=fisheye,
        shape=(int(size[0]), int(size[1])) if all(size) else None,
    )


def _from_table(table: Table) -> Lens:
    if len(table.values) == 1 and "fx" in table.header:
        return lens_from_fields(dict(zip(table.header, table.values[0], strict=True)))
    if table.values.shape == (2, 2):
        raise InputError("two rows of two numbers are ambiguous; write fx fy cx cy on one line")
    return _from_numbers(table.values.ravel())


def _from_numbers(numbers: Floats) -> Lens:
    if len(numbers) == 4:
        return Lens(Intrinsics(*numbers.tolist()))
    if len(numbers) not in (9, 12, 16):
        raise InputError(f"intrinsics are a 3x3 matrix or fx fy cx cy, and there are {len(numbers)} numbers")
    matrix = numbers.reshape(-1, 3 if len(numbers) == 9 else 4)[:3, :3]
    # Open3D and MATLAB store it by columns. The zeros show which it is.
    return Lens.from_matrix(matrix.T if matrix[2, :2].any() and not matrix[:2, 2].any() else matrix)


def _from_document(text: str) -> Lens:
    try:
        candidates = dict(_cameras_in(_parse_document(text), ""))
        # Of several cameras in one file, the one that is named for depth is meant.
        chosen = [fields for name, fields in candidates.items() if "depth" in name] or list(candidates.values())
        lenses = {lens_from_fields(fields) for fields in chosen or [{}]}
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, OverflowError) as error:
        raise InputError(f"the intrinsics are not numbers ({error})") from error
    if len(lenses) > 1:
        raise InputError(f"it describes {len(lenses)} different cameras; keep only the one that is meant")
    return lenses.pop()


def _parse_document(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        from ruamel.yaml import YAML
        from ruamel.yaml.error import YAMLError
    # OpenCV's dialect of YAML, the end mark of `rostopic echo`, and "fx = 525".
    text = re.sub(r"(?m)^%YAML.*$|^---\s*$|!!opencv-matrix|\x1a", "", text.replace("\r", "\n")).replace("\t", " ")
    try:
        return YAML(typ="safe").load(re.sub(r"(?m)^( *[\w.]+) *[=:](?! )", r"\1: ", re.sub(r" *= *", ": ", text)))
    except (YAMLError, RecursionError) as error:
        raise InputError(f"it is neither JSON nor YAML ({' '.join(str(error).split())[:120]})") from error


def _cameras_in(node: object, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(node, dict) or name.count("/") > 4:
        return
    fields = {str(key).lower().removeprefix("camera."): value for key, value in node.items()}
    matrix = _first(fields, _MATRIX_KEYS)
    if "fx" in fields or (matrix is not None and not (isinstance(matrix, dict) and "data" not in matrix)):
        yield name, fields
        return
    for key, value in fields.items():
        yield from _cameras_in(value, f"{name}/{key}")


def _first(fields: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    return next((fields[key] for key in keys if key in fields), None)


def _flat(value: Any) -> Floats:
    """ROS and OpenCV wrap a matrix as rows, cols and data."""
    if isinstance(value, str):
        return parse_table(value).values.ravel()
    return np.asarray(value["data"] if isinstance(value, dict) else value, np.float64).ravel()


def declared_depth_scale(path: Path) -> float | None:
    """Metres per unit, where an intrinsics file has a `depth_scale`, as Open3D's and RealSense's tools add."""
    with about_file(path):
        found = re.search(r"""depth_scale["']?\s*[:=]\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)""", read_text(path))
    scale = float(found[1]) if found else 0.0
    # From 0.01 to 1 it could be BOP's millimetres per unit, so the custom for the image's type is safer.
    return 1 / scale if scale > 1 else scale if 0 < scale < 0.01 else None
