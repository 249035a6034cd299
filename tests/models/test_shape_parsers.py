"""Property tests of the parsers that the project writes itself."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write_mesh

from dotrack import InputError
from dotrack.core.geometry import solids
from dotrack.models.shapes import read_shape
from dotrack.recordings.simulated.scene import placed

seeds = st.integers(0, 2**32)


def stars(rng):
    """Concave polygons of mixed sizes, each tilted its own way: the points, the faces and their exact area."""
    points, faces, area = [], [], 0.0
    for size in rng.integers(3, 10, rng.integers(1, 5)):
        angles = 2 * np.pi * (np.arange(size) + rng.uniform(0, 0.4, size)) / size
        x, y = rng.uniform(0.2, 1, size) * (np.cos(angles), np.sin(angles))
        area += abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        faces.append(list(range(len(points), len(points) + size)))
        points.extend(np.column_stack([x, y, 0 * x]) @ placed((0, 0, 0), *rng.uniform(0, 360, 3))[:3, :3])
    return np.array(points), faces, area


def lines(rows, prefix=""):
    return "".join(f"{prefix}{' '.join(map(str, row))}\n" for row in rows)


def as_ply(points, faces, order):
    form = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = f"ply\nformat {form} 1.0\nelement vertex {len(points)}\nproperty uchar red\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nproperty short flag\nend_header\n"
    if not order:
        return (header + lines(points, "7 ") + lines([len(face), *face, 5] for face in faces)).encode()
    rows = [struct.pack(f"{order}B3d", 7, *point) for point in points]
    return header.encode() + b"".join(rows + [struct.pack(f"{order}B{len(f)}ih", len(f), *f, 5) for f in faces])


WRITERS = {
    "a.obj": lambda p, f: (lines(p, "v ") + lines(([f"{i + 1}//1" for i in face] for face in f), "f ")).encode(),
    "negative.obj": lambda p, f: "".join(lines(p[a], "v ") + lines([range(-len(a), 0)], "f \\\n") for a in f).encode(),
    "a.off": lambda p, f: f"OFF{len(p)} {len(f)} 0\n{lines(p)}{lines([len(a), *a, 255] for a in f)}".encode("utf-16"),
    "text.ply": lambda p, f: as_ply(p, f, "").replace(b"\n", b"\r\n"),
    "little.ply": lambda p, f: as_ply(p, f, "<"),
    "big.ply": lambda p, f: as_ply(p, f, ">"),
}


@given(seed=seeds, name=st.sampled_from(list(WRITERS)))
def test_concave_polygons_keep_their_area(tmp_path_factory, seed, name):
    points, faces, area = stars(np.random.default_rng(seed))
    (path := tmp_path_factory.getbasetemp() / name).write_bytes(WRITERS[name](points, faces))
    shape = read_shape(path)
    assert len(shape.triangles) == sum(len(face) - 2 for face in faces)
    assert shape.area() == pytest.approx(area)


@pytest.fixture(scope="module")
def cloud_files(tmp_path_factory):
    """Written by Open3D, with repeats that LZF finds."""
    open3d = pytest.importorskip("open3d")
    folder, points = tmp_path_factory.mktemp("clouds"), np.random.default_rng(0).integers(0, 4, (300, 3)) / 4
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points)).paint_uniform_color((1, 0, 0))
    forms = {"a.pcd": {"write_ascii": True}, "b.pcd": {}, "c.pcd": {"compressed": True}}
    for name, options in (forms | {"a.ply": {}, "a.xyz": {}, "a.pts": {}, "a.xyzrgb": {}}).items():
        open3d.io.write_point_cloud(folder / name, cloud, **options)
    return points, sorted(folder.iterdir())


def test_clouds_read_as_open3d_wrote_them(cloud_files):
    points, paths = cloud_files
    assert len(paths) == 7
    for path in paths:
        np.testing.assert_array_equal(read_shape(path).points, points, path.name)


def test_point_columns_go_by_their_names_and_nan_is_left_out(tmp_path):
    (path := tmp_path / "scan.CSV").write_text("id;Z;Y;X\n1;3,5;2;1\n2;nan;nan;nan\n3;6;5;4\n")
    np.testing.assert_array_equal(read_shape(path).points, [(1, 2, 3.5), (4, 5, 6)])


@pytest.fixture(scope="module")
def samples(tmp_path_factory, cloud_files):
    folder = tmp_path_factory.mktemp("samples")
    points, faces, _ = stars(np.random.default_rng(1))
    stl = [write_mesh(folder / f"{kind}.stl", solids.box(1, 2, 3), file_type=kind) for kind in ("stl", "stl_ascii")]
    return {name: write(points, faces) for name, write in WRITERS.items()} | {
        f"file {path.name}": path.read_bytes() for path in (*stl, *cloud_files[1])
    }


@given(seed=seeds)
def test_a_damaged_file_gives_a_sound_shape_or_a_message(tmp_path_factory, samples, seed):
    rng = np.random.default_rng(seed)
    for name, content in samples.items():
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(0, min(len(damaged), 400), 2)] = rng.choice([*b"0-9 \n.e\xff\0"], 2)
        (path := tmp_path_factory.getbasetemp() / name).write_bytes(damaged[: rng.integers(1, 3 * len(damaged))])
        try:
            shape, message = read_shape(path), name
        except InputError as error:
            shape, message = None, str(error)
        assert name in message
        assert shape is None or (np.isfinite(shape.points).all() and np.all(shape.triangles < len(shape.points)))


def test_a_pcd_type_that_is_a_number_is_named(tmp_path):
    (path := tmp_path / "a.pcd").write_bytes(
        b"FIELDS x y z\nSIZE 4 4 4\nTYPE F 0 F\nPOINTS 1\nDATA binary\n" + bytes(12)
    )
    with pytest.raises(InputError, match="no TYPE 0 of SIZE 4"):
        read_shape(path)
