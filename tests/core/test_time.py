"""Stamps, dropped frames, the velocity, and the pose at a later time."""

import numpy as np
import pytest
from support import error_mm, on_the_table

from dotrack import InputError, InstanceTracker, State, Tracker, TrackResult
from dotrack.core.geometry.poses import inverse
from dotrack.core.tracking.propose.search.cascade import Cascade
from dotrack.recordings.simulated import cell, shapes, trials
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor

SPEED, DEGREES_A_SECOND, UNIX = 0.6, 90, 1.8e9


@pytest.fixture(scope="module")
def gliding():
    """Its mesh's origin moves along the world's x axis."""

    def path(time):
        return placed((-0.3 + SPEED * time, -0.15, 0.05), yaw=DEGREES_A_SECOND * time)

    return on_the_table(Body(shapes.kettle(), path, object_id=1), frames=30), path


def tracked(model, recording, numbers, stamp=lambda frame: UNIX + frame.time):
    tracker = Tracker(model, recording.reference_pose(numbers[0], 1))
    frames = (recording.read(number, with_colour=False) for number in numbers)
    return [tracker.track(frame.depth, frame.intrinsics, time=stamp(frame)) for frame in frames]


def test_a_gap_is_bridged_by_its_time_with_no_search(kettle, gliding, monkeypatch):
    (recording, _), numbers = gliding, [*range(8), 20, 21, 24, 25, 29]
    Tracker(kettle)  # loads the kernels, which runs a search
    monkeypatch.setattr(Cascade, "run_and_rate", lambda _, starts: ([], np.zeros(len(starts))))
    results = tracked(kettle, recording, numbers)
    assert {(each.state, each.track) for each in results} == {("tracking", 1)}
    assert error_mm(kettle, results[-1].pose, recording.reference_pose(29, 1)) < 2
    untimed = tracked(kettle, recording, numbers, lambda _: None)[8]
    assert (untimed.state, untimed.track) != ("tracking", 1), "the gap is too short to show anything"


@pytest.mark.parametrize(
    "stamp", [lambda frame: 7 * frame.time, lambda frame: -frame.time, lambda _: 0, lambda _: None]
)
def test_even_frames_give_the_same_poses_at_any_rate_and_with_no_clock(kettle, gliding, stamp):
    usual, other = (tracked(kettle, gliding[0], range(8), each) for each in (lambda frame: frame.time, stamp))
    np.testing.assert_allclose([each.pose for each in other], [each.pose for each in usual], atol=1e-4)


@pytest.mark.parametrize("numbers", [range(12), range(0, 30, 3), [0, 1, 2, 3, 5, 6, 9, 10, 14], range(11, -1, -1)])
def test_the_velocity_is_per_second_and_moves_with_the_pose(kettle, gliding, numbers):
    recording, path = gliding
    first, *_, last = tracked(kettle, recording, numbers)
    in_world = last.moved(path(0) @ inverse(recording.reference_pose(0, 1)))
    np.testing.assert_allclose(in_world.velocity[:3], (SPEED, 0, 0), atol=0.05)
    np.testing.assert_allclose(in_world.velocity[3:], (0, 0, np.radians(DEGREES_A_SECOND)), atol=0.25)
    assert not first.velocity.any()


def test_a_camera_that_moves_gives_a_resting_object_no_velocity(kettle):
    recording = cell.on_a_wrist(kettle.mesh, 3, Sensor(), frames=12)
    tracker = Tracker(kettle, recording.reference_pose(0, 1))
    for frame in recording.frames(with_colour=False):
        camera_pose = inverse(recording.reference_pose(frame.number, 1))
        result = tracker.track(frame.depth, frame.intrinsics, camera_pose=camera_pose, time=frame.time)
    assert np.linalg.norm(result.velocity[:3]) < 0.01


def test_the_pose_at_a_later_time_makes_up_for_latency(kettle):
    recording = trials.in_fingers(kettle.mesh, 0, Sensor())
    results = tracked(kettle, recording, range(30))
    truths = [recording.reference_pose(number + 2, 1) for number in range(30)]
    stale = [error_mm(kettle, each.pose, truth) for each, truth in zip(results, truths, strict=True)]
    ahead = [
        error_mm(kettle, each.pose_at(each.time + 2 / 30), truth) for each, truth in zip(results, truths, strict=True)
    ]
    assert np.median(ahead) < np.median(stale) / 3


def test_a_hinges_motion_is_extrapolated_exactly_wherever_the_mesh_has_its_origin():
    def on_hinge(time):
        return placed((1, 2, 3), yaw=np.degrees(2 * time)) @ placed((0.5, 0, 0), roll=20)

    result = TrackResult(State.TRACKING, 1.0, on_hinge(0), 0.0, velocity=np.array([0, 1.0, 0, 0, 0, 2]), time=5.0)
    for ahead in (0, 1e-7, 0.4, -0.2):
        np.testing.assert_allclose(result.pose_at(5 + ahead), on_hinge(ahead), atol=1e-9)
    assert TrackResult(State.LOST, 0.0, None, 0.0).pose_at(1) is None


@pytest.mark.parametrize("time", [np.nan, np.inf, "now", [1.0]])
def test_a_time_that_is_no_number_is_refused(kettle, clip, time):
    with pytest.raises(InputError, match="a number of seconds"):
        Tracker(kettle).track(clip[0].depth, clip[0].intrinsics, time=time)


def test_a_long_wait_after_the_first_frame_does_not_slow_the_velocity(kettle, gliding):
    waits = iter([-5] + [0] * 7)
    *_, last = tracked(kettle, gliding[0], [0, *range(7)], lambda frame: frame.time + next(waits))
    assert np.linalg.norm(last.velocity[:3]) == pytest.approx(SPEED, abs=0.05)


def test_a_copy_that_comes_late_has_the_time_of_the_others(kettle):
    recording, tracker = cell.conveyor(kettle.mesh, 1, Sensor(), frames=22), InstanceTracker(kettle)
    for frame in recording.frames(with_colour=False):
        results = tracker.track(frame.depth, frame.intrinsics)
    assert [each.time for each in results] == pytest.approx([frame.time] * len(results))
    speeds = [np.linalg.norm(each.velocity[:3]) for each in results if each.state == "tracking"]
    assert speeds == pytest.approx([0.2 * 30 * kettle.radius] * 2, rel=0.1)
