"""The first pose, losing the object, and finding it again."""

import threading

import cv2
import numpy as np
import pytest
from support import error_mm, hidden_share, on_the_table, play, two_kettles

from dotrack import InputError, MultiTracker, State, Tracker, train
from dotrack.core.geometry import solids
from dotrack.core.geometry.render import render
from dotrack.core.tracking.propose import executor
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.propose.search.finder import Finder
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor

SENSORS = {"structured light": Sensor(), "stereo": Sensor(noise=0.005, smear=2, dropout=0.04)}
any_sensor = pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)


@pytest.fixture(scope="module")
def toy():
    return train(trials.toy())


def errors(model, results, recording, object_id=1):
    return np.array([error_mm(model, each.pose, recording.reference_pose(n, object_id)) for n, each in results.items()])


def states(results):
    return {result.state for result in results.values()}


@any_sensor
@pytest.mark.parametrize("name", ["kettle", "hat", "toy"])
def test_the_first_image_is_enough(request, name, sensor):
    model = request.getfixturevalue(name)
    recording = trials.at_rest(model.mesh, 2, sensor)
    results = play(Tracker(model), recording, [0])
    assert states(results) == {State.TRACKING}
    assert errors(model, results, recording) < 0.1 * 1000 * model.radius


@pytest.mark.parametrize("name", ["kettle", "hat", "toy"])
def test_an_absent_object_is_never_tracked(request, name):
    model = request.getfixturevalue(name)
    recording = trials.without_object(model.mesh, 0, Sensor())
    assert State.TRACKING not in states(play(Tracker(model), recording, range(0, 60, 4)))


@pytest.mark.parametrize("trial", [trials.hidden_and_back, trials.gone_and_back])
@pytest.mark.parametrize("name", ["kettle", "hat"])
def test_gone_for_two_seconds_and_back_elsewhere(request, name, trial):
    model = request.getfixturevalue(name)
    recording = trial(model.mesh, 0, Sensor())
    tracker = Tracker(model, recording.reference_pose(0, 1))
    assert states(play(tracker, recording, range(trials.GONE.start))) == {State.TRACKING}
    assert State.TRACKING not in states(play(tracker, recording, trials.GONE))
    play(tracker, recording, range(trials.GONE.stop, trials.GONE.stop + 4))
    back = play(tracker, recording, range(trials.GONE.stop + 4, trials.GONE.stop + 8))
    assert states(back) == {State.TRACKING}
    assert errors(model, back, recording).max() < 5


@any_sensor
def test_a_small_object_half_hidden_by_fingers(toy, sensor):
    recording = trials.in_fingers(toy.mesh, 0, sensor)
    hidden = [hidden_share(toy, recording.reference_pose(n, 1), recording.read(n)) for n in range(0, 90, 10)]
    results = play(Tracker(toy, recording.reference_pose(0, 1)), recording)
    assert np.mean(hidden) >= 0.5
    assert states(results) == {State.TRACKING}
    assert errors(toy, results, recording).max() < 6


@any_sensor
def test_an_object_half_outside_the_picture(hat, sensor):
    recording = trials.half_outside(hat.mesh, 0, sensor)
    results = play(Tracker(hat, recording.reference_pose(0, 1)), recording)
    centre = recording.reference_pose(60, 1) @ (*hat.centre, 1)
    assert sensor.intrinsics.project(centre[None, :3])[0, 0] == pytest.approx(sensor.width, abs=5)
    assert states(results) == {State.TRACKING}
    assert errors(hat, results, recording).max() < 15


def test_a_search_does_not_take_over_from_a_healthy_track_that_is_half_hidden(toy):
    # The half of it that shows would also fit the object turned round, with more of it in view.
    recording = trials.half_outside(toy.mesh, 0, Sensor())
    misses = errors(toy, play(Tracker(toy, recording.reference_pose(0, 1)), recording), recording)
    assert misses.max() < 0.5 * 1000 * toy.radius, "turned round, it is over a radius off"
    assert np.median(misses) < 1.5


def test_a_pose_that_goes_behind_an_occluder_is_doubted_before_it_is_wrong(kettle, demo):
    results = play(Tracker(kettle, demo.reference_pose(100, 1)), demo, range(100, 130))
    trusted = {number: result for number, result in results.items() if result.state is State.TRACKING}
    assert 15 < len(trusted) < 30
    assert errors(kettle, trusted, demo).max() < 0.2 * 1000 * kettle.radius


