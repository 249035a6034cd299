"""Slips that a new user makes: each gets a message, and none costs a file."""

import cv2
import numpy as np
import pytest

import dotrack
from dotrack.app.problems.samples import sample_matches

SLIPS = {
    "a lens for intrinsics": lambda model, frame: dotrack.Tracker(model).track(
        frame.depth, dotrack.Lens(frame.intrinsics)
    ),
    "a path for intrinsics": lambda model, frame: dotrack.Tracker(model).track(frame.depth, "K.txt"),
    "a name for a kind": lambda model, frame: dotrack.load_model("kettle", "tracking"),
    "points for a mesh": lambda model, frame: dotrack.train(np.zeros((200, 3))),
    "a path for a photograph": lambda model, frame: dotrack.match_photograph(frame, "photo.png"),
    "a path for an image": lambda model, frame: dotrack.denoise("photo.png"),
    "a number for a camera": lambda model, frame: dotrack.open_camera(0),
    "models for trackers": lambda model, frame: dotrack.MultiTracker([model]),
    "no smoothing": lambda model, frame: dotrack.Tracker(model, smoothing=None),
    "one image for a list": lambda model, frame: dotrack.train_denoising(frame.depth),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_wrong_kind_of_argument_is_an_input_error(kettle, clip, slip):
    with pytest.raises(dotrack.InputError):
        SLIPS[slip](kettle, clip[0])


@pytest.mark.parametrize(("kind", "scale"), [(np.float32, None), (np.uint16, 1000), (np.uint16, 1e-6)])
def test_a_wrong_depth_scale_is_warned_of_once(kettle, clip, caplog, kind, scale):
    tracker = dotrack.Tracker(kettle)
    for frame in clip[:2]:
        assert tracker.track(frame.depth.astype(kind), frame.intrinsics, scale).state == "lost"
    assert caplog.text.count("depth_scale is likely wrong") == 1


@pytest.mark.parametrize("name", ["recording.json", "cam_K.txt", "frames.csv", "depth/000001.png"])
def test_poses_never_replace_a_file_of_the_recording(run_cli, tmp_path, name):
    take = tmp_path / "take"
    run_cli("record", "demo", "-o", take, "--frames", 2)
    before = (take / name).read_bytes()
    code, _, messages = run_cli("track", take, "-m", "kettle", "--format", "jsonl", "-o", take / name)
    assert (code, (take / name).read_bytes()) == (2, before)
    assert "part of a recording" in messages


def test_poses_and_video_cannot_share_a_file(run_cli, tmp_path):
    same = tmp_path / "same.mp4"
    code, _, messages = run_cli(
        "track", "demo", "-m", "kettle", "--frames", 1, "-o", same, "--format", "csv", "--video", same
    )
    assert code == 2
    assert "a file each" in messages


def test_a_salted_picture_that_was_scaled_up_is_not_taken_for_depth(clip):
    clean = 16 * cv2.cvtColor(clip[0].colour, cv2.COLOR_RGB2GRAY).astype(np.uint16)
    draws = np.random.default_rng(0).random(clean.shape)
    cleaned = dotrack.denoise(np.select([draws < 0.15, draws > 0.85], [0, 4080], clean.astype(int)).astype(np.uint16))
    assert cleaned.noise == "salt-pepper"
    assert np.abs(cleaned.image.astype(int) - clean).mean() < 8


def test_depth_with_a_far_limit_is_still_depth(clip):
    assert dotrack.denoise(clip[0].depth.clip(max=1300)).noise == "holes"


def test_matches_may_have_opencvs_shape():
    pixels, points, camera = sample_matches()
    found = dotrack.solve_pnp(pixels[:, None], points[:, None], camera)
    np.testing.assert_array_equal(found.pose, dotrack.solve_pnp(pixels, points, camera).pose)
