import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import error_mm, play

from dotrack import Tracker
from dotrack.core.geometry.rigid import from_matrix, separation
from dotrack.core.tracking.output.smoothing import smoothed as lagging
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor


def poses(model, recording, **options):
    tracker = Tracker(model, recording.reference_pose(0, 1), **options)
    return [result.pose for result in play(tracker, recording, range(40)).values()]


def test_an_object_at_rest_is_still(kettle):
    recording = trials.at_rest(kettle.mesh, 0, Sensor())

    def jitter(track):
        return np.mean([error_mm(kettle, *pair) for pair in itertools.pairwise(track)])

    smoothed = jitter(poses(kettle, recording))
    assert smoothed < 0.1
    assert smoothed < jitter(poses(kettle, recording, smoothing=0)) / 4


def test_fast_motion_does_not_lag(kettle):
    recording = trials.tumbling(kettle.mesh, 0, Sensor())
    pairs = zip(poses(kettle, recording, smoothing=0.003), poses(kettle, recording, smoothing=0), strict=True)
    assert max(error_mm(kettle, *pair) for pair in pairs) < 0.3


@given(shift=st.floats(0, 0.2), degrees=st.floats(0, 180), max_lag=st.sampled_from([0, 0.01, 0.05]))
def test_the_lag_never_passes_its_bound(can, shift, degrees, max_lag):
    measured, spins = from_matrix(placed((shift, 0, 0), yaw=degrees)), can.parts.symmetry.spins
    assert separation(lagging(from_matrix(np.eye(4)), measured, 1.0, spins, max_lag), measured) <= max_lag + 1e-9
