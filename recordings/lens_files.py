"""Reading intrinsics, in the forms that calibration tools and people write them."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.core.limits import MAX_SETTINGS_BYTES
from dotrack.models.tables import Table, parse_table
from dotrack.recordings.documents import fields_in, is_xml, numbers_of, parse_document
from dotrack.recordings.text_files import read_text

_MATRIX_KEYS = "cam_k", "k", "camera_matrix", "cameramatrix", "intrinsic_matrix", "intrinsics"
_DISTORTION_KEYS = "d", "distortion", "distortion_coefficients", "distortion_coeffs", "dist_coeffs", "coeffs"
_PROJECTION_KEYS = "p", "projection_matrix"
_NUMBER_KEYS = (
    ("fx", "fy", "cx", "cy"),
    ("fx", "fy", "ppx", "ppy"),  # RealSense
    ("f_u", "f_v", "pp_x", "pp_y"),  # M3T
    ("px", "py", "u0", "v0"),  # ViSP
)
_SHAPE_KEYS = ("height", "width"), ("image_height", "image_width"), ("h", "w")
_NAMED_MATRIX = r"(?:depth|colou?r|rgb)_(?:k|intrinsics)|(?:k|intrinsics)_(?:depth|colou?r|rgb)"
_KEYED = re.compile(
    rf"""\b(fx|f_u|k|cam_k|(camera|intrinsic|projection)_?matrix|intrinsics|{_NAMED_MATRIX})["']?\s*[:=]""",
    re.IGNORECASE,
)
_COLOUR = r"colou?r|rgb"
_DEPTH_SCALE = r"depth_?(?:scale|units)"
_SHORTEST_FOCAL = 10.0
_LARGEST_FILE = 50 * MAX_SETTINGS_BYTES
"""BOP repeats the intrinsics for every frame."""


def read_lens(given: str | os.PathLike[str]) -> Lens:
    """From a file, or from the text "FX,FY,CX,CY"."""
    path, text = Path(given), str(given)
    with about_file(given):
        if not re.fullmatch(r"[-+\d.eE]+([,;\s]+[-+\d.eE]+)+", text.strip()):
            if "," in text and not os.path.lexists(text):
                raise InputError("that is neither a file nor the four numbers FX,FY,CX,CY")
            text = read_text(path, _LARGEST_FILE, "intrinsics")
        lens = _from_document(text) if _is_document(text) else _from_table(parse_table(text))
        if min(lens.intrinsics.fx, lens.intrinsics.fy) < _SHORTEST_FOCAL:
            raise InputError("the focal lengths must be in pixels, not in millimetres or fractions of the image")
        return lens


def lens_from_fields(fields: Mapping[str, Any]) -> Lens:
    """From a parsed document or a CameraInfo message, with keys in lower case."""
    names = next((names for names in _NUMBER_KEYS if all(name in fields for name in names)), None)
    matrix = [fields[name] for name in names] if names else _first(fields, _MATRIX_KEYS)
    if (matrix is None or not numbers_of(matrix).any()) and (
        projection := _first(fields, _PROJECTION_KEYS)
    ) is not None:
        return _delivered(replace(_from_numbers(numbers_of(projection)), shape=_shape_in(fields)), fields)
    if matrix is None:
        raise InputError("there is no camera matrix, and no fx, fy, cx and cy")
    model = " ".join(str(fields.get(key, "")) for key in ("distortion_model", "model", "camera_model")).strip()
    fisheye = bool(re.search("equidistant|fisheye|kannala", model, re.IGNORECASE))
    fisheye |= str(fields.get("fisheye_model", "")).lower() in ("1", "true")  # OpenCV's calibration sample
    distortion = _first(fields, _DISTORTION_KEYS)
    if distortion is None and "k1" in fields:
        order = ("k1", "k2", "k3", "k4") if fisheye else ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
        distortion = [fields.get(name, 0) for name in order]
    coefficients = () if distortion is None else tuple(numbers_of(distortion).tolist())
    if re.search("f.?theta", model, re.IGNORECASE) and any(coefficients):
        raise InputError(f"the lens model {model} is not one that dotrack can undo")
    lens = replace(
        _from_numbers(numbers_of(matrix)),
        distortion=coefficients[:4] if fisheye else coefficients if any(coefficients) else (),
        fisheye=fisheye,
        shape=_shape_in(fields),
    )
    return _delivered(lens, fields)


def realsense_depth_lens(fields: Mapping[str, Any], device_name: str) -> Lens:
    """Of the cameras that state an inverse Brown-Conrady model, only the SR300's family means pixels to rays."""
    lens, model = lens_from_fields(fields), str(_first(fields, ("distortion_model", "model")))
    return replace(lens, inverse=lens.bends and "inverse" in model.lower() and bool(re.search("SR3|F200", device_name)))


def _is_document(text: str) -> bool:
    return is_xml(text) or bool(_KEYED.search(re.sub(r"#.*", "", text)))


def _shape_in(fields: Mapping[str, Any]) -> tuple[int, int] | None:
    stated = [(fields.get(height), fields.get(width)) for height, width in _SHAPE_KEYS]
    if isinstance(resolution := fields.get("resolution"), list) and len(resolution) == 2:  # Kalibr
        stated.append((resolution[1], resolution[0]))
    shapes = ((int(float(height or 0)), int(float(width or 0))) for height, width in stated)
    return next((shape for shape in shapes if min(shape) > 0), None)


