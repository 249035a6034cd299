"""The threads of live searches."""

import os
import time

import numpy as np
import pytest
from support import estimation_of

from dotrack import Intrinsics
from dotrack.core.tracking.propose.executor import _POOL, Executor
from dotrack.core.tracking.tracks import Belief


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_inherits_no_work_that_would_never_end():
    under_way = _POOL.submit(lambda: time.sleep(0.3))
    if not (child := os.fork()):
        os._exit(0 if under_way.done() and _POOL.submit(lambda: True).result(30) else 1)
    assert os.waitpid(child, 0)[1] == 0


def test_a_search_in_the_frame_waits_for_one_that_is_still_in_the_background(kettle):
    executor, events = Executor(live=True), []

    def job(*_):
        events.append("begins")
        time.sleep(0.05)
        events.append("ends")
        return iter(())

    for executor.live in (True, False):
        executor.run(estimation_of(kettle, np.zeros((4, 4)), Intrinsics(1, 1, 2, 2), Belief()), lambda: job, list)
    assert events == ["begins", "ends"] * 2
