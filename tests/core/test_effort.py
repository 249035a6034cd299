"""What a frame spends, and on which thread."""

import dataclasses
import threading
import time

import numpy as np
import pytest
from support import error_mm, play

from dotrack import State, Tracker
from dotrack.core.compiled import core_count
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.propose.search.cascade import Cascade
from dotrack.core.tracking.propose.search.finder import ONGOING_SEARCH
from dotrack.core.tracking.propose.search.starts import ORIENTATIONS
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.sensor import Sensor


@pytest.fixture
def searches(monkeypatch):
    """The thread and the number of starts of each. Every search, near or of the whole image, goes through this."""
    noted, run = [], Cascade.run_and_rate

    def noting(search, starts):
        noted.append((threading.current_thread(), len(starts)))
        return run(search, starts)

    monkeypatch.setattr(Cascade, "run_and_rate", noting)
    return noted


@pytest.mark.parametrize("trial", [trials.at_rest, trials.tumbling, trials.in_fingers])
def test_a_healthy_track_starts_no_search(kettle, searches, trial):
    recording = trial(kettle.mesh, 0, Sensor())
    tracker = Tracker(kettle, recording.reference_pose(0, 1))
    searches.clear()
    assert {(each.state, each.track) for each in play(tracker, recording, range(40)).values()} == {("tracking", 1)}
    assert not searches


def test_a_search_of_the_whole_image_is_noted(kettle, clip, searches):
    tracker = Tracker(kettle)
    searches.clear()
    tracker.track(clip[0].depth, clip[0].intrinsics)
    assert max(count for _, count in searches) > ONGOING_SEARCH.new_seeds * ORIENTATIONS


def test_a_lost_object_costs_a_bounded_slice_a_frame(kettle, searches):
    recording = trials.gone_and_back(kettle.mesh, 0, Sensor())
    tracker = Tracker(kettle, recording.reference_pose(0, 1))
    play(tracker, recording, range(13, 17))
    for number in range(17, 25):
        searches.clear()
        assert play(tracker, recording, [number])[number].state is State.LOST
        assert 0 < sum(count for _, count in searches) < 1.1 * ONGOING_SEARCH.new_seeds * ORIENTATIONS


@pytest.mark.parametrize("given", ["nothing", "pose", "pixel", "mask"])
def test_live_searches_never_run_on_the_callers_thread(kettle, searches, given):
    recording = trials.gone_and_back(kettle.mesh, 0, Sensor())
    truth, mask = recording.reference_pose(0, 1), np.zeros((480, 640))
    column, row = Sensor().intrinsics.project((truth @ (*kettle.centre, 1))[None, :3])[0].astype(int)
    mask[row - 30 : row + 30, column - 30 : column + 30] = 1
    hints = {"pose": truth, "pixel": (column, row), "mask": mask}
    tracker, states = Tracker(kettle, live=True, **{key: hints[key] for key in hints if key == given}), []
    searches.clear()
    for number in [*range(10, 18), *range(75, 83)]:
        states.append(play(tracker, recording, [number])[number].state)
        wait_for_searches()
    assert (states[4], states[7], states[-1]) == ("tracking", "lost", "tracking")
    assert searches
    assert threading.current_thread() not in {thread for thread, _ in searches}


def test_a_live_frame_follows_only_a_few_poses_through_a_loss_and_a_recovery(kettle, monkeypatch):
    recording, add, threads = trials.gone_and_back(kettle.mesh, 0, Sensor()), Estimation._add, []

    def noting(estimation, candidates):
        threads.extend([threading.current_thread()] * len(candidates))
        add(estimation, candidates)

    monkeypatch.setattr(Estimation, "_add", noting)
    tracker, counts = Tracker(kettle, recording.reference_pose(0, 1), live=True), []
    for number in [*range(12, 20), *range(75, 81)]:
        threads.clear()
        state = play(tracker, recording, [number])[number].state
        counts.append(threads.count(threading.current_thread()))
        wait_for_searches()
    assert state == "tracking"
    assert 1 < max(counts) <= 10


def test_the_maps_run_on_every_frame_even_at_rest(kettle):
    """Maps that pull the wrong way must show in the poses, though the solver undoes most of it."""
    maps = kettle.parts.fine.maps.copy()
    maps[:, 0, :, -1] += 0.15  # if all pulled, the pose could be lost, and a second attempt would hide it
    biased = dataclasses.replace(kettle, parts=kettle.parts._replace(fine=kettle.parts.fine._replace(maps=maps)))
    recording = trials.at_rest(kettle.mesh, 0, Sensor())
    plain, pulled = (Tracker(model, recording.reference_pose(0, 1), smoothing=0) for model in (kettle, biased))
    gaps = []
    for number in range(30):
        pulled._object.belief = plain._object.belief
        poses = [play(tracker, recording, [number])[number].pose for tracker in (plain, pulled)]
        gaps.append(error_mm(kettle, *poses))
    assert 0 < np.median(gaps[10:]) < 2  # until the motion is known to be calm, the solver alone is tried too


def test_live_searches_share_their_threads(kettle, searches):
    recording = trials.gone_and_back(kettle.mesh, 0, Sensor())
    tracker, frame = Tracker(kettle, recording.reference_pose(0, 1), live=True), recording.read(20, False)
    searches.clear()
    deadline = time.monotonic() + 60
    while len(searches) < 4 * core_count():
        assert time.monotonic() < deadline
        tracker.track(frame.depth, frame.intrinsics, frame.depth_scale)
    assert len({thread for thread, _ in searches}) <= max(core_count() - 1, 1)
