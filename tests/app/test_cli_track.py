import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import error_mm, read_rows, silhouette, two_kettles, write_bop, write_image

import dotrack
from dotrack.app.results.learned import save_colours
from dotrack.models.library import BUNDLED

KETTLE = "-m", "kettle", "--init", "reference:1"


@pytest.fixture
def scene(scene_folder, tmp_path):
    return shutil.copytree(scene_folder, tmp_path / "scene")


def test_a_line_per_frame_and_object(run_cli, scene_folder, demo, kettle, tmp_path):
    selection = "--start", 12, "--stride", 3, "--frames", 4
    hat = "-m", "hat", "--init", "reference:2"
    code, output, _ = run_cli("track", scene_folder, *KETTLE, *hat, *selection, "-o", tmp_path / "poses.jsonl")
    rows = read_rows((tmp_path / "poses.jsonl").read_text())
    assert (code, output) == (0, "")
    assert [(row["frame"], row["object"]) for row in rows] == [
        (number, name) for number in (12, 15, 18, 21) for name in ("kettle", "hat")
    ]
    assert list(rows[0]) == ["frame", "time", "object", "state", "score", "pose", "ms", "confidence", "track"]
    assert (rows[0]["time"], rows[0]["state"]) == (0.4, "tracking")
    assert error_mm(kettle, np.array(rows[-2]["pose"]), demo.reference_pose(21, 1)) < 3


def test_a_pose_file_needs_no_reference_poses(run_cli, scene, demo, tmp_path):
    with_reference = read_rows(run_cli("track", scene, *KETTLE)[1])
    (scene / "scene_gt.json").write_text("not to be read")
    np.savetxt(tmp_path / "pose.txt", demo.reference_pose(10, 1))
    with_file = read_rows(run_cli("track", scene, "-m", "kettle", "--init", tmp_path / "pose.txt")[1])
    np.testing.assert_allclose([row["pose"] for row in with_file], [row["pose"] for row in with_reference], atol=1e-5)


@pytest.mark.parametrize("init", [[], ["--init", "auto"], ["--init", "150,170"]], ids=str)
def test_no_first_pose_is_needed_and_no_reference_is_read(run_cli, scene, demo, kettle, init):
    (scene / "scene_gt.json").write_text("not to be read")
    rows = read_rows(run_cli("track", scene, "-m", "kettle", *init, "--frames", 3)[1])
    assert [row["state"] for row in rows] == ["tracking"] * 3
    assert error_mm(kettle, np.array(rows[0]["pose"]), demo.reference_pose(10, 1)) < 3


def test_a_second_object_of_one_model_has_its_own_name_and_is_lost(run_cli, scene_folder):
    rows = read_rows(run_cli("track", scene_folder, "-m", "kettle", "-m", "kettle", "--frames", 1)[1])
    assert [(row["object"], row["state"]) for row in rows] == [("kettle", "tracking"), ("kettle#2", "lost")]
    assert rows[1]["pose"] is None


@pytest.mark.parametrize("object_id", [1, 2])
def test_the_first_frames_mask_picks_the_object(run_cli, tmp_path, kettle, object_id):
    recording = two_kettles()
    scene, truth = write_bop(tmp_path / "scene", recording, [0]), recording.reference_pose(0, object_id)
    (scene / "mask_visib").mkdir()
    mask = silhouette(kettle, truth, recording.read(0))
    write_image(scene / "mask_visib" / "000000_000000.png", 255 * mask.astype(np.uint8))
    (row,) = read_rows(run_cli("track", scene, "-m", "kettle")[1])
    assert error_mm(kettle, np.array(row["pose"]), truth) < 3


