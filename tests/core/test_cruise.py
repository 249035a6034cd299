"""Calm frames skip the belief's Python, and must give just what that would."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import MultiTracker, Tracker
from dotrack.core.tracking.cruise import Cruise
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.score.filter import Belief
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor

FRAMES = st.tuples(
    st.sampled_from([0, 0.02, 0.1, 0.1, 0.3]), st.floats(-6, 8), st.floats(2, 10), st.floats(0, 4), st.floats(-4, 4)
)


def weigh_and_commit(belief, hypothesis):
    belief.begin()
    belief.take(belief.weigh(hypothesis))
    belief.commit()


@given(st.lists(FRAMES, min_size=20, max_size=40))
def test_it_keeps_the_beliefs_own_books(frames):
    plain, x = Belief(placed((0, 0, 8))), 0.0
    cruise = Cruise(Belief(placed((0, 0, 8))))
    for shift, unaided, followed, support, texture in [(0, 5.0, 9.0, 0.0, 0.0)] * 6 + frames:
        x += shift
        colours = {"support": support, "colour_against": max(-texture, 0.0), "texture": texture}
        hypothesis = Hypothesis(placed((x, 0, 8)), 1.0, unaided, followed, **colours)
        weigh_and_commit(plain, hypothesis)
        if cruise.is_on and cruise.takes(hypothesis):
            cruise.commit()
            assert plain.is_sure
            assert cruise.log_odds == pytest.approx(plain.best.log_odds)
        else:
            weigh_and_commit(cruise.woken(), hypothesis)
            cruise.start()
    woken = cruise.woken()
    assert woken.habits == pytest.approx(plain.habits)
    assert woken.held[1:] == pytest.approx(plain.held[1:])
    np.testing.assert_allclose(woken.held.motion.expected, plain.held.motion.expected, atol=1e-9)


@pytest.mark.parametrize("with_colour", [False, True])
@pytest.mark.parametrize("situation", [trials.in_fingers, trials.hidden_and_back])
def test_it_takes_most_frames_and_changes_no_result(kettle, monkeypatch, situation, with_colour):
    recording = situation(kettle.mesh, 0, Sensor())
    frames = list(recording.frames(count=40, with_colour=with_colour))
    swaying = [placed((0.001 * (number // 5), 0, 0)) for number in range(len(frames))]

    def results():
        tracker = Tracker(kettle, recording.reference_pose(0, 1))
        for frame, camera in zip(frames, swaying, strict=True):
            yield tracker.track(frame.depth, frame.intrinsics, colour=frame.colour, camera_pose=camera)

    taken, commit = [], Cruise.commit
    monkeypatch.setattr(Cruise, "commit", lambda cruise: taken.append(commit(cruise)))
    cruising = list(results())
    assert len(taken) > sum(each.state == "tracking" for each in cruising) / 2
    monkeypatch.setattr(Cruise, "start", lambda _: None)
    for ours, plain in zip(cruising, results(), strict=True):
        assert (ours.state, ours.track) == (plain.state, plain.track)
        assert ours.confidence == pytest.approx(plain.confidence, abs=1e-4)
        assert ours.pose is plain.pose or np.allclose(ours.pose, plain.pose, atol=1e-5)


def test_of_two_that_cruise_on_one_object_one_lets_go(kettle):
    recording = trials.at_rest(kettle.mesh, 0, Sensor())
    frame, pair = recording.read(0, False), [Tracker(kettle, recording.reference_pose(0, 1)) for _ in range(2)]
    for tracker in pair * 10:
        tracker.track(frame.depth, frame.intrinsics)
    assert all(tracker._pursuit._cruise.is_on for tracker in pair)
    assert sorted(each.state for each in MultiTracker(pair).track(frame.depth, frame.intrinsics)) == [
        "lost",
        "tracking",
    ]
