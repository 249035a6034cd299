import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing

import av
import numpy as np
import pytest
from evo.tools.file_interface import read_tum_trajectory_file
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation
from support import read_rows

from dotrack import State, TrackResult
from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.app.results.evaluation import pose_errors
from dotrack.core.geometry.poses import make_pose
from dotrack.models.library import BUNDLED
from dotrack.recordings.pose_files import read_poses
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.writers.base import FramePoses, Subjects
from dotrack.recordings.writers.choice import open_writer

BOTH = "-m", "kettle", "--init", "reference:1", "-m", "hat", "--init", "reference:2"


@pytest.fixture
def track(run_cli, scene_folder, tmp_path, monkeypatch):
    """Runs four frames into an output, and gives the kettle's poses as JSON Lines has them."""
    monkeypatch.chdir(tmp_path)

    def run(*words, objects=BOTH):
        assert run_cli("track", scene_folder, *objects, "--frames", 4, *words)[0] == 0
        rows = read_rows(run_cli("track", scene_folder, *objects, "--frames", 4)[1])
        return np.array([row["pose"] for row in rows if row["object"] == "kettle"])

    return run


def pose_of(x, y, z, *quaternion):
    return make_pose(Rotation.from_quat(quaternion).as_matrix(), (x, y, z))


def test_csv(track, tmp_path):
    expected = track("-o", "poses.CSV")
    rows = [
        row for row in csv.DictReader((tmp_path / "poses.CSV").read_text().splitlines()) if row["object"] == "kettle"
    ]
    poses = [pose_of(*(float(row[key]) for key in ("x", "y", "z", "qx", "qy", "qz", "qw"))) for row in rows]
    np.testing.assert_allclose(poses, expected, atol=1e-8)


