"""What colour lets the tracker do, in simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import error_mm, on_the_table, play

import dotrack
from dotrack import InputError, MultiTracker, Tracker
from dotrack.core.geometry import solids
from dotrack.core.tracking.adapt.colours import colours_of
from dotrack.core.tracking.body import Body as TrackedBody
from dotrack.core.tracking.colour_image import colour_image
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal, evaluate
from dotrack.core.tracking.observation import ViewChecker
from dotrack.core.tracking.refine.refinement import VERIFY
from dotrack.core.tracking.terms.term import sights_of
from dotrack.recordings.simulated import shapes, trials
from dotrack.recordings.simulated.colour_sensor import ColourSensor
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor

UPSIDE_DOWN = placed((0, 0, 0.16), yaw=70, roll=180)


@pytest.fixture(scope="module")
def can():
    return dotrack.load_model("can")


@pytest.fixture(scope="module")
def bare_can(can):
    return replace(can, appearance=None)


def standing(paint=shapes.CAN_PRINT, pose=None, frames=5):
    return on_the_table(Body(shapes.can(), placed((0, 0, 0)) if pose is None else pose, paint, 1), frames=frames)


def degrees_off(pose, truth):
    return np.degrees(Rotation.from_matrix(truth[:3, :3].T @ pose[:3, :3]).magnitude())


def from_first_pose(model, recording, numbers=None):
    tracker = Tracker(model, recording.reference_pose(0, 1))
    return tracker, play(tracker, recording, numbers, with_colour=True)


def test_a_printed_cans_spin_is_tracked_with_a_bare_mesh(bare_can):
    recording = trials.spinning(shapes.can(), 0, Sensor())
    _, results = from_first_pose(bare_can, recording, range(60))
    assert max(degrees_off(each.pose, recording.reference_pose(number, 1)) for number, each in results.items()) < 3
    assert {each.track for each in results.values()} == {1}


def test_colour_that_is_two_pixels_off_turns_a_can_by_a_few_degrees_at_most(bare_can):
    recording = trials.spinning(shapes.can(), 1, Sensor())
    tracker = Tracker(bare_can, recording.reference_pose(0, 1))
    for frame in recording.frames(count=60):
        result = tracker.track(frame.depth, frame.intrinsics, colour=np.roll(frame.colour, 2, axis=1))
        assert degrees_off(result.pose, recording.reference_pose(frame.number, 1)) < 6


def test_a_meshs_own_colours_are_no_evidence_that_the_object_is_there(can):
    frame = (recording := standing()).read(0)
    images = (
        ViewChecker().observe([dotrack.View(frame.depth, frame.intrinsics, colour=frame.colour)], None, False).images
    )
    sights = sights_of(TrackedBody.rigid(can.parts), [colours_of(can.appearance)], images)
    (seen,) = evaluate(sights, Proposal((recording.reference_pose(0, 1) @ placed(can.centre))[None], VERIFY))
    assert (seen.tracking, seen.texture > 0) == (seen.by_depth, True)


def test_a_plain_cans_spin_is_held_still(bare_can):
    recording = trials.spinning(shapes.can(), 0, Sensor(), (200, 200, 205))
    _, results = from_first_pose(bare_can, recording, range(30))
    assert max(degrees_off(each.pose, recording.reference_pose(0, 1)) for each in results.values()) < 1


@pytest.mark.parametrize("pose", [placed((0, 0, 0), yaw=140), UPSIDE_DOWN])
def test_a_meshs_colours_settle_the_first_pose(can, pose):
    recording = standing(pose=pose, frames=1)
    (result,) = play(Tracker(can), recording, with_colour=True).values()
    assert result.state == "tracking"
    assert degrees_off(result.pose, recording.reference_pose(0, 1)) < 6


@pytest.mark.parametrize("paint", [(30, 160, 60), trials.label(shapes.can(), 9)])
def test_a_mesh_in_other_colours_is_found_and_learned_anew(can, paint):
    tracker, recording = Tracker(can), standing(paint, frames=12)
    results = play(tracker, recording, with_colour=True)
    assert {each.state for each in results.values()} == {"tracking"}
    learned = tracker.learned_model().appearance
    seen = learned.weights > 0.1
    assert np.abs(learned.colours - can.appearance.colours)[seen].mean() > 40


def test_what_was_learned_and_saved_gives_the_next_run_the_same_frame(bare_can, tmp_path):
    tracker, _ = from_first_pose(bare_can, standing())
    dotrack.save_model(tracker.learned_model(), tmp_path / "learned.dotrack")
    later = standing(pose=placed((0.1, 0.05, 0), yaw=25), frames=3)
    result = play(Tracker(dotrack.load_model(tmp_path / "learned.dotrack")), later, with_colour=True)[2]
    assert result.state == "tracking"
    assert degrees_off(result.pose, later.reference_pose(2, 1)) < 4
    assert bare_can.appearance is None


def test_a_print_turns_a_track_that_was_flipped_unseen_and_changes_its_number(can):
    recording = standing(pose=lambda time: placed((0, 0, 0)) if time < 0.1 else UPSIDE_DOWN, frames=9)
    _, results = from_first_pose(can, recording)
    assert degrees_off(results[8].pose, recording.reference_pose(8, 1)) < 6
    assert (results[2].track, results[8].track, results[8].state) == (1, 2, "tracking")


def test_a_print_that_matches_no_turn_does_not_contest_a_settled_one(bare_can, monkeypatch):
    recording, contests = trials.spinning(shapes.can(), 0, Sensor()), []
    tracker, _ = from_first_pose(bare_can, recording, range(5))
    add = Estimation._add
    monkeypatch.setattr(Estimation, "_add", lambda own, new: contests.extend(new) or add(own, new))
    frame = recording.read(4)
    noise = np.random.default_rng(0).integers(256, size=frame.colour.shape, dtype=np.uint8)
    assert tracker.track(frame.depth, frame.intrinsics, colour=noise).state == "tracking"
    assert contests
    assert not any(each.is_symmetric for each in contests)


def test_a_can_in_another_colour_is_not_taken_for_the_one_that_has_gone(bare_can):
    away, here = placed((0, -9, 0)), placed((0.15, 0, 0))
    recording = on_the_table(
        Body(shapes.can(), lambda time: placed((0, 0, 0)) if time < 0.1 else away, (60, 110, 220), 1),
        Body(shapes.can(), lambda time: away if time < 0.1 else here, (215, 60, 50)),
        frames=8,
    )
    assert play(Tracker(bare_can, recording.reference_pose(0, 1)), recording)[7].state == "tracking"
    results = from_first_pose(bare_can, recording)[1]
    assert "tracking" not in [results[number].state for number in range(3, 8)]


def test_fingers_are_not_learned(bare_can):
    tracker, _ = from_first_pose(bare_can, trials.in_fingers(shapes.can(), 1, Sensor()), range(25))
    appearance = tracker.learned_model().appearance
    red, _, blue = appearance.colours[appearance.weights > 0].T
    assert len(red) > 300
    assert np.mean(red > blue) < 0.005


def test_nothing_is_learned_from_a_pose_that_is_not_on_the_object(bare_can):
    recording = standing()
    tracker = Tracker(bare_can, recording.reference_pose(0, 1) @ placed((0.4, 0.3, 0)))
    empty = on_the_table(frames=3)
    assert {each.state for each in play(tracker, empty, with_colour=True).values()} == {"lost"}
    assert tracker.learned_model() is bare_can


def test_a_card_that_depth_can_hardly_see_is_followed_over_a_table():
    card = dotrack.train(solids.box(0.086, 0.054, 0.003))
    recording = trials.sliding(card.mesh, 1, Sensor(noise=0.005, smear=2))
    _, results = from_first_pose(card, recording, range(45))
    assert max(error_mm(card, each.pose, recording.reference_pose(number, 1)) for number, each in results.items()) < 5


@pytest.mark.parametrize("camera", [ColourSensor(lag=2), ColourSensor(exposures=(0.3, 2.0), shutter=1, blur=3)])
def test_poor_colour_does_not_lose_a_fast_object(kettle, camera):
    recording = trials.tumbling(kettle.mesh, 0, Sensor(colour=camera))
    _, results = from_first_pose(kettle, recording, range(36))
    assert (
        max(error_mm(kettle, each.pose, recording.reference_pose(number, 1)) for number, each in results.items()) < 10
    )


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_blank_picture_is_no_colour(kettle, demo, clip, level):
    first, blank = demo.reference_pose(10, 1), np.full_like(clip[0].colour, level)
    plain, tracker = Tracker(kettle, first), Tracker(kettle, first)
    for frame in clip:
        pose = tracker.track(frame.depth, frame.intrinsics, colour=blank).pose
        np.testing.assert_array_equal(pose, plain.track(frame.depth, frame.intrinsics).pose)


def test_colour_is_read_in_place_whatever_its_strides(kettle, demo, clip):
    def last_pose(arranged):
        tracker = Tracker(kettle, demo.reference_pose(10, 1))
        return [tracker.track(each.depth, each.intrinsics, colour=arranged(each.colour)).pose for each in clip][-1]

    usual = last_pose(lambda colour: colour)
    np.testing.assert_array_equal(last_pose(lambda colour: colour[:, :, ::-1].copy()[:, :, ::-1]), usual)
    np.testing.assert_array_equal(last_pose(np.asfortranarray), usual)


def test_a_grey_picture_has_no_hue_to_object_to(clip):
    assert colour_image(clip[0].colour).has_hue
    assert not colour_image(clip[0].colour[:, :, [1, 1, 1]]).has_hue


@pytest.mark.parametrize(
    ("shape", "kind"),
    [((240, 320, 3), np.uint8), ((480, 640), np.uint8), ((480, 640, 4), np.uint8), ((480, 640, 3), np.float32)],
)
def test_colour_of_the_wrong_size_or_type_is_refused_with_both_named(kettle, clip, shape, kind):
    for tracker in (Tracker(kettle), MultiTracker([Tracker(kettle)])):
        with pytest.raises(InputError) as refusal:
            tracker.track(clip[0].depth, clip[0].intrinsics, colour=np.zeros(shape, kind))
        assert all(str(each) in str(refusal.value) for each in (shape, (480, 640), np.dtype(kind), "uint8"))


def test_until_a_colour_is_known_all_goes_as_on_depth_alone(kettle, demo):
    on_depth, with_colour = (play(Tracker(kettle), demo, [10], each)[10] for each in (False, True))
    np.testing.assert_array_equal(with_colour.pose, on_depth.pose)
