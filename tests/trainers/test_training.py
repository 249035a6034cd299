import dataclasses

import numpy as np
import pytest
from support import error_mm, knocked, quick_settings

from dotrack import CancelledError, Mesh, Tracker, load_model, train
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import make_pose, spread_directions
from dotrack.recordings.simulated import shapes
from dotrack.trainers import progress
from dotrack.trainers.tracking.settings import TrackingSettings
from dotrack.trainers.tracking.trainer import train_tracking_model
from dotrack.trainers.tracking.views import ViewSampler, view_poses


def test_training_depends_on_the_seed_and_not_on_the_cores(monkeypatch):
    def maps(seed, cores):
        monkeypatch.setattr(progress, "core_count", lambda: cores)
        return train_tracking_model(shapes.hat(), "hat", quick_settings(seed)).parts.fine.maps

    first = maps(seed=1, cores=1)
    np.testing.assert_array_equal(maps(seed=1, cores=3), first)
    assert not np.array_equal(maps(seed=2, cores=3), first)


def test_poses_are_in_the_frame_of_the_users_mesh(demo):
    offset, reports = np.array([0.7, -0.3, 0.2]), []
    model = train(solids.shifted(shapes.kettle(), offset), on_progress=reports.append)
    frame, truth = demo.read(0), demo.reference_pose(0, 1) @ make_pose(np.eye(3), -offset)
    result = Tracker(model, knocked(model, truth, 20, 0.03, np.random.default_rng(0))).track(
        frame.depth, frame.intrinsics
    )
    assert error_mm(model, result.pose, truth) < 2
    np.testing.assert_allclose(model.mesh.centre, shapes.kettle().centre + offset, atol=1e-3)
    fractions = [report.fraction for report in reports]
    assert np.diff([0, *fractions, 1]).min() > -1e-9
    assert np.diff([0, *fractions, 1]).max() < 0.1
    assert model.self_test.success > 0.85


def test_the_self_test_shows_up_a_useless_model():
    settings = quick_settings()
    numb = {name: dataclasses.replace(getattr(settings, name), ridge=1e6) for name in ("coarse", "fine")}
    model = train_tracking_model(shapes.kettle(), "numb", dataclasses.replace(settings, **numb))
    assert model.self_test.success < 0.6


def test_cancelling():
    def cancel(report):
        if report.fraction > 0.12:
            raise CancelledError

    with pytest.raises(CancelledError):
        train(shapes.hat(), on_progress=cancel)


def test_views_face_outward_however_the_triangles_are_wound():
    ball, rng = solids.shifted(solids.ball(1.0), (0, 0, -1)), np.random.default_rng(0)
    sampler = ViewSampler(Mesh(ball.vertices, rng.permuted(ball.triangles, axis=1)))
    for direction in spread_directions(5):
        surface, outline, area = sampler.sample(view_poses(direction[None])[0], rng)
        assert np.sum(surface[:, :3] * surface[:, 3:], axis=1).min() > 0.95
        assert np.sum(outline[:, :3] * outline[:, 3:], axis=1).min() > 0.9
        assert area == pytest.approx(np.pi, rel=0.05)


@pytest.mark.parametrize("name", ["kettle", "hat"])
def test_bundled_models_are_not_older_than_their_meshes_and_settings(name):
    model = load_model(name)
    assert model.settings == dataclasses.asdict(TrackingSettings())
    assert model.radius == pytest.approx(getattr(shapes, name)().radius)
