"""The filter by itself, fed with made-up candidates of an object whose radius is 1."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import State
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.reference import Clock
from dotrack.core.tracking.score.filter import update
from dotrack.core.tracking.symmetry import Symmetry
from dotrack.core.tracking.tracks import Belief, Candidate, Track, TrackNumbers
from dotrack.models.verifier_file import bundled_verifier
from dotrack.recordings.simulated.scene import placed

PLAIN, DOUBTFUL, HIDDEN, CONTRADICTED = (6, 10), (0, 6), (-6, 2.5), (-12, -6)
"""The detection and the tracking score."""


def seen(verdict, x=0.0, yaw=0.0, prior=None, viewpoint=0):
    return Candidate(placed((x, 0, 8), yaw=yaw), 1.0, *verdict, viewpoint=viewpoint, prior=prior)


class Run:
    def __init__(self, first_pose, near=()):
        near = np.array([placed((0, 0, 0), yaw=yaw) for yaw in near]).reshape(-1, 4, 4)
        symmetry = Symmetry(np.eye(4)[None].copy(), np.zeros((0, 6)), near)
        self.body = SimpleNamespace(root=SimpleNamespace(symmetry=symmetry, shared=bundled_verifier()), radius=1.0)
        self.belief = Belief(None if first_pose is None else Track(Motion(first_pose, 1.0)))
        self.clock, self.numbers, self.number = Clock(), TrackNumbers(), 0
        self.now = self.clock.tick(None)

    def posterior(self, *candidates, free_space=0.0):
        return update(self.body, self.belief, self.now, candidates, free_space, True)


def frame(run, *candidates, free_space=0.0):
    posterior = run.posterior(*candidates, free_space=free_space)
    run.belief, run.best, run.state, run.now = posterior.belief, posterior.best, posterior.state, run.clock.tick(None)
    run.number = run.numbers.for_frame(run.number, posterior)
    run.confidence = 1 / (1 + math.exp(-run.best.log_odds)) if run.best else 0.0
    return run.state


@pytest.fixture
def smooth():
    run = Run(seen(PLAIN).pose)
    assert {frame(run, seen(PLAIN)) for _ in range(20)} == {State.TRACKING}
    return run


@pytest.mark.parametrize(("detection", "state"), [(5, "tracking"), (0, "uncertain"), (-3, "lost")])
def test_with_no_past_the_confidence_is_the_verifiers(detection, state):
    run = Run(None)
    assert frame(run, seen((detection, 9), prior=0.0)) == state
    assert run.confidence == pytest.approx(0 if state == "lost" else 1 / (1 + math.exp(-detection)))


@pytest.mark.parametrize(("verdict", "state"), [((2, 8), "tracking"), ((-7, 2), "uncertain")])
def test_a_fast_track_does_not_vouch_for_a_poor_fit_that_is_radii_away(verdict, state):
    run = Run(seen(PLAIN).pose)
    for x in (0.8, 0.0) * 5:
        frame(run, seen((2, 8), x))
    assert (frame(run, seen(verdict, -2.2)) == "tracking") == (state == "tracking")


@pytest.mark.parametrize(
    ("detection", "state", "yaw"), [(5, "tracking", -90), (8, "uncertain", 90), (13, "tracking", 90)]
)
def test_a_pose_that_stands_on_another_side_must_fit_clearly_better(smooth, detection, state, yaw):
    for _ in range(30):
        frame(smooth)
    tipped = seen((detection, 14), yaw=90, prior=0.0)._replace(other_support_face=3.0)
    assert frame(smooth, seen((4.5, 14), yaw=-90, prior=0.0), tipped) == state
    np.testing.assert_allclose(smooth.best.candidate.pose, seen(PLAIN, yaw=yaw).pose)


def test_seeing_a_doubtful_fit_again_and_again_proves_nothing():
    run = Run(None)
    assert State.TRACKING not in {frame(run, seen(DOUBTFUL)) for _ in range(100)}
    assert 0.4 <= run.confidence < 0.7


def test_the_same_fit_is_enough_once_the_object_has_been_seen_plainly():
    run = Run(None)
    for _ in range(5):
        frame(run, seen(PLAIN))
    assert {frame(run, seen(DOUBTFUL)) for _ in range(100)} == {State.TRACKING}
    assert run.number == 1


def test_a_later_search_can_clear_a_pose_of_its_rivals():
    run = Run(None)
    assert frame(run, seen(PLAIN, prior=-6.0)) is State.UNCERTAIN
    assert {frame(run, seen(PLAIN)) for _ in range(10)} == {State.UNCERTAIN}
    assert frame(run, seen(PLAIN), seen(PLAIN, prior=0.0)) is State.TRACKING


def test_a_hidden_object_fades_and_is_taken_up_afresh(smooth):
    states = [frame(smooth, seen(each)) for each in np.linspace(HIDDEN, (-9, -1), 10)]
    spells = [state for state, _ in itertools.groupby(states)]
    assert (spells[:2], spells[-1], spells.count("tracking")) == (["tracking", "uncertain"], "lost", 1)
    number = smooth.number
    assert (smooth.confidence, frame(smooth, seen(PLAIN)), smooth.number) == (0, State.TRACKING, number + 1)


def test_a_near_symmetric_pose_that_fits_a_little_better_does_not_take_over(smooth):
    assert frame(smooth, seen((2, 6)), seen((5, 9), yaw=90, prior=0.0)) is State.TRACKING
    assert smooth.number == 1
    np.testing.assert_array_equal(smooth.best.candidate.pose, seen(PLAIN).pose)


@pytest.mark.parametrize("jump", [{"yaw": 90}, {"x": 3}], ids=["a near-symmetric pose", "another part"])
def test_plain_evidence_does_take_over_and_changes_the_number(smooth, jump):
    assert [frame(smooth, seen(CONTRADICTED), seen(PLAIN, **jump, prior=0.0)) for _ in range(7)][-1] is State.TRACKING
    assert smooth.number == 2


def test_what_looks_fairly_like_it_far_away_is_not_believed_as_soon_as_the_object_goes(smooth):
    assert State.TRACKING not in {frame(smooth, seen((2, 7), x=5, yaw=90, prior=0.0)) for _ in range(8)}


def test_a_near_symmetric_pose_stays_in_doubt_while_the_old_orientation_fits_nearly_as_well(smooth):
    for _ in range(30):
        frame(smooth)
    assert frame(smooth, seen(PLAIN, yaw=90, prior=0.0), seen((5, -3), prior=-9.0)) is State.UNCERTAIN


def test_far_away_a_plain_fit_beats_a_poor_one_that_has_the_old_orientation(smooth):
    far = seen(DOUBTFUL, x=3, prior=0.0), seen(PLAIN, x=3, yaw=160, prior=0.0)
    assert smooth.posterior(*far, free_space=1.0).ranked[0].candidate is far[1]


def test_attempts_that_end_apart_and_fit_alike_are_not_trusted(smooth):
    assert frame(smooth, seen(DOUBTFUL, x=0.02), seen(DOUBTFUL, x=-0.02)) is State.TRACKING
    assert frame(smooth, seen(DOUBTFUL, x=0.15), seen(DOUBTFUL, x=-0.15)) is State.UNCERTAIN


def test_an_empty_looking_place_does_not_cheapen_a_turn_while_the_track_still_fits(smooth):
    frame(smooth, seen((-5, 3)), seen((-1, 6), yaw=180, prior=0.0), free_space=1.0)
    assert (smooth.best.candidate.detection, smooth.number) == (-5, 1)


def test_a_jerk_is_followed_where_the_new_pose_takes_up_the_old_place(smooth):
    first, second = (frame(smooth, seen((3, 9), x=0.7, yaw=30, prior=0.0)) for _ in range(2))
    assert (first is not State.LOST, second) == (True, State.TRACKING)


verdicts = st.tuples(st.floats(-12, 12), st.floats(-12, 12))
candidates_seen = st.builds(seen, verdicts, st.sampled_from([0, 0.1, 5]), st.sampled_from([0, 5, 90, 180]))


@given(st.lists(st.lists(candidates_seen, max_size=3), max_size=20))
def test_whatever_is_seen_a_pose_never_jumps_under_one_number(frames):
    run, poses = Run(seen(PLAIN).pose), {}
    for each in frames:
        state = frame(run, *each)
        assert (run.confidence >= 0.75) == (state is State.TRACKING) or run.confidence == pytest.approx(0.75)
        if run.best:
            pose = run.best.candidate.pose
            assert np.abs(poses.setdefault(run.number, pose) - pose).max() < 0.2


@pytest.mark.parametrize(
    ("other", "near", "confidence"),
    [({"yaw": 180}, [], 0.5), ({"yaw": 180}, [180], 1), ({"x": 3}, [], 1)],
    ids=["a rival", "a reported symmetry", "a second object"],
)
def test_poses_in_one_place_share_the_confidence(other, near, confidence):
    run = Run(None, near)
    frame(run, seen(PLAIN, prior=0.0), seen(PLAIN, prior=0.0, **other))
    assert run.confidence == pytest.approx(confidence, abs=0.01)
    frame(run, seen(PLAIN))
    assert run.confidence == pytest.approx(confidence, abs=0.1), "the rival is remembered"


def test_after_looking_in_vain_it_takes_more_to_be_convinced():
    fair, at_once, later = seen((1.5, 7), prior=0.0), Run(None), Run(None)
    for _ in range(5):
        frame(at_once)  # a search in the background has not ended yet
        frame(later, seen(CONTRADICTED, prior=0.0))
    assert (frame(at_once, fair), frame(later, fair)) == (State.TRACKING, State.UNCERTAIN)
    assert frame(later, seen(PLAIN, x=9, prior=0.0)) is State.TRACKING


def test_the_confidence_swings_far_less_than_a_hovering_fit_does():
    run = Run(None)
    stated = [frame(run, seen(verdict)) and run.confidence for verdict in [(1.5, 7), (0.5, 6)] * 10]
    assert np.ptp(stated[4:]) < 0.5 * (1 / (1 + math.exp(-1.5)) - 1 / (1 + math.exp(-0.5)))


def test_a_tentative_track_lasts_no_longer_than_what_speaks_for_it():
    run = Run(None)
    assert frame(run, seen((0.8, 7), prior=0.0)) is State.UNCERTAIN
    assert [frame(run, seen((-5, 3))) for _ in range(4)][-1] is State.LOST


WEAK = (-4, 5)
"""What a hand in the object's place looks like, and so does the object behind a hand."""


