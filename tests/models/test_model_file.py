import io
import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import InputError, TrackingModel, load_model, save_model
from dotrack.models.library import BUNDLED, library_folder

KETTLE = BUNDLED / "kettle.dotrack"


def rewritten(path, header=None, arrays=None):
    """The bundled kettle with some of its content changed, and valid checksums."""
    with zipfile.ZipFile(KETTLE) as old, zipfile.ZipFile(path, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        members["model.json"] = json.dumps({**json.loads(members["model.json"]), **(header or {})})
        for name, array in (arrays or {}).items():
            np.save(buffer := io.BytesIO(), array)
            members[f"{name}.npy"] = buffer.getvalue()
        for name, content in members.items():
            new.writestr(name, content)
    return path


def test_a_model_survives_saving_whole(kettle, tmp_path):
    save_model(kettle, tmp_path / "copy.dotrack")
    copy = load_model(tmp_path / "copy.dotrack")
    assert (copy.name, copy.self_test, copy.settings) == ("copy", kettle.self_test, kettle.settings)
    np.testing.assert_equal(copy.parts, kettle.parts)
    np.testing.assert_equal((copy.mesh.vertices, copy.mesh.triangles), (kettle.mesh.vertices, kettle.mesh.triangles))
    np.testing.assert_equal(copy.centre, kettle.centre)


@pytest.mark.parametrize(
    ("header", "arrays", "cause"),
    [
        ({"version": 99}, None, "newer format version 99.*upgrade"),
        ({"version": "one"}, None, "damaged"),
        ({"kind": "denoising"}, None, "a denoising model"),
        ({"radius": -1}, None, "radius"),
        ({"centre": [0, 0]}, None, "damaged"),
        ({"fine": {"grid": 10**9, "half_span": 1, "reach": 1}}, None, "grid"),
        (None, {"fine/maps": np.zeros((2, 2, 6, 5))}, "fine/maps has the shape"),
        (None, {"views/directions": np.full((600, 3), np.nan)}, "NaN"),
        (None, {"mesh/triangles": np.array([[0, 1, 10**6]])}, "vertices it does not have"),
        (None, {"fine/anchors": np.array([{"a": "pickle"}])}, "damaged"),
    ],
)
def test_wrong_content_is_refused(tmp_path, header, arrays, cause):
    with pytest.raises(InputError, match=f"bad.dotrack: .*{cause}"):
        load_model(rewritten(tmp_path / "bad.dotrack", header, arrays), TrackingModel)


@given(place=st.one_of(st.integers(0, 2000), st.integers(-1500, -1), st.integers(0, 10**6)), cut=st.booleans())
def test_damage_anywhere_is_refused_or_harmless(tmp_path_factory, kettle, place, cut):
    content = bytearray(KETTLE.read_bytes())
    content[place] ^= 0x55
    path = tmp_path_factory.getbasetemp() / "damaged.dotrack"
    path.write_bytes(content[:place] if cut else content)
    try:
        parts = load_model(path).parts
    except InputError as error:
        message = str(error)
    else:  # the byte was one that nothing reads, such as a zip entry's date
        np.testing.assert_equal(parts, kettle.parts)
        return
    assert message.startswith(str(path))


def test_a_failed_save_keeps_the_old_file(kettle, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.dotrack").write_text("the old one")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"model\.dotrack: no space"):
        save_model(kettle, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the old one"]


def test_models_are_found_by_name(kettle):
    library_folder().mkdir()
    save_model(kettle, library_folder() / "teapot.dotrack")
    assert load_model("teapot").radius == kettle.radius
    with pytest.raises(InputError, match="hat, kettle, teapot"):
        load_model("teacup")
