"""Colours in mesh files and in model files."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PIL import Image

import dotrack
from dotrack.app.reports.colour_report import describe_colours
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.appearance import ColouredPoints
from dotrack.models.shape_files.colours import read_colours
from dotrack.recordings.simulated import shapes
from dotrack.trainers.tracking.colours import painted
from dotrack.training import read_trainable

RED, BLUE = (220, 20, 20), (20, 20, 220)


def two_tone(textured):
    """A ball in millimetres that is red above z = 0 and blue below."""
    ball = trimesh.creation.icosphere(3, 50)
    if not textured:
        ball.visual.vertex_colors = np.where(ball.vertices[:, 2:] > 0, RED, BLUE).astype(np.uint8)
        return ball
    picture = Image.fromarray(np.repeat(np.array([[RED] * 32, [BLUE] * 32], np.uint8), 16, axis=0))
    ball.visual = trimesh.visual.TextureVisuals(0.5 + ball.vertices[:, [0, 2]] / 110, image=picture)
    return ball


def assert_two_tone(coloured, height):
    for side, colour in ((1, RED), (-1, BLUE)):
        chosen = coloured.colours[side * coloured.points[:, 2] > height]
        assert len(chosen) > 1000
        np.testing.assert_allclose(chosen, np.tile(colour, (len(chosen), 1)), atol=2)


@pytest.mark.parametrize(("suffix", "textured"), [("ply", False), ("obj", False), ("obj", True), ("glb", True)])
def test_colours_are_read_where_they_lie(tmp_path, suffix, textured):
    two_tone(textured).export(path := tmp_path / f"ball.{suffix}")
    assert_two_tone(read_trainable(path, "mm").coloured, 0.012)


def test_colours_in_utf_16_are_read(tmp_path):
    (path := tmp_path / "ball.obj").write_text(two_tone(False).export(file_type="obj"), "utf-16")
    assert_two_tone(read_colours(path), 12)


def test_a_collada_texture_is_read(tmp_path):
    import collada
    from collada import material, scene, source

    ball, document = two_tone(True), collada.Collada()
    ball.visual.material.image.save(tmp_path / "print.png")
    image = material.CImage("image", "print.png")
    sampler = material.Sampler2D("sampler", surface := material.Surface("surface", image))
    effect = material.Effect("effect", [surface, sampler], "lambert", diffuse=material.Map(sampler, "UV"))
    paint, inputs = material.Material("paint", "paint", effect), source.InputList()
    sources = (
        source.FloatSource("xyz", ball.vertices.ravel(), "XYZ"),
        source.FloatSource("st", ball.visual.uv.ravel(), "ST"),
    )
    inputs.addInput(0, "VERTEX", "#xyz")
    inputs.addInput(0, "TEXCOORD", "#st", set="0")
    shape = collada.geometry.Geometry(document, "ball", "ball", list(sources))
    shape.primitives.append(shape.createTriangleSet(ball.faces.ravel(), inputs, "used"))
    node = scene.Node("node", [scene.GeometryNode(shape, [scene.MaterialNode("used", paint, [])])])
    document.images, document.effects, document.materials, document.geometries = [image], [effect], [paint], [shape]
    document.scenes, document.scene = [whole := scene.Scene("scene", [node])], whole
    document.write(str(tmp_path / "ball.dae"))
    assert_two_tone(read_colours(tmp_path / "ball.dae"), 12)


@pytest.mark.parametrize("pattern", ["*.png", "*.mtl"])
def test_a_missing_texture_is_a_warning(tmp_path, caplog, pattern):
    two_tone(True).export(path := tmp_path / "ball.obj")
    (gone,) = tmp_path.glob(pattern)
    gone.unlink()
    assert read_trainable(path, "mm").coloured is None
    assert gone.name in caplog.text


@pytest.mark.parametrize("before", ["C:\\textures\\", "-s 1 1 1 ", "/home/other/"])
def test_a_texture_is_found_beside_the_mesh_whatever_stands_before_its_name(tmp_path, before):
    two_tone(True).export(path := tmp_path / "ball.obj")
    (material,) = tmp_path.glob("*.mtl")
    material.write_text(material.read_text().replace("map_Kd ", f"map_Kd {before}"))
    assert_two_tone(read_colours(path), 12)


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("Maps\\Größe.PNG", "maps/größe.png"),
        ('"C:\\Users\\me\\my maps\\a b.png"', "my maps/a b.png"),
        ("file:///C:/art/a%20b.png", "textures/a b.png"),
        ("model://mug/materials/textures/a.png", "../materials/textures/a.png"),
        ("..\\skins\\100%25.png", "../skins/100%25.png"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_textures_path_as_other_systems_write_it(tmp_path, caplog, written, stored, encoding):
    (folder := tmp_path / "ball").mkdir()
    two_tone(True).export(path := folder / "ball.obj")
    (picture,), (material,) = folder.glob("*.png"), folder.glob("*.mtl")
    (folder / stored).parent.mkdir(parents=True)
    picture.rename(folder / stored)
    material.write_text(material.read_text().replace(picture.name, written), encoding)
    assert_two_tone(read_colours(path), 12)
    assert not caplog.text


@pytest.mark.parametrize("suffix", ["obj", "glb"])
def test_a_texture_past_the_limit_is_not_decoded(tmp_path, caplog, monkeypatch, suffix):
    two_tone(True).export(path := tmp_path / f"ball.{suffix}")
    monkeypatch.setattr("dotrack.core.limits.MAX_PIXELS", 1000)
    assert read_colours(path) is None
    assert "32 x 32 the image is over the limit" in caplog.text


def test_several_lists_of_materials_and_one_in_a_comment(tmp_path):
    two_tone(True).export(path := tmp_path / "ball.obj")
    (tmp_path / "first.mtl").write_text("newmtl grey\nKd 0.8")
    path.write_text("# mtllib old.mtl\nmtllib first.mtl\n" + path.read_text())
    assert_two_tone(read_colours(path), 12)


@pytest.mark.parametrize(("suffix", "old", "new"), [("mtl", "map_Kd", "map_Kd -o 0.5 0"), ("obj", "usemtl", "#")])
def test_a_texture_that_cannot_be_placed_is_a_warning(tmp_path, caplog, suffix, old, new):
    two_tone(True).export(tmp_path / "ball.obj")
    (path,) = tmp_path.glob(f"*.{suffix}")
    path.write_text(path.read_text().replace(old, new))
    assert read_colours(tmp_path / "ball.obj") is None
    assert "cannot be read" in caplog.text


def test_a_damaged_texture_is_a_warning(tmp_path, caplog):
    two_tone(True).export(path := tmp_path / "ball.obj")
    (picture,) = tmp_path.glob("*.png")
    picture.write_bytes(b"no picture")
    assert read_colours(path) is None
    assert picture.name in caplog.text


def test_one_colour_all_over_is_taken_for_a_cad_programs(tmp_path, caplog):
    ball = trimesh.creation.icosphere(1, 50)
    ball.visual.vertex_colors = RED
    ball.export(tmp_path / "ball.ply")
    assert read_colours(tmp_path / "ball.ply") is None
    assert not caplog.text


def test_a_models_patches_take_the_meshs_colours(kettle):
    points = shapes.kettle().sample(60_000, np.random.default_rng(0))[0]
    appearance = painted(kettle, ColouredPoints(points, np.where(points[:, 1:2] > 0, RED, BLUE))).appearance
    across = appearance.patches[:, 1] * kettle.radius + kettle.centre[1]
    np.testing.assert_allclose(appearance.colours[across > 0.01].mean(axis=0), RED, atol=1)
    assert (appearance.known_share, appearance.seen_share) == (1, 0)


def test_only_a_model_with_colours_needs_version_2(tmp_path, kettle):
    can = dotrack.load_model("can")
    for model, version in ((kettle, 1), (can, 2)):
        dotrack.save_model(model, path := tmp_path / "model.dotrack")
        with zipfile.ZipFile(path) as archive:
            assert json.loads(archive.read("model.json"))["version"] == version
    for saved, read in zip(can.appearance, dotrack.load_model(path).appearance, strict=True):
        np.testing.assert_array_equal(saved, read)


@pytest.mark.parametrize("damage", [{"weights": np.zeros(3)}, {"colours": np.full((2048, 3), -50.0)}])
def test_damaged_colours_are_refused(tmp_path, damage):
    can = dotrack.load_model("can")
    dotrack.save_model(replace(can, appearance=can.appearance._replace(**damage)), tmp_path / "bad.dotrack")
    with pytest.raises(dotrack.InputError, match="damaged"):
        dotrack.load_model(tmp_path / "bad.dotrack")


@pytest.mark.parametrize(
    ("is_red", "words"),
    [
        (lambda x, y: x > 0, "tell all of its 4"),
        (lambda x, y: x * y > 0, "1 of 3 turns: 180 degrees about the z axis"),
        (lambda x, y: x > 9, "tell none"),
    ],
)
def test_the_report_says_which_look_alikes_colour_tells_apart(is_red, words):
    can = dotrack.load_model("can")
    quarters = trimesh.transformations.rotation_matrix
    turns = np.array([make_pose(quarters(turn * np.pi / 2, (0, 0, 1))[:3, :3], np.zeros(3)) for turn in range(4)])
    square = replace(
        can, parts=can.parts._replace(symmetry=can.parts.symmetry._replace(turns=turns, spins=np.zeros((0, 6))))
    )
    colours = np.where(is_red(*can.appearance.patches[:, :2].T)[:, None], RED, BLUE)
    assert words in describe_colours(replace(square, appearance=can.appearance._replace(colours=colours)))
