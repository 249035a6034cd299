"""The belief by itself, fed with made-up verdicts."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import State
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.score.rivals import against_rivals
from dotrack.core.tracking.symmetry import Symmetry
from dotrack.recordings.simulated.scene import placed

PLAIN, DOUBTFUL, HIDDEN, CONTRADICTED = (6, 10), (0, 6), (-6, 2.5), (-12, -6)
"""The two log-odds of the verifier."""


def seen(verdict, x=0.0, yaw=0.0, prior=None):
    return Hypothesis(placed((x, 0, 8), yaw=yaw), 1.0, *verdict, prior)


def frame(belief, *hypotheses):
    belief.begin()
    for hypothesis in hypotheses:
        belief.take(belief.weigh(hypothesis) or belief.best)
    belief.commit()
    return belief.state


@pytest.fixture
def smooth():
    belief = Belief(seen(PLAIN).pose)
    assert {frame(belief, seen(PLAIN)) for _ in range(20)} == {State.TRACKING}
    return belief


@pytest.mark.parametrize(("unaided", "state"), [(5, "tracking"), (0, "uncertain"), (-3, "lost")])
def test_with_no_past_the_confidence_is_the_verifiers(unaided, state):
    belief = Belief(None)
    assert frame(belief, seen((unaided, 9), prior=0.0)) == state
    assert belief.confidence == pytest.approx(0 if state == "lost" else 1 / (1 + math.exp(-unaided)))


@pytest.mark.parametrize(("verdict", "state"), [((2, 8), "tracking"), ((-3.6, 5), "uncertain")])
def test_a_fast_track_does_not_vouch_for_a_poor_fit_that_is_radii_away(verdict, state):
    belief = Belief(seen(PLAIN).pose)
    for x in (0.8, 0.0) * 5:
        frame(belief, seen((2, 8), x))
    assert frame(belief, seen(verdict, -2.2)) == state


@pytest.mark.parametrize(("texture", "state"), [(0.0, "tracking"), (-4.5, "uncertain")])
def test_a_leap_to_a_thing_with_another_print_stays_uncertain(smooth, texture, state):
    for _ in range(10):
        frame(smooth)
    assert frame(smooth, seen((3.5, 7), x=1.2, prior=0.0)._replace(texture=texture)) == state


@pytest.mark.parametrize(
    ("unaided", "state", "yaw"), [(5, "tracking", -90), (8, "uncertain", 90), (13, "tracking", 90)]
)
def test_a_pose_that_stands_on_another_side_must_fit_clearly_better(smooth, unaided, state, yaw):
    for _ in range(30):
        frame(smooth)
    tipped = seen((unaided, 14), yaw=90, prior=0.0)._replace(tipped=3.0)
    assert frame(smooth, seen((4.5, 14), yaw=-90, prior=0.0), tipped) == state
    np.testing.assert_allclose(smooth.best.hypothesis.pose, seen(PLAIN, yaw=yaw).pose)


def test_colours_colour_against_keeps_another_thing_uncertain(smooth):
    for _ in range(20):
        frame(smooth)
    other = seen((1.5, 8), x=9, prior=0.0)._replace(support=3.0, colour_against=3.3)
    assert [frame(smooth, other) for _ in range(3)] == [State.UNCERTAIN] * 3


def test_seeing_a_doubtful_fit_again_and_again_proves_nothing():
    belief = Belief(None)
    assert {frame(belief, seen(DOUBTFUL)) for _ in range(100)} == {State.UNCERTAIN}
    assert belief.confidence <= 0.5


def test_the_same_fit_is_enough_once_the_object_has_been_seen_plainly():
    belief = Belief(None)
    for _ in range(5):
        frame(belief, seen(PLAIN))
    assert {frame(belief, seen(DOUBTFUL)) for _ in range(100)} == {State.TRACKING}
    assert belief.number == 1


def test_one_lucky_frame_does_not_undo_the_doubts():
    belief = Belief(None)
    verdicts = [*[DOUBTFUL] * 10, (4, 9), *[DOUBTFUL] * 10]
    assert {frame(belief, seen(verdict)) for verdict in verdicts} == {State.UNCERTAIN}


def test_a_later_search_can_clear_a_pose_of_its_rivals():
    belief = Belief(None)
    assert frame(belief, seen(PLAIN, prior=-6.0)) is State.UNCERTAIN
    assert {frame(belief, seen(PLAIN)) for _ in range(10)} == {State.UNCERTAIN}
    assert frame(belief, seen(PLAIN), seen(PLAIN, prior=0.0)) is State.TRACKING


def test_a_hidden_object_fades_and_is_taken_up_afresh(smooth):
    states = [frame(smooth, seen(HIDDEN)) for _ in range(10)]
    assert [state for state, _ in itertools.groupby(states)] == ["tracking", "uncertain", "lost"]
    assert (smooth.confidence, smooth.number) == (0, 1)
    assert frame(smooth, seen(PLAIN)) is State.TRACKING
    assert smooth.number == 2


def test_a_look_alike_that_fits_a_little_better_does_not_take_over(smooth):
    assert frame(smooth, seen((2, 6)), seen((5, 9), yaw=90, prior=0.0)) is State.TRACKING
    assert smooth.number == 1
    np.testing.assert_array_equal(smooth.best.hypothesis.pose, seen(PLAIN).pose)


@pytest.mark.parametrize("leap", [{"yaw": 90}, {"x": 3}], ids=["a look-alike", "another part"])
def test_plain_evidence_does_take_over_and_changes_the_number(smooth, leap):
    assert frame(smooth, seen(CONTRADICTED), seen(PLAIN, **leap, prior=0.0)) is State.TRACKING
    assert smooth.number == 2


def test_what_looks_fairly_like_it_far_away_is_not_believed_as_soon_as_the_object_goes(smooth):
    assert State.TRACKING not in {frame(smooth, seen((2, 7), x=5, yaw=90, prior=0.0)) for _ in range(8)}


def test_a_look_alike_stays_in_doubt_while_the_old_turn_fits_nearly_as_well(smooth):
    for _ in range(30):
        frame(smooth)
    assert frame(smooth, seen(PLAIN, yaw=90, prior=0.0), seen((5, -3), prior=-9.0)) is State.UNCERTAIN


def test_far_away_a_plain_fit_beats_a_poor_one_that_has_the_old_turn(smooth):
    smooth.begin()
    smooth.note_free_space(1.0)
    for hypothesis in (seen(DOUBTFUL, x=3, prior=0.0), seen(PLAIN, x=3, yaw=160, prior=0.0)):
        smooth.take(smooth.weigh(hypothesis) or smooth.best)
    assert smooth.best.hypothesis.detection == PLAIN[0]


def test_attempts_that_end_apart_and_fit_alike_are_not_trusted(smooth):
    assert frame(smooth, seen(DOUBTFUL, x=0.02), seen(DOUBTFUL, x=-0.02)) is State.TRACKING
    assert frame(smooth, seen(DOUBTFUL, x=0.15), seen(DOUBTFUL, x=-0.15)) is State.UNCERTAIN


def test_an_empty_looking_place_does_not_cheapen_a_turn_while_the_track_still_fits(smooth):
    smooth.begin()
    smooth.take(smooth.weigh(seen((-5, 3))))
    smooth.note_free_space(1.0)
    assert smooth.weigh(seen((-1, 6), yaw=180, prior=0.0)) is None


def test_a_jerk_is_followed_where_the_new_pose_takes_up_the_old_place(smooth):
    smooth.begin()
    smooth.note_free_space(0.0)
    smooth.take(smooth.weigh(seen((1, 8), x=0.7, yaw=30, prior=0.0)))
    assert smooth.state is State.TRACKING


verdicts = st.tuples(st.floats(-12, 12), st.floats(-12, 12))
hypotheses = st.builds(seen, verdicts, st.sampled_from([0, 0.1, 5]), st.sampled_from([0, 5, 90, 180]))


@given(st.lists(st.lists(hypotheses, max_size=3), max_size=20))
def test_whatever_is_seen_a_pose_never_leaps_under_one_number(frames):
    belief, poses = Belief(seen(PLAIN).pose), {}
    for each in frames:
        state = frame(belief, *each)
        assert (belief.confidence >= 0.75) == (state is State.TRACKING) or belief.confidence == pytest.approx(0.75)
        if belief.best:
            pose = belief.best.hypothesis.pose
            assert np.abs(poses.setdefault(belief.number, pose) - pose).max() < 0.2


@pytest.mark.parametrize(
    ("other", "near", "confidence"),
    [({"yaw": 180}, [], 0.5), ({"yaw": 180}, [180], 1), ({"x": 3}, [], 1)],
    ids=["a rival", "a reported symmetry", "a second object"],
)
def test_poses_in_one_place_share_the_confidence(other, near, confidence):
    turns = np.array([placed((0, 0, 0), yaw=yaw) for yaw in near]).reshape(-1, 4, 4)
    belief, symmetry = Belief(None), Symmetry(np.eye(4)[None].copy(), np.zeros((0, 6)), turns)
    frame(belief, *against_rivals([seen(PLAIN), seen(PLAIN, **other)], symmetry))
    assert belief.confidence == pytest.approx(confidence, abs=0.01)


def test_after_looking_in_vain_it_takes_more_to_be_convinced():
    fair, at_once, later = seen((1.5, 7), prior=0.0), Belief(None), Belief(None)
    for _ in range(5):
        frame(at_once)  # a search in the background has not ended yet
        frame(later, seen(CONTRADICTED, prior=0.0))
    assert (frame(at_once, fair), frame(later, fair)) == (State.TRACKING, State.UNCERTAIN)
    assert frame(later, seen(PLAIN, x=9, prior=0.0)) is State.TRACKING


def test_a_fit_that_hovers_at_the_threshold_does_not_flicker():
    belief = Belief(None)
    verdicts = [(1.0, 7), (1.5, 7), *[(0.5, 6), (1.5, 7)] * 10]
    assert [frame(belief, seen(verdict)) for verdict in verdicts] == [State.UNCERTAIN, *[State.TRACKING] * 21]


def test_a_guess_lasts_no_longer_than_what_speaks_for_it():
    belief = Belief(None)
    assert frame(belief, seen((0.8, 7), prior=0.0)) is State.UNCERTAIN
    assert [frame(belief, seen((-3, 6))) for _ in range(4)][-1] is State.LOST


WEAK = (-4, 5)
"""What a hand in the object's place looks like, and so does the object behind a hand."""


