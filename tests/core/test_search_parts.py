"""What a search does before and between DO's steps."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from support import compiled_afresh

from dotrack.core.geometry.poses import make_pose, unit_rows
from dotrack.core.geometry.rigid import from_matrix
from dotrack.core.tracking.propose.search.feature_table import FeatureTable, look_up_feature
from dotrack.core.tracking.propose.search.groups import group_equals
from dotrack.core.tracking.propose.search.shortlist import shortlist
from dotrack.core.tracking.propose.search.starts import ORIENTATIONS, Starts
from dotrack.core.tracking.refine.feature import measure_feature
from dotrack.core.tracking.scene.planes import large_planes
from dotrack.core.tracking.terms.workspace import workspace_for


def sheet(normal, distance, side, count, rng):
    """Samples of a noisy square that faces the camera."""
    turn = Rotation.align_vectors([normal], [(0, 0, 1)])[0]
    points = turn.apply(np.column_stack([rng.uniform(0, side, (count, 2)), rng.normal(-distance, 0.01, count)]))
    return np.column_stack([points, np.full((count, 2), (0.04, side * side / count))])


@pytest.mark.parametrize("seed", range(5))
def test_a_table_and_a_wall_are_large_planes_and_a_face_of_the_object_is_not(seed):
    rng, normals = np.random.default_rng(seed), unit_rows(np.array([[0, -1, -0.5], [0.2, 0, -1], [1, 0, -1]]))
    sheets = [sheet(*each, rng) for each in zip(normals, (3, 14, 6), (9, 6, 1.5), (5000, 2500, 1000), strict=True)]
    planes, is_left = large_planes(np.vstack(sheets), rng)
    np.testing.assert_allclose(planes, np.column_stack([normals[:2], (-3, -14)]), atol=0.01)
    assert is_left[:7500].mean() < 0.002
    assert is_left[7500:].mean() > 0.9


@pytest.mark.parametrize("count", [0, 1, 50])
def test_no_plane_goes_through_nothing_or_one_point(count):
    planes, is_left = large_planes(np.ones((count, 5)), np.random.default_rng(0))
    assert not len(planes)
    assert is_left.all()


def test_starts_are_rigid_and_some_lie_on_the_table(hat):
    up, points = unit_rows(np.array([0.1, -1, -0.6])), np.tile([0.0, 0, 8], (2, 1))
    starts = Starts(hat.parts).at(points, np.array([up, 0 * up]), None, np.random.default_rng(0))
    rotations = starts[:, :3, :3]
    np.testing.assert_allclose(rotations @ rotations.swapaxes(1, 2), [np.eye(3)] * len(starts), atol=1e-9)
    np.testing.assert_allclose(np.linalg.det(rotations), 1)
    faces = ConvexHull(hat.parts.viewpoints.surface[::10, :24, :3].reshape(-1, 3)).equations[:, :3]
    tilts = np.degrees(np.arccos(np.minimum((-up @ rotations @ faces.T).max(axis=1), 1)))
    # The undersides are those of a rough hull.
    assert np.median(tilts[ORIENTATIONS - 14 : ORIENTATIONS]) < 1.5
    assert tilts[ORIENTATIONS - 14 : ORIENTATIONS].max() < 10
    assert np.median(tilts[-14:]) > 3


@compiled_afresh
def both_features(table, stage, points, count, matrix, features):
    measure_feature(stage, points, count, from_matrix(matrix), features[0])
    look_up_feature(table, stage, points, count, from_matrix(matrix), features[1])


@pytest.mark.parametrize("count", [0, 3, 301, 500])
def test_the_table_gives_nearly_the_measured_feature(hat, count):
    rng, stage, workspace = (
        np.random.default_rng(count),
        hat.parts.coarse.thinned(0.6),
        workspace_for(hat.parts.sizes()),
    )
    pose = make_pose(Rotation.random(random_state=count).as_matrix(), (0.3, -0.5, 0.2))
    workspace.points[:] = rng.uniform(-1.6, 1.6, workspace.points.shape)
    workspace.points[:, :3] = 50 * np.eye(3) - 25  # far beyond the table
    measured, looked_up = features = np.full((2, stage.maps.shape[-1]), -1, np.float32)
    both_features(FeatureTable.of(stage, workspace), stage, workspace.points, count, pose, features)
    assert np.linalg.norm(looked_up - measured) <= 0.15 * np.linalg.norm(measured[:-1])


def test_a_shortlist_drops_near_copies_and_gives_every_place_a_turn():
    turns = Rotation.from_euler("z", [[0], [1], [90], [180], [0]], degrees=True).as_matrix()
    poses = make_pose(turns, [*[(0.3, 0.3, 8.3)] * 4, (-5.3, 0.3, 8.3)])
    ratings = -np.arange(5.0)
    assert shortlist(poses, ratings, False, None).tolist() == [0, 2, 3, 4]
    assert shortlist(poses, ratings, True, None).tolist() == [0, 2, 4, 3]
    assert shortlist(poses, ratings, True, poses[:1, :3, 3]).tolist() == [4]


@pytest.mark.parametrize("count", [0, 1, 2, 63, 64, 3000])
def test_equal_keys_are_grouped_in_the_order_of_their_first_place(count):
    rng = np.random.default_rng(count)
    keys = rng.integers(-6, 6, (count, 3)) @ (1 << 40, 1 << 20, 1)
    members, ranks = group_equals(keys)
    firsts = list(dict.fromkeys(keys.tolist()))
    assert members.tolist() == [firsts.index(key) for key in keys]
    assert ranks.tolist() == [np.count_nonzero(keys[: index + 1] == key) for index, key in enumerate(keys)]