def test_names_stay_text_in_a_spreadsheet(run_cli, scene_folder, tmp_path):
    names = {"=SUM(1,2)": "'=SUM(1,2)", "007": "'007", "1e5": "'1e5", "mar1": "'mar1", "006_théière": "006_théière"}
    models = [
        word for name in names for word in ("-m", shutil.copy(BUNDLED / "hat.dotrack", tmp_path / f"{name}.dotrack"))
    ]
    run_cli("track", scene_folder, *models, *["--init", "reference:2"] * 5, "--frames", 1, "-o", tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert [row["object"] for row in rows] == list(names.values())


def test_evo_reads_the_tum_trajectories(track, tmp_path):
    expected = track("-o", "poses.txt")
    trajectory = read_tum_trajectory_file(tmp_path / "poses.kettle.txt")
    np.testing.assert_allclose(trajectory.poses_se3, expected, atol=1e-8)
    np.testing.assert_allclose(trajectory.timestamps, np.arange(10, 14) / 30, atol=1e-6)
    assert read_tum_trajectory_file(tmp_path / "poses.hat.txt").num_poses == 4


def test_bop_results(track, tmp_path):
    expected = track("-o", "dotrack_demo-test.csv", "--format", "bop")
    rows = list(csv.DictReader((tmp_path / "dotrack_demo-test.csv").read_text().splitlines()))
    assert [(row["scene_id"], row["im_id"], row["obj_id"]) for row in rows[:2]] == [("1", "10", "1"), ("1", "10", "2")]
    assert rows[0]["time"] == rows[1]["time"]
    rotation, millimetres = (np.array(rows[6][key].split(), float) for key in "Rt")
    np.testing.assert_allclose(make_pose(rotation.reshape(3, 3), millimetres / 1000), expected[3], atol=1e-8)


def test_a_folder_of_matrices_is_never_mixed_with_an_older_one(track, tmp_path, refusal, scene_folder):
    expected = track("-o", "ob_in_cam", objects=BOTH[:4])
    np.testing.assert_allclose(
        [np.loadtxt(tmp_path / f"ob_in_cam/0000{n}.txt") for n in range(10, 14)], expected, atol=1e-8
    )
    assert "exists already" in refusal("track", scene_folder, *BOTH, "-o", "ob_in_cam/")


@pytest.mark.parametrize("words", ["bag --format ros2", "poses.db3", "poses.mcap"])
def test_ros2_bags(track, tmp_path, words):
    expected = track("-o", *words.split())
    with AnyReader(list(tmp_path.iterdir())) as bag:
        found = [bag.deserialize(data, c.msgtype) for c, _, data in bag.messages() if c.topic == "/dotrack/kettle/pose"]
    parts = [(each.pose.position, each.pose.orientation) for each in found]
    np.testing.assert_allclose([pose_of(p.x, p.y, p.z, q.x, q.y, q.z, q.w) for p, q in parts], expected, atol=1e-8)
    assert found[2].header.stamp.nanosec == 400_000_000


def test_the_video_shows_the_overlay_at_the_recordings_pace(track, tmp_path):
    track("--video", "out.mp4", "--stride", 1)
    with av.open(tmp_path / "out.mp4") as video:
        frames = list(video.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(4) / 30, abs=1e-3)
    gaps = np.abs(frames[-1].to_ndarray(format="rgb24").astype(int) - STATE_COLOURS["tracking"]).max(axis=2)
    assert np.sum(gaps < 40) > 300


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_sudden_end_loses_no_pose(tmp_path, stop):
    command = [sys.executable, "-m", "dotrack", "track", "demo", *BOTH[:4], "-o", "bag", "--format", "ros2"]
    with subprocess.Popen([*command, "--video", "a.mp4"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "a.mp4").exists() and process.poll() is None:
            pass
        process.send_signal(stop)
        messages = process.stderr.read()
    subprocess.run(
        [sys.executable, "-c", "import sqlite3; sqlite3.connect('bag/bag.db3').execute('vacuum')"], cwd=tmp_path
    )
    with AnyReader([tmp_path / "bag" / "bag.db3"]) as bag:
        assert bag.message_count >= 1
        if stop == signal.SIGTERM:
            assert bag.message_count >= int(re.search(r"kettle: (\d+) frames", messages)[1])
            with av.open(tmp_path / "a.mp4") as video:
                assert next(video.decode(video=0)).width == 640


@pytest.mark.parametrize("name", ["a.tum", "a/", "a.db3", "a.bop.csv"])
def test_a_format_with_no_room_for_doubt_holds_only_tracking_poses(demo, tmp_path, name):
    with closing(open_writer(f"{tmp_path}/{name}", Subjects(demo, ("kettle",), {"kettle": 1}))) as writer:
        for number, state in enumerate((State.UNCERTAIN, State.TRACKING)):
            result = TrackResult(state, 0.5, placed((number, 0, 1)), 1.0, 0.5, 1)
            writer.write(FramePoses(number, number / 30, {"kettle": result}))
    kept = [each.result.pose[0, 3] for each in read_poses(tmp_path / name)]
    assert kept == ([0, 1] if "bop" in name else [1])


def test_a_summary_does_not_score_against_another_object(run_cli, scene_folder, tmp_path):
    scene = shutil.copytree(scene_folder, tmp_path / "scene")
    truth = json.loads((scene / "scene_gt.json").read_text())
    (scene / "scene_gt.json").write_text(json.dumps({key: entries[:1] for key, entries in truth.items()}))
    for model in ("hat", shutil.copy(BUNDLED / "hat.dotrack", tmp_path / "obj_000001.dotrack")):
        messages = run_cli("track", scene, "-m", model, "--frames", 3)[2]
        assert ("not scored" in messages, "ADD" in messages) == (True, False)


def test_add_and_add_s(hat, run_cli, scene_folder):
    truth = placed((0, 0, 1))[None]
    add, _ = pose_errors(hat, placed((0.003, 0.004, 1))[None], truth)
    assert add == pytest.approx(0.005)
    add, add_s = pose_errors(hat, placed((0, 0, 1), yaw=180)[None], truth)
    assert add > 0.1 > 0.01 > add_s
    messages = run_cli("track", scene_folder, "-m", "hat", "--frames", 3)[2]
    assert re.search(r"hat against the nearest reference, object 2: ADD mean [01]\.\d mm, 100.0%.*ADD-S", messages)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_name_that_is_no_text_goes_into_every_output(run_cli, scene_folder, tmp_path):
    stem = tmp_path / os.fsdecode(b"caf\xe9")
    model = shutil.copy(BUNDLED / "kettle.dotrack", f"{stem}.dotrack")
    for suffix in ("csv", "db3", "tum"):
        words = "--frames", 1, "-o", f"{stem}.{suffix}", "--video", f"{stem}.mp4"
        assert run_cli("track", scene_folder, "-m", model, *words)[0] == 0
    assert "caf\ufffd,tracking" in stem.with_suffix(".csv").read_text("utf-8")