def test_a_weak_fit_keeps_a_track_but_does_not_bring_one_back(smooth):
    assert {frame(smooth, seen(WEAK)) for _ in range(5)} == {State.TRACKING}
    frame(smooth)
    assert State.TRACKING not in {frame(smooth, seen(WEAK)) for _ in range(20)}


def test_one_lucky_frame_after_a_break_does_not_carry_a_weak_fit_for_ever(smooth):
    frame(smooth)
    assert frame(smooth, seen(DOUBTFUL, prior=0.0)) is State.TRACKING
    assert State.TRACKING not in [frame(smooth, seen(WEAK)) for _ in range(20)][2:]


def test_plain_views_after_a_break_are_proof_again(smooth):
    frame(smooth)
    assert {frame(smooth, seen(verdict)) for verdict in [PLAIN] * 5 + [WEAK] * 10} == {State.TRACKING}


def test_lively_motion_does_not_let_errors_of_the_mesh_turn_a_track():
    belief = Belief(seen(PLAIN).pose)
    for yaw in (0, 15) * 5:
        frame(belief, seen(PLAIN, yaw=yaw))
    frame(belief, seen((-1, 6), yaw=15), seen((4.5, 9), yaw=105, prior=0.0))
    assert (belief.state, belief.number) == (State.TRACKING, 1)


