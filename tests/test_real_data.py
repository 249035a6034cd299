"""Real recordings, scored by the scorer that comes with them."""

import functools
import runpy

import pytest
from support import REAL_DATA, needs_real_data

import dotrack
from dotrack.app.run import Target, TrackingRun

pytestmark = needs_real_data
TRACKING = REAL_DATA / "tracking"


@functools.cache
def model_of(dataset, object_id):
    return dotrack.train(TRACKING / dataset / "models" / f"obj_{object_id:06d}.ply")


def scene_of(dataset):
    return dotrack.open_recording(next((TRACKING / dataset).glob("test/*")))


def scores(dataset, object_id, stride):
    scene, target = scene_of(dataset), Target(model_of(dataset, object_id), f"reference:{object_id}")
    runs = [
        [
            {"frame": tracked.frame.number, **vars(result)}
            for tracked in TrackingRun(scene, [target], scene.select(start, stride))
            for result in tracked.results.values()
        ]
        for start in {quarter * stride // 4 for quarter in range(4)}
    ]
    score = runpy.run_path(str(REAL_DATA.parent / "tools" / "score_tracking.py"))["score"]
    return score(TRACKING / dataset, object_id, runs)


@pytest.mark.parametrize(
    ("dataset", "object_id", "auc"),
    [("mustard", 1, 94.0), ("desk", 1, 97.0), ("desk", 2, 97.5), ("turntable", 1, 97.5)],
)
def test_every_frame_is_held(dataset, object_id, auc):
    result = scores(dataset, object_id, stride=1)
    assert result["held"] >= 0.99
    assert result["auc"] >= auc
