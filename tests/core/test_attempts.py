import numpy as np
import pytest

from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.evaluate import COARSE, FINE, Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.propose.prediction import first_attempt, further_attempts
from dotrack.core.tracking.score.filter import Belief


def test_live_frames_share_out_the_old_turns_that_a_replay_tries_at_once(kettle):
    belief, follower = Belief(make_pose(np.eye(3), (0, 0, 8))), Follower(kettle.parts)
    belief.guess = Belief(make_pose(np.eye(3), (3, 0, 8))).held

    def old_turns(is_live):
        attempts = further_attempts(belief, belief.held, follower, None, is_live)
        return [start.tobytes() for _, start, entry in attempts if entry == FINE]

    in_replay, live = old_turns(is_live=False), []
    for _ in in_replay:
        belief.held = belief.held._replace(motion=belief.held.motion.missed())
        (start,) = old_turns(is_live=True)
        live.append(start)
    assert len(in_replay) == 7
    assert sorted(live) == sorted(in_replay)


@pytest.mark.parametrize(("speed", "starts"), [(0.1, 1), (0.5, 2)])
def test_the_coarse_maps_start_from_the_expected_pose_only_if_that_is_far(kettle, speed, starts):
    belief = Belief(make_pose(np.eye(3), (0, 0, 8)))
    track = belief.held._replace(motion=belief.held.motion._replace(expected=make_pose(np.eye(3), (speed, 0, 8))))
    attempts = further_attempts(belief, track, Follower(kettle.parts), None, is_live=False)
    assert sum(entry == COARSE for _, _, entry in attempts) == starts


@pytest.mark.parametrize(("pace", "doubt", "is_far"), [(0.05, 0.02, False), (0.05, 0.2, True), (0.3, 0.02, True)])
def test_with_colour_a_calm_track_in_slight_doubt_gets_only_the_fine_maps(kettle, pace, doubt, is_far):
    belief, colours = Belief(make_pose(np.eye(3), (0, 0, 8))), ColourFollower(kettle)
    belief.held = belief.held._replace(motion=belief.held.motion._replace(usual=(0.0, pace)))
    belief.take(belief.weigh(Hypothesis(make_pose(np.eye(3), (pace, 0, 8)), 1.0, 5.0, 5.0)))
    belief.doubt, belief.is_sure, colours._evidence.trust = doubt, False, (1.0, 1.0)
    attempts = list(further_attempts(belief, belief.held, Follower(kettle.parts), colours, is_live=False))
    assert (colours.follow_masked, FINE) in [(follow, entry) for follow, _, entry in attempts]
    assert any(entry == COARSE for _, _, entry in attempts) == is_far


def test_in_a_live_frame_colour_only_judges_the_place_of_an_object_that_is_away(kettle):
    belief, colours = Belief(make_pose(np.eye(3), (0, 0, 8))), ColourFollower(kettle)
    track, follower = belief.held._replace(motion=belief.held.motion._replace(unseen=9)), Follower(kettle.parts)
    for is_live, expected in ((True, colours.follow_depth), (False, colours.follow)):
        first = first_attempt(track, follower, colours, is_live)
        further = further_attempts(belief, track, follower, colours, is_live)
        assert {follow for follow, _, _ in (first, *further)} == {expected}


def test_a_live_frame_gives_a_guess_one_further_attempt(kettle):
    belief, follower = Belief(None), Follower(kettle.parts)
    belief.guess = Belief(make_pose(np.eye(3), (0, 0, 8))).held
    live, in_replay = (list(further_attempts(belief, belief.guess, follower, None, each)) for each in (True, False))
    assert [entry for _, _, entry in live] == [COARSE]
    assert len(in_replay) > 1