def test_a_weak_fit_keeps_a_track_but_does_not_bring_one_back(smooth):
    assert {frame(smooth, seen(WEAK)) for _ in range(5)} == {State.TRACKING}
    frame(smooth)
    assert State.TRACKING not in [frame(smooth, seen(WEAK)) for _ in range(20)][2:]


def test_one_lucky_frame_after_a_break_does_not_give_a_weak_fit_the_old_confidence(smooth):
    frame(smooth, seen(WEAK))
    unbroken_doubt = 1 - smooth.confidence
    frame(smooth)
    assert frame(smooth, seen(DOUBTFUL, prior=0.0)) is State.TRACKING
    assert 1 - max(frame(smooth, seen(WEAK)) and smooth.confidence for _ in range(20)) > 3 * unbroken_doubt


def test_plain_views_after_a_break_are_proof_again(smooth):
    frame(smooth)
    assert {frame(smooth, seen(verdict)) for verdict in [PLAIN] * 5 + [WEAK] * 10} == {State.TRACKING}


def test_lively_motion_does_not_let_errors_of_the_mesh_turn_a_track():
    run = Run(seen(PLAIN).pose)
    for yaw in (0, 15) * 5:
        frame(run, seen(PLAIN, yaw=yaw))
    frame(run, seen((-1, 6), yaw=15), seen((4.5, 9), yaw=105, prior=0.0))
    assert (run.state, run.number) == (State.TRACKING, 1)


