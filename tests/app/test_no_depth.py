"""Sources that have no depth, and `--no-depth` on those that have."""

import shutil

import av
import cv2
import numpy as np
import pytest
from support import error_mm, read_rows, write_image, write_video

import dotrack

LENS = "--intrinsics", "570,570,319.5,239.5"


@pytest.fixture
def kettle_at_first(demo, tmp_path):
    np.savetxt(tmp_path / "pose.txt", demo.reference_pose(10, 1))
    return "-m", "kettle", "--init", tmp_path / "pose.txt"


@pytest.fixture
def video(clip, tmp_path):
    return write_video(tmp_path / "my film.mp4", [each.colour for each in clip])


def photographs(folder, clip):
    folder.mkdir(parents=True)
    for frame in clip:
        write_image(folder / f"IMG_{frame.number}.JPG", frame.colour[..., ::-1])
    return folder


@pytest.fixture
def assert_tracked(run_cli, kettle, demo, kettle_at_first):
    def run(*words):
        code, output, message = run_cli("track", *words, *kettle_at_first, "--no-depth", "--frames", 6)
        rows = read_rows(output)
        assert (code, [row["state"] for row in rows]) == (0, ["tracking"] * 6)
        assert error_mm(kettle, np.array(rows[-1]["pose"]), demo.reference_pose(15, 1)) < 15
        assert "depth" not in message
        return rows

    return run


@pytest.mark.parametrize("suffix", [".mp4", ".MOV", ".mkv", ".avi"])
def test_a_video_is_tracked_at_its_own_times(assert_tracked, clip, tmp_path, suffix):
    path = write_video(tmp_path / f"film{suffix}", [each.colour for each in clip], rate=20)
    rows = assert_tracked(path, *LENS, "--video", tmp_path / "overlay.mp4")
    np.testing.assert_allclose(np.diff([row["time"] for row in rows]), 0.05, atol=0.002)


def test_a_phones_video_is_turned_as_players_show_it(clip, tmp_path):
    path = write_video(tmp_path / "film.mp4", [np.rot90(each.colour) for each in clip], rotation=-90)
    with av.open(str(path)) as container:
        assert container.streams.video[0].height == 640
    with dotrack.open_recording(path, intrinsics=clip[0].intrinsics, with_depth=False) as recording:
        assert np.abs(recording.read(3).colour.astype(int) - clip[3].colour).mean() < 5


@pytest.mark.parametrize("inner", [".", "rgb"])
def test_photographs_are_tracked_with_the_intrinsics_beside_them(assert_tracked, clip, tmp_path, inner):
    photographs(tmp_path / "take" / inner, clip)
    np.savetxt(tmp_path / "take" / "cam_K.txt", clip[0].intrinsics.matrix)
    assert [row["frame"] for row in assert_tracked(tmp_path / "take")] == list(range(10, 16))


def test_a_recordings_depth_is_not_used_and_need_not_be_there(assert_tracked, scene_folder, tmp_path):
    without = shutil.copytree(scene_folder, tmp_path / "scene", ignore=shutil.ignore_patterns("depth"))
    assert [row["pose"] for row in assert_tracked(without)] == [row["pose"] for row in assert_tracked(scene_folder)]


def test_frames_with_no_depth_always_have_their_colour():
    frame = dotrack.open_recording("demo", with_depth=False).read(0, with_colour=False)
    assert (frame.depth.any(), frame.colour.shape) == (False, (480, 640, 3))


def test_each_thing_that_is_lacking_is_named(refusal, video, clip, kettle_at_first, scene_folder, tmp_path):
    assert "--no-depth" in refusal("track", video, *kettle_at_first)
    assert "--no-depth" in refusal("track", photographs(tmp_path / "a" / "b", clip), *kettle_at_first)
    assert "chessboard" in refusal("track", video, "--no-depth", *kettle_at_first)
    assert "pointed out" in refusal("track", video, "--no-depth", *LENS, "-m", "kettle")
    assert "--no-colour" in refusal("track", video, "--no-depth", "--no-colour", *LENS, *kettle_at_first)
    grey = shutil.copytree(scene_folder, tmp_path / "scene", ignore=shutil.ignore_patterns("rgb"))
    assert "no colour" in refusal("track", grey, "--no-depth", *kettle_at_first)


def test_a_damaged_video_is_named(refusal, video, kettle_at_first):
    video.write_bytes(video.read_bytes()[:300])
    assert "damaged" in refusal("track", video, "--no-depth", *LENS, *kettle_at_first)


@pytest.fixture
def webcam(clip, tmp_path, monkeypatch):
    """OpenCV's own capture, of a file in place of a device."""
    path, capture = write_video(tmp_path / "still.avi", [clip[0].colour] * 150), cv2.VideoCapture
    monkeypatch.setattr(cv2, "VideoCapture", lambda number: capture(str(path if number == 1 else tmp_path / "none")))


def test_a_webcam_is_tracked(webcam, run_cli, kettle, demo, kettle_at_first):
    code, output, _ = run_cli("track", "webcam:1", *LENS, *kettle_at_first, "--frames", 1)
    (row,) = read_rows(output)
    assert (code, row["state"]) == (0, "tracking")
    assert error_mm(kettle, np.array(row["pose"]), demo.reference_pose(10, 1)) < 10


def test_a_webcams_faults_are_named(webcam, refusal, kettle_at_first, tmp_path):
    assert "chessboard" in refusal("track", "webcam:1", *kettle_at_first)
    assert "no such camera" in refusal("track", "webcam", *LENS, *kettle_at_first)
    assert "numbered" in refusal("track", "webcam:front", *LENS, *kettle_at_first)
    assert "no depth" in refusal("scan", "webcam:1", *LENS, "-o", tmp_path / "mesh.ply")
