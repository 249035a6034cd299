"""`dotrack scan`."""

import os
import signal

import numpy as np
import pytest
import trimesh
from scan_support import TOY, turntable_folder

import dotrack
from dotrack import scanning


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return turntable_folder(tmp_path_factory.mktemp("scan"))


def test_it_writes_a_coloured_mesh_in_metres_and_a_model(run_cli, folder, tmp_path):
    code, output, _ = run_cli("scan", folder, "-o", tmp_path / "toy.ply", "--train", tmp_path / "toy.dotrack")
    mesh, model = trimesh.load(tmp_path / "toy.ply"), dotrack.load_model(tmp_path / "toy.dotrack")
    assert code == 0
    assert " mm, " in output
    assert mesh.is_watertight
    assert mesh.volume > 0
    assert np.ptp(mesh.visual.vertex_colors[:, :3]) > 100
    np.testing.assert_allclose(sorted(mesh.extents), sorted(TOY.extent), atol=0.005)
    np.testing.assert_allclose(model.mesh.extent, mesh.extents, atol=0.002)
    assert model.name == "toy"


def test_ctrl_c_keeps_what_was_scanned(run_cli, folder, tmp_path, monkeypatch):
    add_frame, numbers = scanning.add_frame, []

    def interrupted(scanner, frame):
        numbers.append(frame.number)
        if frame.number == 12:
            os.kill(os.getpid(), signal.SIGINT)
        return add_frame(scanner, frame)

    monkeypatch.setattr(scanning, "add_frame", interrupted)
    code, output, _ = run_cli("scan", folder, "-o", tmp_path / "part.ply", "--start", 4, "--init", "160,120")
    assert (code, numbers) == (0, list(range(4, 13)))
    assert "Not seen: " in output
    assert len(trimesh.load(tmp_path / "part.ply").faces) > 1000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("-o", "mesh.stl"), "end its name in .ply"),
        (("-o", "gone/mesh.ply"), "does not exist"),
        (("-o", "mesh.ply", "--train", "mesh.ply"), "end the model's name in .dotrack"),
        (("-o", "mesh.ply", "--init", "middle"), "COLUMN,ROW"),
        (("-o", "mesh.ply", "--init", "nan,3"), "two numbers"),
    ],
)
def test_bad_options_are_refused_before_it_scans(refusal, folder, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal("scan", folder, *words)
    assert not list(tmp_path.iterdir())