@pytest.mark.parametrize("slip", [0.08, 0.14])
def test_a_slip_along_an_axis_that_the_image_leaves_free_does_not_run_away(smooth, slip):
    frame(smooth, seen(PLAIN, x=slip))
    for _ in range(30):
        frame(smooth, Candidate(smooth.belief.held.motion.predict(smooth.now), 1.0, *PLAIN))
    assert slip <= smooth.best.candidate.pose[0, 3] < 2 * slip


def contested(run, ours, theirs, **place):
    """A frame in which the texture has these log-odds for the pose, and for the one that is half a turn from it."""
    other = seen(PLAIN, **{**place, "yaw": 180})._replace(texture=theirs, is_symmetric=True)
    frame(run, seen(PLAIN, **place)._replace(texture=ours), other)
    return run.best.candidate.pose[0, 0] < 0


def test_a_near_symmetric_poses_lead_in_the_texture_adds_up_until_it_turns_the_track(smooth):
    frames = next(count for count in range(1, 9) if contested(smooth, -3, 8))
    assert (1 < frames <= 3, smooth.number) == (True, 2)
    assert frame(smooth, seen(PLAIN, yaw=180)) is State.TRACKING
    assert smooth.number == 2


def test_a_texture_that_only_matches_poorly_turns_no_track(smooth):
    assert not any(contested(smooth, -6, 0) for _ in range(30))


