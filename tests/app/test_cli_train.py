import signal
import subprocess
import sys

import numpy as np
import pytest
from support import error_mm, read_rows, write_mesh

from dotrack import Mesh, load_model
from dotrack.core.geometry import solids
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.scene import placed


def test_train_then_track(run_cli, kettle_file, scene_folder, demo, tmp_path):
    code, output, messages = run_cli("train", kettle_file, "-o", path := tmp_path / "pot.dotrack")
    model = load_model(path)
    assert code == 0
    assert "158.0 mm" in messages
    assert "Fine maps" in messages
    assert f"Self-test: found in {model.self_test.success:.0%}" in output
    assert "Symmetry: nearly symmetric" in output
    assert path.stat().st_size <= 5e6
    rows = read_rows(run_cli("track", scene_folder, "-m", path, "--init", "reference:1")[1])
    assert [row["object"] for row in rows] == ["pot"] * 30
    assert max(error_mm(model, np.array(row["pose"]), demo.reference_pose(row["frame"], 1)) for row in rows) < 5


def tilted_sheet(path):
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]) @ placed((0, 0, 0), 20, 30, 40)[:3, :3]
    write_mesh(path, Mesh(corners, np.array([(0, 1, 2), (0, 2, 3)])))


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("gone.ply", lambda path: None, "no such file"),
        ("empty.obj", lambda path: path.touch(), "empty"),
        ("cut.stl", lambda path: path.write_bytes(write_mesh(path, shapes.hat()).read_bytes()[:999]), "truncated"),
        ("sheet.ply", tilted_sheet, "flat"),
        ("point.obj", lambda path: path.write_text("v 0 0 0\nv 0 0 0\nv 0 0 0\nf 1 2 3\n"), "flat"),
        ("nan.obj", lambda path: path.write_text("v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"), "NaN"),
        ("cloud.obj", lambda path: path.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\n"), "no triangles"),
        ("part.sldprt", lambda path: path.write_text("solid"), "format that dotrack reads"),
        ("speck.ply", lambda path: write_mesh(path, solids.ball(1e-4)), "--units"),
    ],
)
def test_a_bad_mesh_is_named_with_its_cause(refusal, tmp_path, name, make, cause):
    make(tmp_path / name)
    message = refusal("train", tmp_path / name, "-o", tmp_path / "out.dotrack")
    assert cause in message.partition(f"{name}: ")[2]
    assert {path.name for path in tmp_path.iterdir()} <= {name}


def test_wrong_units_are_refused(refusal, kettle_file, tmp_path):
    assert "--units" in refusal("train", kettle_file, "--units", "m", "-o", tmp_path / "out.dotrack")


def test_a_bad_destination_is_refused_before_training(refusal, kettle_file, tmp_path):
    assert "does not exist" in refusal("train", kettle_file, "-o", tmp_path / "gone" / "out.dotrack")
    assert "folder" in refusal("train", kettle_file, "-o", tmp_path)
    assert "name of a mesh" in refusal("train", kettle_file, "-o", kettle_file)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_and_keeps_the_old_model(kettle_file, tmp_path, stop):
    (path := tmp_path / "out.dotrack").write_text("the old one")
    command = [sys.executable, "-m", "dotrack", "train", kettle_file, "-o", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Coarse maps" in line)
        process.send_signal(stop)
        assert process.stderr.read().strip() == "Cancelled."
    assert process.returncode == 130
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the old one"]
