"""The files of registration and camera pose: shapes, scenes, first poses and matches in, and aligned clouds out."""

import io
from pathlib import Path

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.limits import MAX_SETTINGS_BYTES
from dotrack.core.registration.register import first_pose_in_3d
from dotrack.models.shapes import read_shape
from dotrack.models.tables import parse_points, parse_table
from dotrack.models.whole_files import write_whole
from dotrack.recordings.text_files import read_matrix, read_text

CLOUD_SUFFIXES = ".ply", ".xyz", ".txt", ".csv"
_FEW_VERTICES = 5000


def read_scene(path: Path, dimensions: int) -> Floats:
    """(N, dimensions). A coarse mesh is sampled, as its vertices say little of its faces."""
    shape = read_shape(path)
    if len(shape.triangles) and len(shape.points) < _FEW_VERTICES and shape.area():
        return Mesh(shape.points, shape.triangles).sample(_FEW_VERTICES, np.random.default_rng(0))[0]
    is_in_plane = dimensions == 2 and not shape.points[:, 2:].any()
    return shape.points[:, :2] if is_in_plane else shape.points


def read_first_pose(path: Path, dimensions: int) -> Floats:
    """(4, 4), or (3, 3) for a plane set."""
    if dimensions == 3:
        return read_matrix(path)
    with about_file(path):
        values = parse_table(read_text(path, MAX_SETTINGS_BYTES, "a pose file")).values
        if values.size not in (6, 9):
            raise InputError("the first pose of a plane set must be a 3x3 matrix")
        rows = values.reshape(-1, 3)
        first_pose_in_3d(rows, 2)  # so that a complaint names this file
        return rows


def read_matches(path: Path) -> tuple[Floats, Floats]:
    """Rows of u v X Y Z -> (N, 2) and (N, 3)."""
    with about_file(path):
        table = parse_points(read_text(path))
        rows = table.named("u", "v", "x", "y", "z")
        if rows is None and table.values.shape[1] != 5:
            raise InputError(f"a match is the five numbers u v X Y Z, and the rows have {table.values.shape[1]}")
    rows = table.values if rows is None else rows
    return rows[:, :2], rows[:, 2:]


def in_shape_frame(scene: Floats, scene_from_shape: Floats) -> Floats:
    return np.asarray((scene - scene_from_shape[:-1, -1]) @ scene_from_shape[:-1, :-1])


def write_cloud(path: Path, points: Floats) -> None:
    if path.suffix.lower() not in CLOUD_SUFFIXES:
        raise InputError(f"{path}: end the name in one of {' '.join(CLOUD_SUFFIXES)}")
    if path.suffix.lower() == ".ply":
        fields = "".join(f"property double {axis}\n" for axis in "xyz")
        header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{fields}end_header\n"
        write_whole(path, header.encode() + np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).astype("<f8").tobytes())
        return
    np.savetxt(text := io.BytesIO(), points, "%.15g", "," if path.suffix.lower() == ".csv" else " ")
    write_whole(path, text.getvalue())
