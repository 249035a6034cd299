"""However a run ends, and wherever it is told to write."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import time

import av
import pytest
from support import OLD_SDK_RECORDINGS, read_rows, write_folder, write_mesh

import dotrack
from dotrack.app.results.learned import check_retraining
from dotrack.app.results.overwriting import Claims
from dotrack.app.runs import stopping
from dotrack.app.runs.run import TrackingRun
from dotrack.models.library import BUNDLED, library_folder
from dotrack.recordings.pose_files import read_poses
from dotrack.recordings.recorder import Recorder
from dotrack.recordings.simulated import shapes
from dotrack.recordings.writers.video import VideoWriter

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
KETTLE = "-m", "kettle", "--init", "reference:1"
POLITE = ["SIGINT", "SIGTERM", "SIGHUP"]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.fixture
def no_tracking(monkeypatch):
    monkeypatch.setattr(TrackingRun, "track", lambda *_: pytest.fail("the work began"))


def signal_at(monkeypatch, owner, method, call, name):
    """Twice, as a shell or `timeout` sends it."""
    original, calls = getattr(owner, method), itertools.count()

    def signalled(*given):
        for _ in range(2 if next(calls) == call else 0):
            signal.raise_signal(getattr(signal, name))
        return original(*given)

    monkeypatch.setattr(owner, method, signalled)


def pictures_in(path):
    with av.open(str(path)) as video:
        return len(list(video.decode(video=0)))


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


@pytest.mark.parametrize("name", POLITE)
@pytest.mark.parametrize(("more", "count"), [((), 13), (("--both-ways",), 12)])
def test_a_request_to_stop_keeps_poses_video_and_colours(
    run_cli, scene_folder, tmp_path, monkeypatch, name, more, count
):
    signal_at(monkeypatch, TrackingRun, "track", 12, name)
    words = "-o", "a.mcap", "--video", "a.mp4", "--save-model", "a.dotrack"
    assert run_cli("track", scene_folder, *KETTLE, *words, *more)[0] == 130
    assert len(list(read_poses(tmp_path / "a.mcap"))) == pictures_in("a.mp4") == count
    assert dotrack.load_model("a.dotrack").appearance.seen_share > 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.dotrack", "a.mcap", "a.mp4"]


@pytest.mark.parametrize(("echo_seconds", "pictures"), [(60, 6), (-1, 2)], ids=["once", "again later"])
def test_ctrl_c_while_both_ways_is_written_costs_no_pose(run_cli, scene_folder, monkeypatch, echo_seconds, pictures):
    signal_at(monkeypatch, VideoWriter, "write", 1, "SIGINT")
    monkeypatch.setattr(stopping, "_ECHO_SECONDS", echo_seconds)
    _, output, messages = run_cli("track", scene_folder, *KETTLE, "--both-ways", "--frames", 6, "--video", "a.mp4")
    assert (len(read_rows(output)), pictures_in("a.mp4")) == (6, pictures)
    assert ("The video ends after 2 of the 6" in messages) == (pictures < 6)


@pytest.mark.parametrize("name", POLITE)
def test_a_recording_ends_on_a_whole_frame(run_cli, scene_folder, monkeypatch, name):
    signal_at(monkeypatch, Recorder, "write", 2, name)
    assert run_cli("record", scene_folder, "-o", "take")[0] == 0
    assert [frame.colour is not None for frame in dotrack.open_recording("take").frames()] == [True] * 3


def test_a_terminal_that_closes_costs_nothing(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "dotrack", "track", "demo", *KETTLE, "-o", "a.jsonl", "--video", "a.mp4"]
    with subprocess.Popen([*command, "--save-model", "a.dotrack"], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        while not ((tmp_path / "a.jsonl").exists() and (tmp_path / "a.jsonl").read_text().count("\n") > 15):
            os.read(ours, 10_000)
        os.close(ours)
        time.sleep(0.3)  # a shell passes the signal on only then
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 130
    assert pictures_in("a.mp4") == len(read_rows((tmp_path / "a.jsonl").read_text()))
    assert dotrack.load_model("a.dotrack").appearance.seen_share > 0


def test_a_database_survives_a_kill_and_its_lock_does_not(tmp_path, run_cli, refusal):
    words = "track", "demo", *KETTLE, "-o", "a.db3"
    with subprocess.Popen([sys.executable, "-m", "dotrack", *words]) as process:
        wait_for(lambda: (tmp_path / "a.db3").exists() and (tmp_path / "a.db3").stat().st_size > 28_672, process)
        process.send_signal(signal.SIGSTOP)
        try:
            assert "another run is writing" in refusal(*words)
        finally:
            process.kill()
    assert len(list(read_poses(tmp_path / "a.db3"))) > 10
    assert run_cli(*words, "--frames", 2)[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.db3"]


@pytest.mark.parametrize(
    ("taken", "words"),
    [("a.csv", "-o a.csv"), ("a.hat.tum", "-m hat -o a.tum"), ("a.mp4", "--video a.mp4"), ("a", "-o a/")],
)
def test_two_runs_never_share_an_output(refusal, scene_folder, tmp_path, no_tracking, taken, words):
    with Claims(()) as other_run:
        other_run.file(tmp_path / taken)
        assert "another run is writing" in refusal("track", scene_folder, "-m", "kettle", *words.split())


@pytest.mark.parametrize("words", ["-o no/a.csv", "-o no/a.db3", "-o no/a.tum", "-o file/a/", "--video folder.mp4"])
def test_every_output_is_checked_before_the_work(refusal, scene_folder, tmp_path, no_tracking, words):
    (tmp_path / "file").touch()
    (tmp_path / "folder.mp4").mkdir()
    assert words.split()[1][:4] in refusal("track", scene_folder, *KETTLE, "--both-ways", *words.split())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-m a.dotrack -m b.dotrack --save-model b.dotrack --save-model a.dotrack", "not a's model"),
        ("-m a.dotrack --save-model b.dotrack", "not a's model"),
        ("-m a.dotrack -m twin --save-model library/twin.dotrack --save-model c.dotrack", "one of the inputs"),
        ("-m kettle -o b.dotrack --format csv", "that is a model"),
        ("-m kettle -m hat --camera-pose p.hat.txt -o p.txt", "one of the inputs"),
        ("-m hat --instances all --camera-pose p.hat#3.txt -o p.txt", "one of the inputs"),
        ("-m kettle -o take.db3", "that is a recording"),
    ],
)
def test_no_input_and_no_other_model_is_replaced(refusal, scene_folder, tmp_path, no_tracking, words, cause):
    library_folder().mkdir()
    for name, path in (("kettle", "a"), ("can", "b"), ("kettle", "library/twin")):
        shutil.copy(BUNDLED / f"{name}.dotrack", f"{path}.dotrack")
    for name in ("p.hat.txt", "p.hat#3.txt"):
        (tmp_path / name).write_text("1 0 0 0 0 1 0 0 0 0 1 0")
    shutil.copy(OLD_SDK_RECORDINGS[1], "take.db3")
    assert cause in refusal("track", scene_folder, *words.split())


def test_a_recordings_folder_keeps_what_it_links_to_and_takes_results_again(tmp_path, clip, run_cli, refusal):
    (write_folder(tmp_path / "take", [clip[0].depth], clip[0].intrinsics) / "cam_K.txt").rename("shared.txt")
    (tmp_path / "take" / "cam_K.txt").symlink_to("../shared.txt")
    assert "one of the inputs" in refusal("track", "take", "-m", "kettle", "-o", "shared.txt")
    for name in ("take/poses.txt", "take/poses.db3") * 2:
        assert run_cli("track", "take", "-m", "kettle", "-o", name)[0] == 0


def test_training_replaces_only_its_own_objects_model(refusal, tmp_path):
    model = shutil.copy(BUNDLED / "kettle.dotrack", tmp_path / "mine.dotrack")
    assert "another object's model" in refusal("scan", "demo", "-o", "cup.ply", "--train", model)
    assert "another object's model" in refusal("train", write_mesh(tmp_path / "hat.stl", shapes.hat()), "-o", model)
    assert "a tracking model" in refusal("train", "--for", "pnp", "-o", model)
    (tmp_path / "take.bag").write_text("#ROSBAG")
    assert "no model" in refusal("train", "hat.stl", "-o", "take.bag")
    check_retraining(model, "tracking", tmp_path / "in other units.stl", shapes.kettle().rescaled(25.4))
    check_retraining(model, "tracking", tmp_path / "mine.stl", shapes.hat())
