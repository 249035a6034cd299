"""The covariance, a camera that moves, and every copy of an object."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2
from support import error_mm, on_the_table, play, quick_settings, two_kettles

import dotrack
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import inverse
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.propose.search.cascade import Cascade
from dotrack.recordings.simulated import cell, trials
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.trainers.tracking.trainer import train_tracking_model

STEREO = Sensor(noise=0.005, smear=2, dropout=0.04)


def squared_distance(result, truth):
    turn = Rotation.from_matrix(truth[:3, :3] @ result.pose[:3, :3].T).as_rotvec()
    error = np.hstack([truth[:3, 3] - result.pose[:3, 3], turn])
    return error @ np.linalg.solve(result.covariance, error)


def owner(model, result, recording, number):
    errors = {key: error_mm(model, result.pose, truth) for key, truth in recording.reference_poses(number).items()}
    assert min(errors.values()) < 200 * model.radius, "a tenth of its diameter, as at the border only a sliver shows"
    return min(errors, key=errors.get)


@pytest.mark.parametrize("sensor", [Sensor(), STEREO])
def test_the_covariance_holds_the_error_and_is_not_far_too_wide_in_any_frame_of_reference(kettle, sensor):
    recording, world = trials.tumbling(kettle.mesh, 7, sensor), placed((1, -2, 3), yaw=70, roll=40)
    tracker, distances = dotrack.Tracker(kettle, recording.reference_pose(0, 1), with_covariance=True), []
    for frame in recording.frames(count=40, with_colour=False):
        result, truth = tracker.track(frame.depth, frame.intrinsics), recording.reference_pose(frame.number, 1)
        distances.append(squared_distance(result, truth))
        assert squared_distance(result.moved(world), world @ truth) == pytest.approx(distances[-1])
    assert np.mean(np.array(distances) < chi2.ppf(0.95, 6)) > 0.8
    assert np.median(distances) > 1


def test_the_covariance_is_large_about_a_plain_cans_axis_alone(can, can_folder):
    recording = dotrack.open_recording(can_folder)
    frame, truth = recording.read(100), recording.reference_pose(100, 1)
    result = dotrack.Tracker(can, truth, with_covariance=True).track(frame.depth, frame.intrinsics, frame.depth_scale)
    deviations = np.degrees(np.sqrt(np.diag(result.moved(inverse(truth)).covariance)[3:]))
    assert deviations[2] > 30 > 2 > deviations[:2].max()
    assert dotrack.Tracker(can, truth).track(frame.depth, frame.intrinsics, frame.depth_scale).covariance is None


@pytest.mark.parametrize("with_colour", [False, True])
def test_a_rail_whose_ends_are_out_of_view_has_a_large_deviation_along_itself(with_colour):
    mesh = solids.merged(solids.box(1.4, 0.08, 0.01), solids.shifted(solids.box(1.4, 0.01, 0.06), (0, 0.035, 0.01)))
    rail = train_tracking_model(mesh, "rail", quick_settings())
    recording = on_the_table(Body(mesh, placed((0, -0.1, 0)), (150, 160, 175), 1), frames=3)
    tracker = dotrack.Tracker(rail, truth := recording.reference_pose(0, 1), with_covariance=True)
    *_, result = play(tracker, recording, with_colour=with_colour).values()
    along, *across = np.sqrt(np.diag(result.moved(inverse(truth)).covariance)[:3])
    assert along > 0.2 > 0.02 > max(across)


def test_with_its_poses_a_camera_may_jump_and_nothing_is_searched_for(kettle, monkeypatch):
    recording = cell.on_a_wrist(kettle.mesh, 3, Sensor(), frames=12)
    cameras = [inverse(recording.reference_pose(number, 1)) for number in recording.numbers]
    np.testing.assert_allclose(np.linalg.norm(np.diff(np.array(cameras)[:, :3, 3], axis=0), axis=1), cell.WRIST_JUMP)
    tracker = dotrack.Tracker(kettle, recording.reference_pose(0, 1))
    monkeypatch.setattr(Cascade, "run_and_rate", lambda *_: pytest.fail("it searched"))
    for frame, camera in zip(recording.frames(), cameras, strict=True):
        result = tracker.track(frame.depth, frame.intrinsics, colour=frame.colour, camera_pose=camera)
        assert (result.state, result.track) == ("tracking", 1)
        assert error_mm(kettle, result.moved(camera).pose, np.eye(4)) < 2


def test_a_frame_with_no_camera_pose_does_not_lose_the_objects_place_in_the_world(kettle, monkeypatch):
    recording = cell.on_a_wrist(kettle.mesh, 1, Sensor(), frames=6)
    tracker = dotrack.Tracker(kettle, recording.reference_pose(0, 1))
    monkeypatch.setattr(Cascade, "run_and_rate", lambda _, starts: ([], np.zeros(len(starts))))
    for frame in recording.frames(with_colour=False):
        truth, is_known = recording.reference_pose(frame.number, 1), frame.number != 3
        result = tracker.track(
            frame.depth * is_known, frame.intrinsics, camera_pose=inverse(truth) if is_known else None
        )
        assert not is_known or error_mm(kettle, result.pose, truth) < 2


def test_one_search_finds_most_of_a_heap_or_as_many_as_are_asked_for(kettle):
    recording = cell.heap(kettle.mesh, 5, Sensor(noise=0.0005))
    frame = recording.read(0)
    results = dotrack.InstanceTracker(kettle).track(frame.depth, frame.intrinsics)
    assert (
        len({owner(kettle, each, recording, 0) for each in results})
        == len({each.track for each in results})
        == len(results)
        >= 12
    )
    assert [each.state for each in dotrack.InstanceTracker(kettle, 3).track(frame.depth, frame.intrinsics)] == [
        "tracking"
    ] * 3
    with pytest.raises(dotrack.InputError, match="from 1 on"):
        dotrack.InstanceTracker(kettle, 0)


@pytest.mark.parametrize("live", [False, True])
def test_each_part_on_a_belt_keeps_one_number_and_places_are_used_again(kettle, live):
    recording, tracker = cell.conveyor(kettle.mesh, 1, Sensor(), frames=70), dotrack.InstanceTracker(kettle, live=live)
    numbers = defaultdict(set)
    for frame in recording.frames(with_colour=False):
        results = tracker.track(frame.depth, frame.intrinsics)
        wait_for_searches()
        for result in (each for each in results if each.state == "tracking"):
            numbers[owner(kettle, result, recording, frame.number)].add(result.track)
    assert [len(numbers[part]) for part in range(1, 5)] == [1] * 4
    assert len(set.union(*numbers.values())) == 4 > len(results)
    assert {each.state for each in results} == {"lost"}


def test_copies_and_another_object_share_the_images_and_an_empty_table_has_none(kettle, hat):
    frame = two_kettles().read(0)
    trackers = dotrack.MultiTracker([dotrack.InstanceTracker(kettle), dotrack.Tracker(hat)])
    assert [each.state for each in trackers.track(frame.depth, frame.intrinsics)] == ["tracking", "tracking", "lost"]
    frame = on_the_table(Body(hat.mesh, placed((0, 0, 0)))).read(0)
    assert [each.state for each in dotrack.InstanceTracker(kettle).track(frame.depth, frame.intrinsics)] == ["lost"]
