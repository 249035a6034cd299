import json
import zipfile

import numpy as np
import pytest
import trimesh
from support import REAL_DATA, needs_real_data, write_mesh

from dotrack import InputError
from dotrack.core.geometry import solids
from dotrack.models.shapes import read_shape

CAN = solids.shifted(solids.cylinder(0.03, 0.1), (0.2, 0, 0))
FORMS = {
    "binary.ply": {},
    "text.ply": {"encoding": "ascii"},
    "binary.STL": {"file_type": "stl"},
    "text.stl": {"file_type": "stl_ascii"},
    "mesh.obj": {},
    "mesh.OFF": {"file_type": "off"},
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(("units", "factor"), [("m", 1), ("cm", 100), ("mm", 1000)])
def test_a_mesh_keeps_its_frame_and_its_units_are_guessed(tmp_path, name, units, factor):
    shape = read_shape(write_mesh(tmp_path / name, CAN.rescaled(factor), **FORMS[name]))
    assert (shape.units, len(shape.surface().triangles)) == (units, len(CAN.triangles))
    np.testing.assert_allclose([shape.surface().centre, shape.surface().extent], [CAN.centre, CAN.extent], atol=1e-6)
    assert "60.0 x 60.0 x 100.0 mm" in shape.describe()
    assert "guessed" in shape.describe()


def test_given_units_overrule_the_guess(tmp_path):
    shape = read_shape(write_mesh(tmp_path / "box.ply", solids.box(1, 2, 4)), "in")
    np.testing.assert_allclose(shape.surface().extent, (0.0254, 0.0508, 0.1016))


def test_obj_quads_and_groups(tmp_path):
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in np.ndindex(2, 2, 2))
    (path := tmp_path / "a.obj").write_text(f"mtllib gone.mtl\n{corners}usemtl a\nf 1 2 4 3\nusemtl b\nf 5 6 8 7\n")
    assert len(read_shape(path).surface().triangles) == 4


@pytest.mark.parametrize("name", FORMS)
def test_a_cut_file_is_refused(tmp_path, name):
    path = write_mesh(tmp_path / name, CAN, **FORMS[name])
    content = path.read_bytes()
    for length in np.linspace(5, len(content) - 30, 40).astype(int):
        kept = content[:length]
        if name.endswith(".obj"):  # only a cut inside a line can show
            kept = content[: kept.rfind(b"\n") + 4]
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
    np.testing.assert_allclose(read_shape(tmp_path / name).surface().extent, 1)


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
    expected = read_shape(path).surface()
    path.write_bytes(change(path.read_bytes()))
    mesh = read_shape(path).surface()
    np.testing.assert_array_equal(mesh.vertices[mesh.triangles], expected.vertices[expected.triangles])


@needs_real_data
def test_every_real_shape_reads_to_its_expected_values(run_cli):
    expected = json.loads((REAL_DATA / "meshes" / "expected.json").read_text())
    code, output, _ = run_cli("info", "--json", *(REAL_DATA / "meshes" / name for name in expected))
    found = dict(zip(expected, map(json.loads, output.splitlines()), strict=True))
    assert code == 0
    for name, facts in expected.items():
        for key, value in facts.items():
            # Which diagonal cuts a bent quad moves the area a little.
            tolerance = 5e-4 if key == "area" else 1e-5 if key == "extent" else 0
            assert found[name][key] == pytest.approx(value, rel=tolerance, abs=1e-5), (name, key)
    declared = {name: facts["units"] for name, facts in found.items() if facts["units_from"] == "declared"}
    assert declared.items() >= {"box.3mf": "mm", "featuretype.3MF": "in", "duck.dae": "cm", "Duck.glb": "m"}.items()


def test_declared_units_beat_the_guess_and_a_wrong_one_is_refused(tmp_path, refusal):
    path = write_mesh(tmp_path / "tiny.3mf", solids.box(1, 1.5, 0.5))
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).replace(b"millimeter", b"inch") for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    np.testing.assert_allclose(read_shape(path).surface().extent, (0.0254, 0.0381, 0.0127))
    assert read_shape(path, "cm").units == "cm"
    in_millimetres = write_mesh(tmp_path / "can.glb", CAN.rescaled(2000))
    assert "200000 mm long" in refusal("train", in_millimetres, "-o", tmp_path / "out.dotrack")


def test_a_scene_places_each_copy_and_names_a_missing_buffer(tmp_path):
    scene, box = trimesh.Scene(), trimesh.creation.box()
    for shift in (0, 3):
        scene.add_geometry(box, transform=trimesh.transformations.translation_matrix((shift, 0, 0)))
    for name, content in scene.export(file_type="gltf").items():
        (tmp_path / name).write_bytes(content)
    shape = read_shape(tmp_path / "model.gltf")
    assert (len(shape.triangles), shape.extent.tolist()) == (24, [4, 1, 1])
    next(tmp_path.glob("*.bin")).unlink()
    with pytest.raises(InputError, match=r"needs the file .*\.bin"):
        read_shape(tmp_path / "model.gltf")


def test_what_passes_the_limits_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.stl").open("wb") as file:
        file.truncate(3 * 10**9)  # sparse: it takes no space
    with pytest.raises(InputError, match="limit for a shape is 2,000 MB"):
        read_shape(path)
    (path := tmp_path / "liar.ply").write_text("ply\nformat ascii 1.0\nelement vertex 9000000000\nend_header\n")
    with pytest.raises(InputError, match="limit is 50,000,000"):
        read_shape(path)