def test_the_table_is_not_taken_for_a_flat_object_that_has_left_it():
    slab = solids.box(0.15, 0.07, 0.012)
    recording = trials.gone_and_back(slab, 0, Sensor())
    tracker = Tracker(train(slab), recording.reference_pose(0, 1))
    assert states(play(tracker, recording, range(10, 15))) == {State.TRACKING}
    assert State.TRACKING not in states(play(tracker, recording, range(15, 35)))


@pytest.mark.parametrize("object_id", [1, 2])
@pytest.mark.parametrize("spot", [(0, 0, 0.1), (0.105, 0, 0.06)], ids=["body", "spout"])
def test_a_click_picks_one_of_two(kettle, object_id, spot):
    recording = two_kettles()
    (pixel,) = recording.read(0).intrinsics.project((recording.reference_pose(0, object_id) @ (*spot, 1))[None, :3])
    results = play(Tracker(kettle, pixel=pixel), recording)
    assert states(results) == {State.TRACKING}
    assert errors(kettle, results, recording, object_id) < 3


@pytest.mark.parametrize("pixel", [(320, 430), (320, 20)], ids=["table", "wall"])
def test_a_click_on_nothing_finds_nothing(kettle, pixel):
    assert states(play(Tracker(kettle, pixel=pixel), two_kettles(frames=3))) == {State.LOST}


def with_another_region(mask, value):
    mask = mask.astype(np.uint8)
    mask[20:200, 20:200] = value
    return mask


@pytest.mark.parametrize(
    "drawn",
    [
        lambda mask: mask,
        lambda mask: 0.4 * mask,
        lambda mask: cv2.GaussianBlur(255 * mask.astype(np.uint8), (5, 5), 0),
        lambda mask: with_another_region(mask, 1),
        lambda mask: with_another_region(mask, 2),
    ],
    ids=["plain", "faint", "soft", "two patches", "two labels"],
)
def test_a_mask_finds_an_object_in_a_hand(toy, drawn):
    recording = trials.in_fingers(toy.mesh, 0, Sensor())
    frame, truth = recording.read(0), recording.reference_pose(0, 1)
    exact = render(toy.mesh, truth, frame.intrinsics, frame.depth.shape).depth
    results = play(Tracker(toy, mask=drawn(np.abs(frame.depth / 1000 - exact) < 0.004)), recording, range(3))
    assert states(results) == {State.TRACKING}
    assert errors(toy, results, recording).max() < 6


def test_an_empty_mask_falls_back_on_the_whole_image(kettle, demo):
    assert errors(kettle, play(Tracker(kettle, mask=np.zeros((480, 640))), demo, [0]), demo) < 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pixel": (1, 2, 3)}, "two numbers"),
        ({"pixel": (np.nan, 2)}, "two numbers"),
        ({"pixel": (-1, 2)}, "outside"),
        ({"mask": np.ones((4, 4))}, "the mask is 4 x 4"),
        ({"mask": np.ones((480, 640, 3))}, "one channel"),
        ({"pixel": (1, 2), "pose": np.eye(4)}, "at most one"),
    ],
)
def test_bad_hints(kettle, demo, options, cause):
    with pytest.raises(InputError, match=cause):
        play(Tracker(kettle, **options), demo, [0])


def test_a_replay_repeats_on_any_number_of_cores(kettle, demo, monkeypatch):
    def poses(cores):
        monkeypatch.setattr(executor, "core_count", lambda: cores)
        return [result.pose for result in play(Tracker(kettle), demo, [0, 1, 180, 181, 182, 300, 301]).values()]

    first = poses(cores=1)
    assert [pose is None for pose in first[3:]] == [True, True, False, False]
    np.testing.assert_equal(poses(cores=3), first)


def test_a_live_search_stalls_nothing(kettle, hat, demo, monkeypatch):
    may_finish, everywhere = threading.Event(), Finder.everywhere
    monkeypatch.setattr(Finder, "everywhere", lambda *given: may_finish.wait(60) and everywhere(*given))
    both = MultiTracker([Tracker(kettle, live=True), Tracker(hat, demo.reference_pose(0, 2), live=True)])
    while_searching = play(both, demo, range(5))
    may_finish.set()
    assert {(first.state, second.state) for first, second in while_searching.values()} == {("lost", "tracking")}
    wait_for_searches()
    # The search saw frame 0, and its result must be brought up to date.
    found, _ = play(both, demo, [8])[8]
    assert found.state is State.TRACKING
    assert error_mm(kettle, found.pose, demo.reference_pose(8, 1)) < 3