def _delivered(lens: Lens, fields: Mapping[str, Any]) -> Lens:
    """For the depth image as it comes: Record3D's smaller one, or a CameraInfo's region of the sensor, binned."""
    if lens.shape and fields.get("dh") and fields.get("dw"):
        return lens.resized(lens.shape, (int(fields["dh"]), int(fields["dw"])))
    region = fields.get("roi")
    region = region if isinstance(region, dict) else {}
    left, top, height, width = (int(region.get(key) or 0) for key in ("x_offset", "y_offset", "height", "width"))
    across, down = (int(fields.get(key) or 1) for key in ("binning_x", "binning_y"))
    shape, (fx, fy, cx, cy) = (height, width) if height and width else lens.shape, lens.intrinsics.pinhole
    intrinsics = Intrinsics(fx / across, fy / down, (cx - left) / across, (cy - top) / down)
    binned = (shape[0] // down, shape[1] // across) if shape else None
    return replace(lens, intrinsics=intrinsics, skew=lens.skew / across, shape=binned)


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


def read_colour_lens(path: Path) -> Lens | None:
    """From a document that names one camera for depth, and another for colour."""
    with about_file(path):
        text = read_text(path, _LARGEST_FILE, "intrinsics")
        if not (_is_document(text) and re.search(_COLOUR, text, re.IGNORECASE)):
            return None
        cameras = dict(_cameras_in(parse_document(text), ""))
        chosen = [fields for name, fields in cameras.items() if re.search(_COLOUR, name) and "depth" not in name]
        return _one_lens(chosen) if chosen and any("depth" in name for name in cameras) else None


def _from_document(text: str) -> Lens:
    cameras = dict(_cameras_in(parse_document(text), ""))
    # Of several cameras in one file, the one that is named for depth is meant.
    return _one_lens([fields for name, fields in cameras.items() if "depth" in name] or list(cameras.values()))


def _one_lens(cameras: list[dict[str, Any]]) -> Lens:
    try:
        lenses = {lens_from_fields(fields) for fields in cameras or [{}]}
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, OverflowError) as error:
        raise InputError(f"the intrinsics are not numbers ({error})") from error
    if len(lenses) > 1:
        raise InputError(f"it describes {len(lenses)} different cameras; keep only the one that is meant")
    return lenses.pop()


def _cameras_in(node: object, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(node, dict) or name.count("/") > 4:
        return
    fields = {str(key).lower().removeprefix("camera."): value for key, value in node.items()}
    matrix = _first(fields, (*_MATRIX_KEYS, "projection_matrix"))
    name = f"{name} {str(fields.get('name', '')).lower().replace('/', ' ')}"
    models = [model for key, model in fields.items() if key.startswith("model") and isinstance(model, dict)]
    if visp_models := [model for model in models if "px" in model]:
        yield name, {**fields, **_visp_fields(max(visp_models, key=len))}
    elif any(names[0] in fields for names in _NUMBER_KEYS) or (
        matrix is not None and not (isinstance(matrix, dict) and "data" not in matrix)
    ):
        yield name, fields
    else:
        for key, value in fields.items():
            if re.fullmatch(_NAMED_MATRIX, key) and isinstance(value, list):
                yield f"{name}/{key}", {"k": value}
            yield from _cameras_in(value, f"{name}/{key}")


def _visp_fields(model: dict[str, Any]) -> dict[str, Any]:
    """ViSP's `kud` is OpenCV's k1. Its Kannala-Brandt model has k1 to k4, and a k5 that is 0."""
    if "kannala" not in str(model.get("type", "")).lower():
        return {**model, "model": "", "d": [model.get("kud", 0), 0, 0, 0]}
    if numbers_of(model.get("k5", 0)).any():
        raise InputError("its fisheye model has a fifth coefficient, which OpenCV's has not")
    return {**model, "model": "fisheye", "d": [model.get(f"k{index}", 0) for index in (1, 2, 3, 4)]}


def _first(fields: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    return next((fields[key] for key in keys if key in fields), None)


def declared_depth_scale(path: Path) -> float | None:
    """Metres per unit, where an intrinsics file has a `depth_scale`, as those of Open3D, RealSense and M3T do."""
    with about_file(path):
        text = read_text(path, _LARGEST_FILE, "intrinsics")
        if not re.search(_DEPTH_SCALE, re.sub(r"#.*", "", text), re.IGNORECASE):
            return None
        if _is_document(text):
            fields = fields_in(parse_document(text))
        else:
            table = parse_table(text)
            fields = zip(table.header, table.values[0], strict=False)
        stated = next((value for key, value in fields if re.search(f"{_DEPTH_SCALE}$", key)), None)
        if stated is None:
            return None
        numbers = numbers_of(stated.replace(",", ".") if isinstance(stated, str) else stated)
        if len(numbers) != 1 or not 0 < numbers[0] < np.inf:
            raise InputError(f"its depth_scale must be one positive number, and is {stated}")
    # No camera's unit is coarser than a centimetre, so above that it is BOP's millimetres per unit.
    # And 1 says no more than the custom does: millimetres for integers, and metres for floats.
    scale = float(numbers[0])
    return 1 / scale if scale > 1 else None if scale == 1 else scale / 1000 if scale > 0.01 else scale
