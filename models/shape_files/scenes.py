"""glTF, COLLADA and 3MF: scenes of placed meshes that declare their units. trimesh reads them."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.errors import InputError
from dotrack.core.geometry.poses import transform_points
from dotrack.core.limits import MAX_SHAPE_BYTES, check_element_count, check_file_size
from dotrack.models.shape_files.geometry import TRUNCATED, Geometry

_METRES = {"micron": 1e-6, "millimeter": 0.001, "centimeter": 0.01, "inch": 0.0254, "foot": 0.3048, "meter": 1.0}


def read_scene(path: Path) -> Geometry:
    """Every placed copy of every mesh, with the file's own axes: an up axis is not applied."""
    import trimesh

    from dotrack.models.shape_files.loading import Parts

    _check_packing(path)
    try:
        placed = Parts(path).placed(with_colours=False)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # its parsers raise every kind
        raise InputError(f"{TRUNCATED} ({type(error).__name__}: {error})") from error
    meshes = [(pose, part) for pose, part in placed if isinstance(part, trimesh.Trimesh)]
    parts: list[tuple[Any, Any]] = [*meshes] or [
        (pose, part) for pose, part in placed if isinstance(part, trimesh.PointCloud)
    ]
    if not parts:
        raise InputError("the file holds no mesh and no points")
    check_element_count(sum(len(part.vertices) for _, part in parts))
    points = np.concatenate([transform_points(pose, part.vertices) for pose, part in parts])
    starts = np.cumsum([0] + [len(part.vertices) for _, part in meshes])
    triangles = [part.faces + start for (_, part), start in zip(meshes, starts, strict=False)]
    return Geometry(points, np.concatenate([np.zeros((0, 3), int), *triangles]), _metres_per_unit(parts[0][1].units))


def _check_packing(path: Path) -> None:
    if path.suffix.lower() == ".3mf" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_file_size(
                sum(member.file_size for member in archive.infolist()), MAX_SHAPE_BYTES, "an unpacked shape"
            )


def _metres_per_unit(units: str | None) -> float | None:
    """trimesh words them as "inch", "meters" or "0.01 * meters"."""
    factor, _, name = (units or "").rpartition("*")
    metres = _METRES.get(name.strip().removesuffix("s"))
    return metres * float(factor or 1) if metres else None
