"""The threads of live searches."""

import os
import time

import pytest

from dotrack.core.tracking.propose.executor import _POOL


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_inherits_no_work_that_would_never_end():
    under_way = _POOL.submit(lambda: time.sleep(0.3))
    if not (child := os.fork()):
        os._exit(0 if under_way.done() and _POOL.submit(lambda: True).result(30) else 1)
    assert os.waitpid(child, 0)[1] == 0