def test_a_first_find_is_uncertain_while_the_texture_cannot_tell_and_then_taken_as_it_is():
    run, states = Run(None), []
    for _ in range(5):
        contested(run, 3, 3)
        states.append(run.state)
    assert (states[0], states[-1]) == (State.UNCERTAIN, State.TRACKING)


def test_two_lucky_frames_do_not_keep_a_track_whose_fit_then_collapses():
    run = Run(None)
    assert [frame(run, seen((1.3, 7))) for _ in range(2)][-1] is State.TRACKING
    assert [frame(run, seen((-5, 4))) for _ in range(5)][-1] is not State.TRACKING


@pytest.mark.parametrize(
    ("x", "yaw", "are_rivals"),
    [(0.0, 0, False), (0.1, 8, False), (0.35, 0, True), (0.0, 35, True), (0.9, 180, True), (1.1, 180, False)],
)
def test_rivals_differ_and_are_in_one_place(x, yaw, are_rivals):
    posterior = Run(None).posterior(seen(PLAIN), seen(PLAIN, x, yaw))
    assert [each.log_odds < 1 for each in posterior.ranked] == [are_rivals] * 2


@given(
    st.lists(candidates_seen, min_size=1, max_size=4, unique_by=lambda each: round(each.detection, 3)), st.floats(0, 1)
)
def test_it_is_a_pure_function_and_the_order_of_the_candidates_does_not_matter(candidates, free_space):
    run = Run(seen(PLAIN).pose)
    frame(run, seen(PLAIN))
    before = repr((run.belief, candidates))
    one, other = (run.posterior(*each, free_space=free_space) for each in (candidates, candidates[::-1]))
    assert repr((run.belief, candidates)) == before
    assert (one.state, one.doubt, repr(one.belief)) == (other.state, other.doubt, repr(other.belief))


@pytest.mark.parametrize(("old_orientations_fit", "yaw"), [(4.0, 0), (-2.0, 180)])
def test_after_a_gap_a_near_symmetric_pose_must_fit_clearly_better_than_the_old_one(old_orientations_fit, yaw):
    run = Run(seen(PLAIN).pose, near=[180])
    for _ in range(40):  # so long that the motion says next to nothing
        frame(run)
    frame(run, seen((6.5, 11), yaw=180, prior=0.0), seen((old_orientations_fit, old_orientations_fit + 5), prior=0.0))
    np.testing.assert_allclose(run.best.candidate.pose, seen(PLAIN, yaw=yaw).pose)


def test_a_jump_to_a_part_of_the_static_scene_is_refused(smooth):
    pose = seen(PLAIN, x=3, prior=0.0)
    assert {frame(smooth, pose._replace(is_static_scene=True), free_space=1.0) for _ in range(3)} == {State.LOST}
    assert [frame(smooth, pose, free_space=1.0) for _ in range(3)][-1] is State.TRACKING


def confidences(verdict, viewpoints):
    run = Run(None)
    return [frame(run, seen(verdict, viewpoint=each)) and run.confidence for each in viewpoints]


