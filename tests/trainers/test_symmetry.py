import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import error_mm, on_the_table, play

from dotrack import Mesh, State, Tracker, train
from dotrack.app.reports.model_report import describe_symmetry
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import spread_directions, transform_points
from dotrack.recordings.simulated import shapes, trials
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.trainers.tracking.symmetries import find_symmetry
from dotrack.trainers.tracking.views import ViewSampler, view_poses

CAN, BOX = solids.cylinder(0.033, 0.14), solids.box(0.14, 0.05, 0.09)
CONE = solids.lathe(np.array([(0, 0), (0.05, 0), (0, 0.1)]))
NUT = solids.lathe(np.array([(0, 0), (0.05, 0), (0.05, 0.04), (0, 0.04)]), segments=6)


def symmetry_of(mesh):
    sampler, rng = ViewSampler(mesh.rescaled(1 / mesh.radius, mesh.centre)), np.random.default_rng(0)
    return find_symmetry(
        np.array([sampler.sample(pose, rng)[0] for pose in view_poses(spread_directions(200))]), mesh.radius, rng
    )


@pytest.mark.parametrize(
    ("mesh", "turns", "spins", "words"),
    [
        (BOX, 4, 0, "4 poses look alike (2-fold about 3 axes)"),
        (solids.box(0.08, 0.08, 0.08), 24, 0, "4-fold about 3 axes, 3-fold about 4 axes, 2-fold about 6 axes"),
        (NUT, 12, 0, "6-fold about the z axis, 2-fold about 6 axes"),
        (CAN, 2, 1, "continuous about the z axis, and end over end"),
        (CONE, 1, 1, "continuous about the z axis;"),
        (solids.ball(0.05), 1, 3, "a ball"),
        (shapes.kettle(), 1, 0, "nearly symmetric"),
        (solids.merged(BOX, solids.shifted(CAN, (0.06, 0.04, 0))), 1, 0, "none"),
    ],
    ids=["box", "cube", "nut", "can", "cone", "ball", "kettle", "none"],
)
def test_symmetries_are_found_however_the_mesh_lies(mesh, turns, spins, words):
    assert words in describe_symmetry(symmetry_of(mesh))
    askew = symmetry_of(Mesh(transform_points(placed((1, 2, 3), 20, 35, 50), mesh.vertices), mesh.triangles))
    assert (len(askew.turns), len(askew.spins)) == (turns, spins)


def degrees_between(pose, other):
    return np.degrees(Rotation.from_matrix(pose[:3, :3].T @ other[:3, :3]).magnitude())


def test_a_can_does_not_spin():
    recording = on_the_table(Body(CAN, lambda time: placed((0.1 * np.sin(4 * time), 0, 0)), object_id=1), frames=90)
    first = recording.reference_pose(0, 1)
    results = play(Tracker(train(CAN), first, smoothing=0), recording)
    assert max(degrees_between(result.pose, first) for result in results.values()) < 2


def test_a_box_comes_back_as_the_equivalent_nearest_the_last():
    model = train(BOX)
    for seed in range(4):
        recording = trials.gone_and_back(BOX, seed, Sensor())
        last = play(Tracker(model, recording.reference_pose(0, 1)), recording, [0, 1, 20, 21, 75, 76, 77])[77]
        assert last.state is State.TRACKING
        assert error_mm(model, last.pose, recording.reference_pose(77, 1)) < 3