@pytest.mark.parametrize(("option", "is_held"), [("--colour", True), ("--no-colour", False)])
def test_an_empty_frame_is_passed(run_cli, scene, option, is_held):
    write_image(scene / "depth" / "000011.png", np.zeros((480, 640), np.uint16))
    rows = read_rows(run_cli("track", scene, *KETTLE, "--frames", 3, option)[1])
    assert [row["state"] == "tracking" for row in rows] == [True, is_held, True]


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("depth/000010.png", lambda path: write_image(path, np.ones((480, 640), np.uint8)), "8-bit"),
        ("depth/000010.png", lambda path: path.write_bytes(path.read_bytes()[:500]), "truncated"),
        ("depth", shutil.rmtree, "no such"),
        ("scene_camera.json", lambda path: path.write_text('{"10": {"cam_K": [1'), "JSON"),
        ("scene_camera.json", lambda path: path.write_text('{"10": {"cam_K": [1], "depth_scale": 1}}'), "JSON"),
        ("scene_camera.json", lambda path: path.write_text("{}"), "no cam_K for frame 10"),
        ("scene_gt.json", lambda path: path.write_text('{"10": [{"obj_id": 1}]}'), "cam_R_m2c"),
        ("scene_gt.json", lambda path: path.write_text('{"10": 5}'), "list"),
    ],
)
def test_a_bad_recording_is_named_and_the_output_is_untouched(refusal, scene, tmp_path, name, spoil, cause):
    spoil(scene / name)
    (output := tmp_path / "poses.jsonl").write_text("earlier results")
    assert cause in refusal("track", scene, *KETTLE, "-o", output).partition(str(scene / name))[2]
    assert output.read_text() == "earlier results"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: write_image(path, np.ones((480, 640), np.uint8)),
        lambda path: path.write_bytes(path.read_bytes()[:500]),
        lambda path: path.write_bytes(path.read_bytes()[:900] + bytes(50) + path.read_bytes()[950:]),
        lambda path: path.write_bytes(b""),
    ],
    ids=["8-bit", "cut", "changed", "empty"],
)
def test_a_damaged_frame_midway_is_skipped_with_a_warning(run_cli, scene, spoil):
    spoil(scene / "depth" / "000013.png")
    code, output, messages = run_cli("track", scene, *KETTLE, "--frames", 6)
    assert (code, [row["frame"] for row in read_rows(output)]) == (0, [10, 11, 12, 14, 15])
    assert re.match(r"dotrack: warning: Skipped frame 13: .*000013.png", messages)
    assert "libpng" not in messages


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-m kettle --init scaled.txt", "scaled.txt: the pose is not rigid"),
        ("-m kettle --init gone.txt", "gone.txt: no such file"),
        ("-m kettle --init reference:7", "no reference pose for object 7 at frame 10; it has objects 1, 2"),
        ("-m kettle --init reference:x", "must be a number"),
        ("-m scaled.txt --init reference:1", "scaled.txt: not a dotrack model"),
        ("-m kettle -m hat --init reference:1", "one --init"),
        ("-m kettle --init reference:1 --start 99", "the last one is 39"),
        ("-m kettle --init reference:1 --stride 0", "--stride"),
        ("-m kettle --init reference:1 -o poses.xlsx", "--format"),
        ("-m kettle --init reference:1 -o gone/poses.jsonl", "poses.jsonl: the folder gone does not exist"),
        ("-m kettle --init scaled.txt -o scaled.txt", "one of the inputs"),
        ("-m kettle --init 700,20", "outside the 640 x 480 image"),
        ("-m kettle --smoothing nan", "smoothing"),
        ("-m kettle -o scene_camera.json", "--format"),
        pytest.param("-m kettle --init " + "9" * 400, "9999: ", id="a name too long"),
        ("", "--model"),
    ],
)
def test_bad_arguments(refusal, scene_folder, tmp_path, monkeypatch, words, expected):
    monkeypatch.chdir(tmp_path)
    np.savetxt("scaled.txt", np.diag([2, 2, 2, 1]))
    assert expected in refusal("track", scene_folder, *words.split())


def test_wrong_sources(refusal, scene_folder):
    assert f"did you mean {scene_folder}" in refusal("track", scene_folder.parent, *KETTLE)
    assert "no such recording or command" in refusal("trak")


def test_a_reader_that_stops_early_causes_no_error():
    command = [sys.executable, "-m", "dotrack", "track", "demo", *KETTLE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b'"frame": 0' in process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_help_loads_no_heavy_library():
    code = "import sys; from dotrack.app.cli.main import main; main(['--help']); assert 'numpy' not in sys.modules"
    assert re.search(r"train.*track", subprocess.check_output([sys.executable, "-c", code], text=True), re.DOTALL)


def test_colour_is_used_unless_it_is_switched_off(run_cli, demo, scene_folder):
    def error(*flags):
        rows = read_rows(run_cli("track", scene_folder, "-m", "can", "--init", "reference:3", *flags)[1])
        return np.abs(np.array(rows[-1]["pose"]) - demo.reference_pose(39, 3)).max()

    assert error() < 0.05
    assert error("--no-colour") > 0.5


def test_the_learned_colours_can_be_saved_over_the_model(run_cli, kettle, scene_folder, tmp_path):
    dotrack.save_model(kettle, path := tmp_path / "mine.dotrack")
    code, _, told = run_cli("track", scene_folder, "-m", path, "--save-model", path)
    assert (code, "seen in tracking" in told) == (0, True)
    assert dotrack.load_model(path).appearance.seen_share > 0.2
    assert "seen in tracking" in run_cli("info", path)[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a.dotrack", "--save-model", "b.dotrack"], "one --save-model per model"),
        (["a.dotrack", "--no-colour"], "--no-colour"),
        (["poses.jsonl"], "must end in .dotrack"),
        (["nowhere/a.dotrack"], "does not exist"),
    ],
)
def test_a_model_that_could_not_be_saved_is_refused_before_the_run(refusal, scene_folder, words, cause):
    assert cause in refusal("track", scene_folder, "-m", "kettle", "--save-model", *words)


def test_a_bundled_model_is_not_written_over(kettle):
    with pytest.raises(dotrack.InputError, match="bundled"):
        save_colours(kettle, BUNDLED / "kettle.dotrack")


def test_once_compiled_it_tracks_without_scipy_and_without_numbas_compiler(scene_folder, tmp_path):
    """They would double the time to the first pose."""
    code = (
        "import sys; from dotrack.app.cli.main import main; from dotrack.app.results.outputs import Outputs;"
        "Outputs.summary = lambda _: (); main(sys.argv[1:]);"
        "print(*{'scipy.linalg', 'scipy.spatial', 'numba.np.arraymath'} & set(sys.modules))"
    )
    words = "track", scene_folder, "-m", "can", "--frames", "3", "-o", tmp_path / "poses.csv"
    outputs = [subprocess.check_output([sys.executable, "-c", code, *words], text=True) for _ in range(2)]
    assert outputs[-1] == "\n"
    assert "tracking" in (tmp_path / "poses.csv").read_text()
