"""CAD as it is exported: its formats, its units, and all that is in it that no camera sees."""

import sys

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from support import ROOT, quick_settings, read_rows, write_mesh

from dotrack import Mesh
from dotrack.core.geometry import solids
from dotrack.core.geometry.outer_surface import outer_surface
from dotrack.models.shapes import read_shape
from dotrack.trainers.tracking.trainer import train_tracking_model

CAD = ROOT / "tests" / "fixtures" / "cad"
BLOCK = trimesh.creation.box((0.14, 0.09, 0.085))


def joined(*parts):
    whole = trimesh.util.concatenate(parts)
    return Mesh(whole.vertices, whole.faces)


def pins(count, height, sections=32):
    places = [(-0.06 + 0.02 * (index % 7), -0.03 + 0.02 * (index // 7), 0) for index in range(count)]
    return [trimesh.creation.cylinder(0.003, height, sections).apply_translation(place) for place in places]


@pytest.mark.parametrize("name", ["peg-mm.step", "peg-in.step", "peg-m.step", "peg-mm.igs", "peg-in.igs"])
def test_step_and_iges_keep_their_units_origin_and_axes(name):
    shape = read_shape(CAD / name)
    surface = shape.surface()
    assert (shape.units, shape.units_from) == (name[4:].partition(".")[0], "declared")
    np.testing.assert_allclose(
        [surface.vertices.min(0), surface.vertices.max(0)], [(0.1, 0, 0), (0.16, 0.04, 0.03)], atol=1e-6
    )
    assert 1e6 * surface.area() == pytest.approx(6800 + 2 * np.pi * 8 * 20, rel=0.002)


@pytest.mark.parametrize("name", ["peg-mm.step", "peg-mm.igs"])
def test_a_damaged_one_is_named(tmp_path, refusal, name):
    lines = (CAD / name).read_text().splitlines()
    for kept, cause in ((lines[:90], "truncated"), (lines[:-40] + lines[-30:], "damaged"), (["solid"], "not in the")):
        (tmp_path / name).write_text("\n".join(kept))
        assert cause in refusal("info", tmp_path / name, "--json").partition(name)[2]


def test_an_ambiguous_unit_is_told_with_both_sizes(tmp_path, run_cli):
    bolt = write_mesh(tmp_path / "bolt.stl", solids.box(11.5, 10, 16))
    _, output, messages = run_cli("info", bolt, "--json")
    assert "115.0 x 100.0 x 160.0 mm (centimetres), but may be 11.5 x 10.0 x 16.0 mm (millimetres)" in messages
    assert read_rows(output)[0]["other_units"] == ["mm", "in"]
    assert not run_cli("info", bolt, "--units", "mm")[2]
    assert not run_cli("info", write_mesh(tmp_path / "plain.stl", solids.box(115, 100, 160)))[2]


def test_hidden_parts_and_a_loose_wire_change_nothing_in_the_model():
    wire = trimesh.creation.cylinder(0.0004, 0.3).apply_translation((0.01, 0, 0.18))
    assembly = joined(BLOCK, *pins(12, 0.06), trimesh.creation.icosphere(3, 0.03), wire)
    plain, assembled = (train_tracking_model(mesh, "", quick_settings()) for mesh in (joined(BLOCK), assembly))
    np.testing.assert_array_equal(assembled.mesh.vertices, plain.mesh.vertices)
    np.testing.assert_array_equal(assembled.parts.fine.maps, plain.parts.fine.maps)


def test_a_fine_mesh_gets_no_holes_and_a_basket_keeps_its_wires():
    ball = joined(trimesh.creation.icosphere(6, 0.1))
    assert len(outer_surface(ball, 0.002).triangles) == len(ball.triangles)
    basket = joined(*(pin.apply_scale((0.2, 0.2, 1)) for pin in pins(21, 0.05)))
    assert outer_surface(basket, 0.002).area() > 0.95 * basket.area()


@pytest.mark.parametrize(("count", "height", "sections"), [(7, 0.06, 32), (28, 0.12, 32), (1, 0.12, 256)])
def test_slender_parts_do_not_cost_the_simplified_mesh_its_body(count, height, sections):
    mesh, rng = joined(BLOCK, *pins(count, height, sections)), np.random.default_rng(0)
    light = mesh.simplified(800)
    gaps = KDTree(light.sample(100_000, rng)[0]).query(outer_surface(mesh).sample(2000, rng)[0])[0]
    assert len(light.triangles) < len(mesh.triangles)
    assert np.quantile(gaps, 0.98) < 0.06 * mesh.radius


def test_a_bent_wire_is_left_out_and_a_thin_tab_is_not():
    hoop = trimesh.creation.torus(0.04, 0.00075).apply_translation((0, 0, 0.06))
    tab = trimesh.creation.box((0.04, 0.04, 0.0008)).apply_translation((0, 0, -0.06))
    assert len(outer_surface(joined(BLOCK, hoop, tab), 0.002).triangles) == 24


def test_a_mesh_is_simplified_without_the_library_too(monkeypatch):
    monkeypatch.setitem(sys.modules, "fast_simplification", None)
    light = joined(trimesh.creation.icosphere(5, 0.1)).simplified(800)
    assert len(light.triangles) <= 1600
    np.testing.assert_allclose(np.linalg.norm(light.vertices, axis=1), 0.1, atol=0.002)


@pytest.mark.parametrize("name", ["Gehäuse".encode(), "Gehäuse".encode("cp1252"), "零件".encode("gbk")])
@pytest.mark.parametrize("is_saved_anew", [False, True])
def test_iges_records_are_counted_in_bytes(tmp_path, name, is_saved_anew):
    original = ROOT / "tests/fixtures/cad/peg-in.igs"
    content = original.read_bytes()
    start = content.index(b"HOpen CASCADE") + 1
    content = content[:start] + name + content[start + len(name) :]
    (path := tmp_path / "peg.igs").write_bytes(content.decode("latin-1").encode() if is_saved_anew else content)
    assert read_shape(path).describe().partition(":")[2] == read_shape(original).describe().partition(":")[2]
