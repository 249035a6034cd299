"""Colour as a measurement of its own: with no depth, with poor depth, and with depth that comes and goes."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import error_mm, knocked, on_the_table, silhouette

import dotrack
from dotrack import Tracker
from dotrack.core.geometry.poses import unit_rows
from dotrack.recordings.simulated import shapes, trials
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor

BLUE = 60, 110, 220


def smeared(frame):
    disparity = (frame.depth > 0) / np.maximum(frame.depth, 1)
    total, weight = (cv2.GaussianBlur(each, (0, 0), 15) for each in (disparity, 1.0 * (frame.depth > 0)))
    return ((frame.depth > 0) * weight / (total + 1e-12)).astype(np.uint16)


DEPTHS = {
    "none": lambda frame: None,
    "holes": lambda frame: 0 * frame.depth,
    "dropouts": lambda frame: frame.depth * (frame.number % 20 < 10),
    "smeared": smeared,
}


@pytest.mark.parametrize("depth", DEPTHS)
def test_a_tumbling_object_is_held_under_one_number(kettle, depth):
    recording = trials.tumbling(kettle.mesh, 0, Sensor())
    tracker = Tracker(kettle, recording.reference_pose(0, 1))
    errors = []
    for frame in recording.frames(count=40):
        result = tracker.track(DEPTHS[depth](frame), frame.intrinsics, colour=frame.colour)
        assert (result.state, result.track) == ("tracking", 1)
        errors.append(error_mm(kettle, result.pose, recording.reference_pose(frame.number, 1)) / 1000 / kettle.radius)
    assert np.all(np.quantile(errors, (0.9, 1)) < (0.2, 0.3))


def test_a_rough_first_pose_is_drawn_onto_the_object(kettle):
    recording = on_the_table(Body(kettle.mesh, placed((0, 0, 0), yaw=20), BLUE, 1), frames=10)
    truth = recording.reference_pose(0, 1)
    tracker = Tracker(kettle, knocked(kettle, truth, 8, 0.012, np.random.default_rng(0)))
    *_, last = (tracker.track(None, frame.intrinsics, colour=frame.colour) for frame in recording.frames())
    assert (last.state, error_mm(kettle, last.pose, truth) < 12) == ("tracking", True)


def test_an_object_that_has_gone_is_not_tracked_and_is_found_again_by_its_colours(kettle):
    places = [placed((-0.2, 0, 0))] * 8 + [placed((0, -9, 0))] * 8 + [placed((0.2, 0.05, 0), yaw=15)] * 12
    recording = on_the_table(Body(kettle.mesh, lambda time: places[round(30 * time)], BLUE, 1), frames=len(places))
    tracker = Tracker(kettle, recording.reference_pose(0, 1))
    results = [tracker.track(None, frame.intrinsics, colour=frame.colour) for frame in recording.frames()]
    assert "tracking" not in {each.state for each in results[8:16]}
    assert results[-1].state == "tracking"
    assert error_mm(kettle, results[-1].pose, recording.reference_pose(len(places) - 1, 1)) < 20


def test_with_no_depth_the_range_is_the_least_sure_and_the_error_is_within_the_covariance(kettle):
    recording = trials.tumbling(kettle.mesh, 0, Sensor())
    tracker = Tracker(kettle, recording.reference_pose(0, 1), with_covariance=True)
    for frame in recording.frames(count=20):
        result = tracker.track(None, frame.intrinsics, colour=frame.colour)
        variances, axes = np.linalg.eigh(result.covariance[:3, :3])
        assert abs(axes[:, 2] @ unit_rows(result.pose[:3, 3])) > 0.9
        assert variances[2] > 4 * variances[1]
        error = (recording.reference_pose(frame.number, 1) - result.pose)[:3, 3]
        assert np.all(np.abs(error @ axes) < 4 * np.sqrt(variances))


@pytest.mark.parametrize("gains", [(1.3, 0.9, 0.5), (0.5, 0.8, 1.4)], ids=["warm", "cold"])
@pytest.mark.parametrize("has_depth", [True, False])
def test_an_object_that_comes_back_under_another_light_is_taken_up_again(can, gains, has_depth):
    places = [placed((0, 0, 0))] * 8 + [placed((0, -9, 0))] * 4 + [placed((0.15, 0, 0))] * 8
    recording = on_the_table(Body(shapes.can(), lambda time: places[round(30 * time)], (200, 200, 205), 1), frames=20)
    tracker = Tracker(replace(can, appearance=None), recording.reference_pose(0, 1))
    for frame in recording.frames():
        colour = (frame.colour * np.array(gains if frame.number > 9 else 1)).clip(0, 255).astype(np.uint8)
        result = tracker.track(frame.depth if has_depth else None, frame.intrinsics, colour=colour)
    assert result.confidence > (0.75 if has_depth else 0.6)
    assert np.linalg.norm((result.pose - recording.reference_pose(19, 1)) @ (*can.centre, 1)) < 0.3 * can.radius


def test_what_was_learned_outlasts_a_light_that_changed_only_while_the_object_was_away(can):
    recording = on_the_table(
        Body(shapes.can(), lambda time: placed((0, -9 * (time > 0.25), 0)), object_id=1), frames=15
    )
    tracker = Tracker(replace(can, appearance=None), recording.reference_pose(0, 1))
    for frame in recording.frames():
        colour = (frame.colour * np.array((1, 0.8, 0.5) if frame.number > 9 else 1)).astype(np.uint8)
        tracker.track(frame.depth, frame.intrinsics, colour=colour)
        if frame.number == 7:
            learned = tracker.learned_model().appearance
        elif frame.number > 7:
            np.testing.assert_array_equal(tracker.learned_model().appearance.colours, learned.colours)
            np.testing.assert_array_equal(tracker.learned_model().appearance.weights, learned.weights)


def test_the_demos_clamp_is_a_hole_in_the_depth_and_is_followed(demo):
    clamp = dotrack.load_model("clamp")
    tracker = Tracker(clamp, demo.reference_pose(0, 4))
    for frame in demo.frames(stride=3, count=20):
        result, truth = (
            tracker.track(frame.depth, frame.intrinsics, colour=frame.colour),
            demo.reference_pose(frame.number, 4),
        )
        assert np.mean(frame.depth[silhouette(clamp, truth, frame)] == 0) > 0.98
        assert (result.state, error_mm(clamp, result.pose, truth) < 10) == ("tracking", True)


@pytest.mark.parametrize("colour", [BLUE, (200, 60, 50), (200, 200, 205)])
def test_a_long_object_that_comes_back_elsewhere_is_found_by_its_outline(can, colour):
    places = [placed((0, 0, 0))] * 8 + [placed((0, -9, 0))] * 4 + [placed((0.15, 0, 0))] * 8
    recording = on_the_table(Body(shapes.can(), lambda time: places[round(30 * time)], colour, 1), frames=20)
    tracker = Tracker(replace(can, appearance=None), recording.reference_pose(0, 1))
    *_, last = (tracker.track(None, frame.intrinsics, colour=frame.colour) for frame in recording.frames())
    assert last.state == "tracking"
    assert (
        np.linalg.norm(last.pose[:3] @ (*can.centre, 1) - recording.reference_pose(19, 1)[:3] @ (*can.centre, 1)) < 0.02
    )
