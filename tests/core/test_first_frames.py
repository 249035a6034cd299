"""What a new process must not do inside its first frames. Each check has a process of its own."""

import json
import subprocess
import sys
import time
from pathlib import Path

from support import play

from dotrack import Tracker, load_model
from dotrack.core import compiled
from dotrack.core.tracking.warm_up import warm_up
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.sensor import Sensor

_SPINNING = 0.3
"""Seconds: longer than BLAS's threads stay awake."""


def in_new_process(function):
    program = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})[{function.__name__!r}]()))"
    return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[1]))


def loaded_kernels():
    return {(kernel.__name__, types) for kernel, each in compiled._DISPATCHERS.items() for types in each.signatures}


def kernels_that_frames_load():
    model, late = load_model("kettle"), []
    recording = trials.gone_and_back(model.mesh, 0, Sensor())
    recording.read(0)  # the renderer is a kernel too
    for with_colour, first_pose in ((False, recording.reference_pose(0, 1)), (True, None)):
        tracker = Tracker(model, first_pose, with_covariance=True)
        warm_up(model, with_colour)
        before = loaded_kernels()
        results = play(tracker, recording, [*range(10, 18), 75, 76], with_colour=with_colour)
        assert [results[number].state for number in (14, 17, 76)] == ["tracking", "lost", "tracking"]
        late += [name for name, _ in loaded_kernels() - before]
    return late


def seconds_of_other_threads():
    model = load_model("can")
    time.sleep(_SPINNING)
    before = time.process_time() - time.thread_time()
    warm_up(Tracker(model).model, with_colour=True)
    time.sleep(_SPINNING)
    return time.process_time() - time.thread_time() - before


def test_no_frame_waits_for_a_kernel():
    assert in_new_process(kernels_that_frames_load) == []


def test_a_new_tracker_leaves_no_thread_spinning_beside_its_first_search(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert in_new_process(seconds_of_other_threads) < 0.02
