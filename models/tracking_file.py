"""Tracking models as files. docs/formats.md describes the fields."""

import dataclasses
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.errors import InputError
from dotrack.core.mesh import Mesh
from dotrack.core.tracking.feature import feature_length
from dotrack.core.tracking.model import Parts, SelfTest, Stage, TrackingModel, Views
from dotrack.core.tracking.symmetry import Symmetry
from dotrack.models.archive import read_archive, write_archive

_KIND = "tracking"
_MAX_GRID = 256
_FEWEST_POINTS = 8


def save_model(model: TrackingModel, path: str | os.PathLike[str]) -> None:
    """Write a model. An existing file is replaced only once the new one is complete."""
    parts = model.parts
    header: dict[str, Any] = {
        "centre": model.centre.tolist(),
        "radius": model.radius,
        "settings": model.settings,
        "self_test": dataclasses.asdict(model.self_test),
    }
    arrays = {
        "mesh/vertices": model.mesh.vertices,
        "mesh/triangles": model.mesh.triangles,
        "views/directions": parts.views.directions,
        "views/surface": parts.views.surface.astype(np.float16),
        "views/outline": parts.views.outline.astype(np.float16),
        **{f"symmetry/{name}": array for name, array in parts.symmetry._asdict().items()},
    }
    for name, stage in (("coarse", parts.coarse), ("fine", parts.fine)):
        header[name] = {"half_span": stage.half_span, "grid": stage.grid, "reach": stage.reach}
        arrays[f"{name}/anchors"], arrays[f"{name}/sectors"] = stage.anchors, stage.sectors
        arrays[f"{name}/maps"] = stage.maps.astype(np.float16)
    write_archive(Path(path), _KIND, header, arrays)


def read_model(path: Path) -> TrackingModel:
    """The model is named after its file."""
    header, arrays = read_archive(path, _KIND)
    try:
        stages = (_stage(name, header[name], arrays) for name in ("coarse", "fine"))
        return TrackingModel(
            name=path.stem,
            mesh=Mesh(arrays["mesh/vertices"], arrays["mesh/triangles"]),
            centre=np.asarray_chkfinite(header["centre"], np.float64).reshape(3),
            parts=Parts(next(stages), next(stages), _views(arrays), _symmetry(arrays), _positive(header, "radius")),
            settings=dict(header["settings"]),
            self_test=SelfTest(**header["self_test"]),
        )
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: the model file is damaged ({cause}); train it again") from error


def _stage(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> Stage:
    anchors, sectors = _checked(arrays, f"{name}/anchors", None, 6), _checked(arrays, f"{name}/sectors", None, 3)
    maps = _checked(arrays, f"{name}/maps", len(sectors), None, 6, feature_length(len(anchors)))
    grid = int(header["grid"])
    if not 2 <= grid <= _MAX_GRID:
        raise ValueError(f"its {name} grid is {grid}")
    return Stage(_positive(header, "half_span"), grid, anchors, _positive(header, "reach"), sectors, maps)


def _views(arrays: Mapping[str, Array]) -> Views:
    directions = _checked(arrays, "views/directions", None, 3)
    surface = _checked(arrays, "views/surface", len(directions), None, 6)
    outline = _checked(arrays, "views/outline", len(directions), None, 6)
    if min(surface.shape[1], outline.shape[1]) < _FEWEST_POINTS:
        raise ValueError("its views have too few points")
    return Views(directions, surface, outline)


def _symmetry(arrays: Mapping[str, Array]) -> Symmetry:
    shapes = {"turns": (4, 4), "spins": (6,), "near": (4, 4)}
    return Symmetry(
        **{
            name: np.asarray_chkfinite(arrays[f"symmetry/{name}"], np.float64, "C").reshape(-1, *shape)
            for name, shape in shapes.items()
        }
    )


def _checked(arrays: Mapping[str, Array], name: str, *shape: int | None) -> Floats32:
    """Kernels check no bounds, so every shape is checked here. None stands for any length."""
    array = np.array(arrays[name], np.float32, order="C")
    fits = array.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    if not fits or array.size == 0:
        raise ValueError(f"{name} has the shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def _positive(header: Mapping[str, Any], name: str) -> float:
    value = float(header[name])
    if not 0 < value < math.inf:
        raise ValueError(f"its {name} is {value}")
    return value
