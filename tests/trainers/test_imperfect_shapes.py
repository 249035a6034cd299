import numpy as np
import pytest
from scipy.spatial import KDTree
from support import error_mm, play, quick_settings

from dotrack import Mesh, Tracker
from dotrack.core.geometry import solids
from dotrack.core.geometry.scans import surface_of
from dotrack.recordings.simulated import shapes
from dotrack.trainers.tracking.trainer import train_tracking_model

RNG = np.random.default_rng(0)
KETTLE = shapes.kettle()


def scanned():
    """With noise, and strays all around."""
    points = KETTLE.sample(15_000, RNG)[0] + RNG.normal(0, 0.0004, (15_000, 3))
    return surface_of(np.vstack([points, RNG.uniform(-0.4, 0.4, (60, 3))]))


def holed_and_flipped():
    kept = KETTLE.triangles[RNG.random(len(KETTLE.triangles)) > 0.1]
    return Mesh(KETTLE.vertices, np.where(RNG.random((len(kept), 1)) < 0.5, kept, kept[:, ::-1]))


@pytest.mark.parametrize("make", [scanned, holed_and_flipped])
def test_an_imperfect_shape_still_tracks(make, demo, kettle):
    model = train_tracking_model(make(), "kettle", quick_settings())
    results = play(Tracker(model, demo.reference_pose(10, 1)), demo, range(10, 25))
    assert max(error_mm(kettle, result.pose, demo.reference_pose(n, 1)) for n, result in results.items()) < 4


def test_the_skin_of_a_one_sided_scan_lies_on_it_and_does_not_overhang():
    directions = RNG.normal(size=(8000, 3))
    points = 0.1 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    skin = surface_of(points[points[:, 2] > 0])
    assert np.abs(np.linalg.norm(skin.vertices, axis=1) - 0.1).max() < 0.0005
    assert skin.vertices[:, 2].min() > -0.004


def test_a_huge_mesh_is_thinned_and_keeps_its_shape():
    turn = np.linspace(0, np.pi, 700)
    ball = solids.lathe(np.column_stack([np.sin(turn), 1 - np.cos(turn)]), 300)
    thinned = ball.simplified(12_000)
    assert len(ball.triangles) > 400_000 > 12_100 > len(thinned.triangles)
    assert KDTree(ball.vertices).query(thinned.vertices)[0].max() < 0.015
    assert thinned.area() == pytest.approx(4 * np.pi, rel=0.005)