def test_a_live_click_finds_an_object_that_has_since_moved_off_it(kettle, demo):
    (pixel,) = demo.read(40).intrinsics.project((demo.reference_pose(40, 1) @ (-0.06, 0, 0.04, 1))[None, :3])
    tracker = Tracker(kettle, pixel=pixel, live=True)
    assert states(play(tracker, demo, [40])) == {State.LOST}
    wait_for_searches()
    assert errors(kettle, play(tracker, demo, [54, 55]), demo).max() < 3


def test_two_of_one_model_each_get_their_own(kettle):
    recording = two_kettles(frames=3)
    for number, results in play(MultiTracker([Tracker(kettle) for _ in range(3)]), recording).items():
        truths = recording.reference_poses(number)
        held = [key for result in results for key in truths if error_mm(kettle, result.pose, truths[key]) < 3]
        assert sorted(held) == [1, 2]
        assert results[2].state is State.LOST


def test_two_that_are_started_on_one_object_part(kettle):
    recording = two_kettles()
    pair = MultiTracker([Tracker(kettle, recording.reference_pose(0, 1)) for _ in range(2)])
    results = play(pair, recording)[0]
    assert error_mm(kettle, results[0].pose, recording.reference_pose(0, 1)) < 3
    assert error_mm(kettle, results[1].pose, recording.reference_pose(0, 2)) < 3


@pytest.mark.parametrize("twin_is_tracked", [True, False])
def test_a_lost_object_does_not_jump_to_its_twin(kettle, twin_is_tracked):
    recording = two_kettles(lambda time: placed((-0.2, 0, 0) if time < 0.1 else (0, -9, 0)), frames=10)
    trackers = [Tracker(kettle, recording.reference_pose(0, key)) for key in (1, 2)[: 1 + twin_is_tracked]]
    results = play(MultiTracker(trackers), recording)
    states = [each[0].state for each in results.values()]
    assert (states[:3], states[4:]) == (["tracking"] * 3, ["lost"] * 6)
    assert states[3] is not State.TRACKING
    assert all(twin.state is State.TRACKING for each in results.values() for twin in each[1:])


def test_each_part_on_a_belt_gets_a_track_number_of_its_own(kettle):
    def carried(part):
        return lambda time: placed((0.3 - 0.4 * part + 0.9 * time, 0, 0), yaw=40 * part)

    recording = on_the_table(*(Body(kettle.mesh, carried(part), object_id=1 + part) for part in range(3)), frames=42)
    parts_by_track = {}
    for number, result in play(Tracker(kettle, recording.reference_pose(0, 1)), recording).items():
        if result.state is State.TRACKING:
            misses = {
                key: error_mm(kettle, result.pose, pose) for key, pose in recording.reference_poses(number).items()
            }
            assert min(misses.values()) < 0.3 * 1000 * kettle.radius
            parts_by_track.setdefault(result.track, set()).add(min(misses, key=misses.get))
    assert all(len(parts) == 1 for parts in parts_by_track.values())
    assert len(set.union(*parts_by_track.values())) > 1


def test_objects_that_touch_both_keep_their_tracks(kettle, hat):
    places = placed((0, 0, 0)), placed((0, 0, 0.15))
    recording = on_the_table(
        Body(kettle.mesh, places[0], object_id=1), Body(hat.mesh, places[1], object_id=2), frames=3
    )
    both = MultiTracker([Tracker(kettle, recording.reference_pose(0, 1)), Tracker(hat, recording.reference_pose(0, 2))])
    assert {result.state for results in play(both, recording).values() for result in results} == {State.TRACKING}


def test_of_two_that_have_long_tracked_one_object_apart_one_lets_go(kettle):
    recording = trials.at_rest(kettle.mesh, 0, Sensor())
    frame, pair = recording.read(0, False), [Tracker(kettle, recording.reference_pose(0, 1)) for _ in range(2)]
    for tracker in pair * 10:
        tracker.track(frame.depth, frame.intrinsics)
    results = MultiTracker(pair).track(frame.depth, frame.intrinsics)
    assert sorted(each.state for each in results) == ["lost", "tracking"]