@pytest.mark.parametrize("slip", [0.08, 0.14])
def test_a_slip_along_an_axis_that_the_image_leaves_free_does_not_run_away(smooth, slip):
    frame(smooth, seen(PLAIN, x=slip))
    for _ in range(30):
        frame(smooth, Hypothesis(smooth.held.motion.expected, 1.0, *PLAIN))
    assert smooth.best.hypothesis.pose[0, 3] < 2 * slip


def test_a_doubtful_pose_that_stays_behind_in_an_empty_place_is_dropped(smooth):
    for seen_through, state in (0.2, State.UNCERTAIN), (1.0, State.LOST):
        smooth.begin()
        smooth.take(smooth.weigh(seen((-6, 0.5))))
        smooth.note_free_space(seen_through)
        assert smooth.state is state


def contested(belief, ours, theirs, **place):
    """A frame in which the print has these log-odds for the pose, and for the one that is half a turn from it."""
    belief.begin()
    belief.take(belief.weigh(seen(PLAIN, **place)._replace(texture=ours)))
    belief.contest(seen(PLAIN, **{**place, "yaw": 180})._replace(texture=theirs), is_print_real=True)
    belief.commit()
    return belief.best.hypothesis.pose[0, 0] < 0


def test_a_look_alikes_lead_in_the_print_adds_up_until_it_turns_the_track(smooth):
    frames = next(count for count in range(1, 9) if contested(smooth, -3, 8))
    assert (1 < frames <= 3, smooth.number) == (True, 2)
    assert frame(smooth, seen(PLAIN, yaw=180)) is State.TRACKING
    assert smooth.number == 2


