"""How live searches keep out of a frame's way."""

import os
import threading
import time

import numpy as np
import pytest

from dotrack import MultiTracker, Tracker
from dotrack.core.tracking.propose import workers
from dotrack.core.tracking.propose.workers import WORKERS
from dotrack.recordings.simulated.sensor import Sensor

PAUSE = 0.1


@pytest.fixture(autouse=True)
def long_pauses(monkeypatch):
    monkeypatch.setattr(workers, "_PAUSE", PAUSE)
    monkeypatch.setattr(WORKERS, "_pause_ends", 0.0)


@pytest.mark.parametrize("is_alone", [True, False])
def test_work_that_is_under_way_pauses_for_a_live_frame(kettle, is_alone):
    tracker, has_begun, may_go_on = Tracker(kettle, live=True), threading.Event(), threading.Event()

    def work():
        has_begun.set()
        may_go_on.wait()
        return time.perf_counter()

    went_on = WORKERS.submit(work)
    has_begun.wait()
    began = time.perf_counter()
    try:
        (tracker if is_alone else MultiTracker([tracker])).track(np.zeros((48, 64)), Sensor().intrinsics)
    finally:
        may_go_on.set()
    assert went_on.result() >= began + PAUSE


def test_frames_without_a_gap_do_not_stop_the_work_for_good():
    deadline = time.monotonic() + 60
    WORKERS.make_way()
    done = WORKERS.submit(lambda: [abs(each) for each in range(5000)])
    while not done.done():
        assert time.monotonic() < deadline
        WORKERS.make_way()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_inherits_no_work_that_would_never_end():
    under_way = WORKERS.submit(lambda: time.sleep(0.3))
    if not (child := os.fork()):
        os._exit(0 if under_way.done() and WORKERS.submit(lambda: True).result(30) else 1)
    assert os.waitpid(child, 0)[1] == 0
