"""What later versions must keep: the public names, and the files that earlier versions stored."""

import inspect

import numpy as np
import pytest
import typer
from support import ROOT, error_mm

import dotrack
from dotrack.app.cli.main import app
from dotrack.app.problems.samples import sample_matches
from dotrack.core.geometry.poses import mean_distance
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame, Source

VERSION_1 = ROOT / "tests" / "fixtures" / "version1"
# The documented members. Others, such as a model's maps, are for dotrack's own use.
MEMBERS = {
    dotrack.CameraPose: "pose inliers ms fell_back",
    dotrack.Denoised: "image noise share ms unfilled",
    dotrack.InstanceTracker: "__init__ track track_views",
    dotrack.Intrinsics: "__init__",
    dotrack.Lens: "__init__",
    dotrack.Mesh: "__init__",
    dotrack.MultiTracker: "__init__ track track_views",
    dotrack.Registration: "pose score ms path explained fits",
    dotrack.Scan: "mesh colours poses missing unseen_sides trimmed describe",
    dotrack.Scanner: "__init__ add preview finish",
    dotrack.ScanStatus: "state hint views unseen_sides pixels",
    dotrack.State: "TRACKING UNCERTAIN LOST",
    dotrack.Tracker: "__init__ track track_views live learned_model",
    dotrack.TrackingModel: "name mesh radius settings self_test",
    dotrack.TrackResult: "state score pose ms confidence track covariance velocity time moved pose_at",
    dotrack.View: "depth intrinsics depth_scale colour camera_pose",
    Frame: "number time depth depth_scale intrinsics colour margin",
    Source: "frames close mask reference_pose",
    Recording: "read",
}


def described(name, thing):
    """A line for the name and one for each argument, so that adding an argument changes no line."""
    yield name
    if inspect.isfunction(thing):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            default = "" if each.default is each.empty else f"={each.default!r}"
            if each.name != "self":
                yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else place}: {each.name}{default})"


def public_api():
    for name in dotrack.__all__:
        yield from described(name, getattr(dotrack, name))
    for owner, members in MEMBERS.items():
        for member in members.split():
            if hasattr(owner, member) or member in inspect.get_annotations(owner):
                yield from described(f"{owner.__name__}.{member}", getattr(owner, member, None))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"dotrack {name}"
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield from (f"dotrack {name} {flag}" for flag in flags if flag.startswith("-"))


def test_the_public_api_is_as_listed():
    listed, actual = set((ROOT / "tests" / "public_api.txt").read_text().splitlines()), set(public_api())
    assert not listed - actual, "programs may rely on these"
    assert not actual - listed, "add these to tests/public_api.txt, if they are meant to be public"


def test_a_version_1_model_tracks_in_a_version_1_recording():
    model, truths = dotrack.load_model(VERSION_1 / "tracking.dotrack"), np.loadtxt(VERSION_1 / "poses.txt")
    assert model.settings["seed"] == 0
    assert model.self_test.scenes == 400
    with dotrack.open_recording(VERSION_1 / "recording") as recording:
        frames = list(recording.frames())
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2])
    assert frames[0].colour.shape == (*frames[0].depth.shape, 3) == (160, 214, 3)
    tracker = dotrack.Tracker(model, truths[0].reshape(4, 4))
    for frame, truth in zip(frames, truths, strict=True):
        result = tracker.track(frame.depth, frame.intrinsics, frame.depth_scale)
        assert result.state == "tracking"
        assert error_mm(model, result.pose, truth.reshape(4, 4)) < 5


def test_a_version_2_model_has_its_colours_and_they_bear_the_pose_out():
    model = dotrack.load_model(VERSION_1.with_name("version2") / "tracking.dotrack")
    patches, colours, weights = model.appearance
    assert (patches.shape, model.appearance.seen_share) == ((2048, 6), pytest.approx(0.2, abs=0.01))
    np.testing.assert_allclose(colours[weights > 0].mean(axis=0), (144.0, 147.6, 154.6), atol=0.1)
    with dotrack.open_recording(VERSION_1 / "recording") as recording:
        frame, truth = recording.read(recording.numbers[0]), np.loadtxt(VERSION_1 / "poses.txt")[0].reshape(4, 4)
    result = dotrack.Tracker(model, truth).track(frame.depth, frame.intrinsics, frame.depth_scale, colour=frame.colour)
    assert result.state == "tracking"
    assert error_mm(model, result.pose, truth) < 5


def test_a_version_1_registration_model_registers():
    outline = np.loadtxt(VERSION_1 / "outline.txt")
    turn = np.array([[np.cos(0.7), -np.sin(0.7)], [np.sin(0.7), np.cos(0.7)]])
    found = dotrack.register(dotrack.load_model(VERSION_1 / "registration.dotrack"), outline @ turn.T)
    np.testing.assert_allclose(found.pose[:2, :2], turn, atol=0.02)


def test_a_version_1_pnp_model_solves():
    matches = sample_matches()
    found = dotrack.solve_pnp(*matches, model=dotrack.load_model(VERSION_1 / "pnp.dotrack"))
    assert not found.fell_back
    assert mean_distance(found.pose, dotrack.solve_pnp(*matches).pose, matches[1]) < 0.01 * np.ptp(matches[1])


def test_a_version_1_denoising_model_denoises():
    clean = np.tile(np.arange(60, 124, dtype=np.uint8), (64, 1))
    noisy = np.where(np.random.default_rng(0).random(clean.shape) < 0.3, np.uint8(255), clean)
    cleaned = dotrack.denoise(noisy, model=dotrack.load_model(VERSION_1 / "denoising.dotrack")).image
    assert np.abs(cleaned.astype(int) - clean).mean() < 0.5
