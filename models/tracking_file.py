"""Tracking models as the content of a file. docs/formats.md describes the fields."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.lanes import LANES
from dotrack.core.sides import feature_length
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.model import Parts, SelfTest, Stage, TrackingModel, Viewpoints
from dotrack.core.tracking.symmetry import Symmetry
from dotrack.models.fields import Content, checked, positive, whole_number
from dotrack.models.verifier_file import bundled_verifier

_MAX_GRID = 256


def pack_tracking(model: TrackingModel) -> Content:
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
        "views/directions": parts.viewpoints.directions,
        "views/surface": parts.viewpoints.surface.astype(np.float16),
        "views/outline": parts.viewpoints.outline.astype(np.float16),
        **{f"symmetry/{name}": array for name, array in parts.symmetry._asdict().items()},
    }
    for name, stage in (("coarse", parts.coarse), ("fine", parts.fine)):
        header[name] = {"half_span": stage.half_span, "grid": stage.grid, "reach": stage.reach}
        arrays[f"{name}/anchors"], arrays[f"{name}/sectors"] = stage.anchors, stage.sectors
        arrays[f"{name}/maps"] = stage.maps.astype(np.float16)
    if model.appearance:
        header["version"] = 2
        arrays |= {f"appearance/{name}": array for name, array in model.appearance._asdict().items()}
    return header, arrays


def unpack_tracking(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> TrackingModel:
    coarse, fine = (_stage(stage, header[stage], arrays) for stage in ("coarse", "fine"))
    return TrackingModel(
        name=name,
        mesh=Mesh(arrays["mesh/vertices"], arrays["mesh/triangles"]),
        centre=np.asarray_chkfinite(header["centre"], np.float64).reshape(3),
        parts=Parts(coarse, fine, _views(arrays), _symmetry(arrays), positive(header, "radius"), bundled_verifier()),
        settings=dict(header["settings"]),
        self_test=SelfTest(**header["self_test"]),
        appearance=_appearance(arrays) if header["version"] >= 2 else None,
    )


def _stage(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> Stage:
    anchors, sectors = checked(arrays, f"{name}/anchors", None, 6), checked(arrays, f"{name}/sectors", None, 3)
    maps = checked(arrays, f"{name}/maps", len(sectors), None, 6, feature_length(len(anchors)))
    grid = whole_number(header, "grid", 2, _MAX_GRID)
    return Stage(positive(header, "half_span"), grid, anchors, positive(header, "reach"), sectors, maps)


def _views(arrays: Mapping[str, Array]) -> Viewpoints:
    directions = checked(arrays, "views/directions", None, 3)
    surface = checked(arrays, "views/surface", len(directions), None, 6)
    outline = checked(arrays, "views/outline", len(directions), None, 6)
    if surface.shape[1] % LANES or outline.shape[1] % LANES:
        raise ValueError(f"the counts of its views' points are not multiples of {LANES}")
    return Viewpoints(directions, surface, outline)


def _appearance(arrays: Mapping[str, Array]) -> Appearance:
    patches = checked(arrays, "appearance/patches", None, 6)
    colours, weights = (
        checked(arrays, "appearance/colours", len(patches), 3),
        checked(arrays, "appearance/weights", len(patches)),
    )
    if min(colours.min(), weights.min()) < 0 or colours.max() > 255:
        raise ValueError("its colours are out of range")
    return Appearance(patches, colours, weights)


def _symmetry(arrays: Mapping[str, Array]) -> Symmetry:
    shapes = {"turns": (4, 4), "spins": (6,), "near": (4, 4)}
    return Symmetry(
        **{
            name: np.asarray_chkfinite(arrays[f"symmetry/{name}"], np.float64, "C").reshape(-1, *shape)
            for name, shape in shapes.items()
        }
    )