def test_evidence_from_new_viewpoints_adds_up_and_that_from_the_same_ones_does_not():
    fair = 0.8, 6
    still, rocking, circling = (confidences(fair, each) for each in ([0] * 40, [0, 1] * 20, range(40)))
    assert (still[-1], rocking[-1]) == (pytest.approx(still[8], abs=0.01), pytest.approx(rocking[8], abs=0.01))
    assert still[-1] < rocking[-1] < circling[8] < circling[-1]


def test_a_pose_that_is_too_unlikely_to_report_is_followed_and_gets_its_number_once_it_is_reported():
    run = Run(None)
    assert (frame(run, seen((-2, 4))), run.number, bool(run.belief.tentative)) == (State.LOST, 0, True)
    assert ({frame(run, seen(PLAIN)) for _ in range(3)}, run.number) == ({State.TRACKING}, 1)


@pytest.mark.parametrize(("verdict", "state"), [(WEAK, State.TRACKING), (CONTRADICTED, State.LOST)])
def test_a_given_pose_is_strong_evidence_and_no_proof(verdict, state):
    assert frame(Run(seen(PLAIN).pose), seen(verdict)) is state


def test_doubt_about_the_orientation_does_not_lose_the_object(smooth):
    rivals = [seen(PLAIN, yaw=yaw, prior=0.0) for yaw in (-20, 20)]
    assert {frame(smooth, *rivals), frame(smooth, *rivals)} <= {State.TRACKING, State.UNCERTAIN}


@given(verdicts, st.floats(0, 3), st.sampled_from([0, 0.1, 0.7, 5]))
def test_a_better_fit_never_has_lower_odds(verdict, gain, x):
    run = Run(seen(PLAIN).pose)
    worse, better = (run.posterior(seen(np.add(verdict, more), x)).ranked[0].log_odds for more in (0, gain))
    assert worse <= better + 1e-9


def test_a_good_fit_far_off_may_be_a_twin_and_is_believed_only_if_it_lasts(smooth):
    states = [frame(smooth, seen((4.5, 9), x=4, prior=0.0)) for _ in range(12)]
    assert (State.TRACKING in states[:3], states[-1]) == (False, State.TRACKING)


@pytest.mark.parametrize("jump", [{"yaw": 180}, {"x": 3}], ids=["turned over", "elsewhere"])
def test_an_object_that_always_fitted_poorly_does_not_vouch_for_a_look_alike_that_was_doubted(jump):
    run = Run(seen(PLAIN).pose)
    assert {frame(run, seen((-3, 7))) for _ in range(15)} == {State.TRACKING}
    assert State.TRACKING not in {
        frame(run, seen((0.7, 8.5), **jump, prior=-2.0)._replace(by_depth=7)) for _ in range(30)
    }


def after_turning(verdict, yaws, texture=0.0):
    """The confidence, on colour alone."""
    run = Run(seen(PLAIN).pose)
    for yaw in yaws:
        frame(run, seen(verdict, yaw=yaw)._replace(score=0.0, by_depth=-3.0, texture=texture))
    return run.confidence


def test_a_long_turn_that_no_view_proves_costs_confidence_and_jitter_does_not():
    turning, jittering = range(0, 120, 3), [0, 3] * 20
    assert after_turning((-2, 4.5), turning) < 0.75 < after_turning((-2, 4.5), jittering)
    assert after_turning((-2, 4.5), turning) < after_turning((-2, 4.5), turning, texture=10.0)
    assert after_turning(PLAIN, turning) > 0.9


def test_a_usually_poor_fit_is_no_excuse_for_a_pose_that_is_turned_over():
    run = Run(seen(PLAIN).pose)
    assert {frame(run, seen((-3, 7))) for _ in range(15)} == {State.TRACKING}
    assert State.TRACKING not in {frame(run, seen((-0.5, 6.5), yaw=180, prior=0.0)) for _ in range(60)}


@pytest.mark.parametrize(("by_depth", "has_no_depth"), [(3.5, 0), (-2, 1)])
def test_a_surface_that_depth_holds_has_depth_though_its_outline_does_not_show(smooth, by_depth, has_no_depth):
    packed = seen((-3, 3.5))._replace(score=0.0, by_depth=by_depth)
    assert smooth.posterior(packed).ranked[0].judged[1].has_no_depth == has_no_depth