def test_a_print_that_only_matches_poorly_turns_no_track(smooth):
    assert not any(contested(smooth, -6, 0) for _ in range(30))


def test_a_first_find_is_uncertain_while_the_print_cannot_tell_and_then_taken_as_it_is():
    belief, states = Belief(None), []
    for _ in range(5):
        contested(belief, 3, 3)
        states.append(belief.state)
    assert (states[0], states[-1]) == (State.UNCERTAIN, State.TRACKING)


def test_one_poor_picture_leaves_a_calm_track_convinced_and_a_leap_not(smooth):
    for x, is_convinced in ((0.0, True), (0.9, False)):
        smooth.begin()
        smooth.take(smooth.weigh(seen((3, 4.5 + 7 * x), x)._replace(support=2.0, colour_against=4.0)))
        assert smooth.state == State.TRACKING
        assert smooth.is_convinced == is_convinced


def test_a_pose_that_has_stayed_behind_and_hardly_fits_makes_a_leap_no_dearer_than_none_does(smooth):
    def odds_of_leap(*stayed):
        smooth.begin()
        for each in stayed:
            smooth.take(smooth.weigh(each))
        smooth.note_free_space(0.0)
        return smooth.weigh(seen((2, 8), x=0.7, yaw=30)).inherited

    assert odds_of_leap(seen((-12, 1.5), x=0.2)) == pytest.approx(odds_of_leap(), abs=0.05)


@pytest.mark.parametrize(("good_frames", "state"), [(2, State.LOST), (8, State.TRACKING)])
def test_two_lucky_frames_do_not_keep_a_track_whose_fit_then_collapses(good_frames, state):
    belief = Belief(None)
    assert [frame(belief, seen((1.3, 7))) for _ in range(good_frames)][-1] == State.TRACKING
    assert [frame(belief, seen((-4, 6))) for _ in range(5)][-1] == state


@pytest.mark.parametrize(
    ("x", "yaw", "are_rivals"),
    [(0.0, 0, False), (0.1, 8, False), (0.3, 0, True), (0.0, 20, True), (0.9, 180, True), (1.1, 180, False)],
)
def test_rivals_differ_and_are_in_one_place(x, yaw, are_rivals):
    one, other = seen(PLAIN), seen(PLAIN, x, yaw)
    assert one.is_rival_of(other) is other.is_rival_of(one) is are_rivals


def test_asking_how_a_pose_would_carry_the_track_on_changes_nothing(smooth):
    smooth.begin()
    taken = smooth.weigh(seen(PLAIN))
    smooth.take(taken)
    assert smooth.as_held(seen(PLAIN, x=0.25)).step.is_continuous  # a rival, had it been weighed
    smooth.commit()
    assert smooth.best is taken
