"""Real recordings, scored by the scorer that comes with them."""

import functools
import runpy

import pytest
from support import REAL_DATA, needs_real_data

import dotrack
from dotrack.app.runs.run import Target, TrackingRun

pytestmark = needs_real_data
either_way = pytest.mark.parametrize("with_colour", [True, False], ids=["colour", "depth alone"])
TRACKING = REAL_DATA / "tracking"


@functools.cache
def model_of(dataset, object_id):
    return dotrack.train(TRACKING / dataset / "models" / f"obj_{object_id:06d}.ply")


def scene_of(dataset):
    return dotrack.open_recording(next((TRACKING / dataset).glob("test/*")))


def scores(dataset, object_id, stride, with_colour):
    scene, target = scene_of(dataset), Target(model_of(dataset, object_id), f"reference:{object_id}")
    runs = [
        [
            {"frame": tracked.frame.number, **vars(result)}
            for tracked in map(TrackingRun(scene, [target]).track, scene.frames(start, stride, with_colour=with_colour))
            for result in tracked.results.values()
        ]
        for start in {quarter * stride // 4 for quarter in range(4)}
    ]
    score = runpy.run_path(str(REAL_DATA.parent / "tools" / "score_tracking.py"))["score"]
    return score(TRACKING / dataset, object_id, runs)


@pytest.mark.parametrize(
    ("dataset", "object_id", "auc"),
    [("mustard", 1, 94.0), ("desk", 1, 97.0), ("desk", 2, 97.5), ("turntable", 1, 97.5), ("carton", 1, 96.5)],
)
@either_way
def test_every_frame_is_held(dataset, object_id, auc, with_colour):
    result = scores(dataset, object_id, 1, with_colour)
    assert result["held"] >= 0.99
    assert result["trusted"] >= 0.97
    assert result["auc"] >= auc


@either_way
def test_a_cube_keeps_its_face_and_is_not_taken_for_its_neighbour(with_colour):
    result = scores("block", 1, 1, with_colour)
    assert result["held"] >= 0.95
    assert result["false_lock"] <= 0.02


@pytest.mark.parametrize(
    ("dataset", "object_id", "stride"), [("mustard", 1, 16), ("desk", 1, 16), ("desk", 2, 16), ("turntable", 1, 4)]
)
@either_way
def test_fast_motion(dataset, object_id, stride, with_colour):
    result = scores(dataset, object_id, stride, with_colour)
    assert result["held"] >= 0.95
    assert result["false_lock"] <= 0.01


@pytest.mark.parametrize("dataset", sorted(path.name for path in TRACKING.glob("*")))
def test_real_colour_is_not_left_out(dataset, caplog):
    scene = scene_of(dataset)
    assert scene.read(scene.numbers[0]).colour is not None
    assert "colour" not in caplog.text


@pytest.mark.parametrize(("dataset", "object_id", "elsewhere"), [("mustard", 1, "desk"), ("desk", 2, "mustard")])
def test_an_object_is_not_tracked_where_it_is_not(dataset, object_id, elsewhere):
    scene = scene_of(elsewhere)
    run = map(
        TrackingRun(scene, [Target(model_of(dataset, object_id))]).track, scene.frames(stride=len(scene.numbers) // 20)
    )
    assert "tracking" not in [result.state for tracked in run for result in tracked.results.values()]


@pytest.mark.parametrize(
    ("dataset", "frames", "sides"),
    [("turntable", None, (120, 151, 155)), ("carton", None, (35, 85, 185)), ("block", 200, (205, 205, 205))],
)
def test_a_scan_has_the_size_of_the_object(dataset, frames, sides):
    pytest.importorskip("open3d")
    scan = dotrack.scan(scene_of(dataset), frames=frames)
    assert sorted(1000 * scan.mesh.extent) == pytest.approx(sides, abs=8)


@pytest.mark.parametrize("start", [0, 10, 85])
def test_a_scan_leaves_out_a_cluttered_desk_that_is_seen_at_a_slant(start):
    pytest.importorskip("open3d")
    scene = scene_of("desk")
    pixel = scene.read(start).intrinsics.project(scene.reference_pose(start, 1)[None, :3, 3])[0]
    scan = dotrack.scan(scene, pixel, start=start, frames=14)
    assert 0.08 < scan.mesh.extent.max() < 0.14
    assert scan.missing > 0.3
