import numpy as np
import pytest
from support import write_mesh

from dotrack import InputError
from dotrack.models.shapes import read_shape
from dotrack.recordings.simulated import shapes

CAN = shapes.shifted(shapes.cylinder(0.03, 0.1), (0.2, 0, 0))
FORMS = {
    "binary.ply": {},
    "text.ply": {"encoding": "ascii"},
    "binary.STL": {"file_type": "stl"},
    "text.stl": {"file_type": "stl_ascii"},
    "mesh.obj": {},
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(("units", "factor"), [("m", 1), ("cm", 100), ("mm", 1000)])
def test_a_mesh_keeps_its_frame_and_its_units_are_guessed(tmp_path, name, units, factor):
    shape = read_shape(write_mesh(tmp_path / name, CAN.rescaled(factor), **FORMS[name]))
    assert (shape.units, len(shape.mesh.triangles)) == (units, len(CAN.triangles))
    np.testing.assert_allclose([shape.mesh.centre, shape.mesh.extent], [CAN.centre, CAN.extent], atol=1e-6)
    assert "60.0 x 60.0 x 100.0 mm" in shape.describe()
    assert "guessed" in shape.describe()


def test_given_units_overrule_the_guess(tmp_path):
    shape = read_shape(write_mesh(tmp_path / "box.ply", shapes.box(1, 2, 4)), "in")
    np.testing.assert_allclose(shape.mesh.extent, (0.0254, 0.0508, 0.1016))


def test_obj_quads_and_groups(tmp_path):
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in np.ndindex(2, 2, 2))
    (path := tmp_path / "a.obj").write_text(f"mtllib gone.mtl\n{corners}usemtl a\nf 1 2 4 3\nusemtl b\nf 5 6 8 7\n")
    assert len(read_shape(path).mesh.triangles) == 4


@pytest.mark.parametrize("name", FORMS)
def test_a_cut_file_is_refused(tmp_path, name):
    path = write_mesh(tmp_path / name, CAN, **FORMS[name])
    content = path.read_bytes()
    for length in np.linspace(5, len(content) - 30, 40).astype(int):
        kept = content[:length]
        if name.endswith(".obj"):  # only a cut inside a line can show
            kept = kept[: kept.rfind(b"\n") + 4]
        path.write_bytes(kept)
        with pytest.raises(InputError, match=f"{name}: .*truncated"):
            read_shape(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 1\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl skin\nf 1/1 2/2 3/3\n"),
        (
            "a.ply",
            "ply\nformat ascii 1.0\nelement vertex 3\n"
            + "".join(f"property float {name}\n" for name in "xyzst")
            + "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
            + "0 0 0 0 0\n1 0 0 1 0\n0 1 1 0 1\n3 0 1 2\n",
        ),
    ],
)
def test_texture_coordinates_are_no_obstacle(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    np.testing.assert_allclose(read_shape(tmp_path / name).mesh.extent, 1)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("a.obj", lambda content: content.replace(b" ", b"\t")),
        ("a.obj", lambda content: content.replace(b"\n", b"\r\n  ")),
        ("a.obj", lambda content: b"\xef\xbb\xbf" + content[content.index(b"v ") :]),
        ("a.obj", lambda content: content.strip() + b" # a/b"),
        ("a.stl", lambda content: content + b"\0\0"),
    ],
    ids=["tabs", "indented", "byte-order mark", "trailing comment", "padding"],
)
def test_untidy_files_read_the_same(tmp_path, name, change):
    path = write_mesh(tmp_path / name, CAN)
    expected = read_shape(path).mesh
    path.write_bytes(change(path.read_bytes()))
    mesh = read_shape(path).mesh
    np.testing.assert_array_equal(mesh.vertices[mesh.triangles], expected.vertices[expected.triangles])
