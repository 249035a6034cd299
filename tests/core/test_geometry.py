import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dotrack import InputError, Intrinsics, Mesh
from dotrack.core.geometry import rigid, solids
from dotrack.core.geometry.poses import as_rigid, make_pose
from dotrack.core.geometry.render import render, winding_of
from dotrack.recordings.simulated import shapes

twists = st.tuples(*[st.floats(-1.7, 1.7)] * 6)


def as_matrix(twist):
    return make_pose(Rotation.from_rotvec(twist[:3]).as_matrix(), twist[3:])


@given(twists, twists)
def test_twists_agree_with_scipy_and_invert(first, second):
    start = rigid.from_matrix(as_matrix(first))
    end, matrix = rigid.advanced(start, second, 1.0), np.empty((4, 4))
    rigid.write_matrix(end, matrix)
    np.testing.assert_allclose(matrix, as_matrix(first) @ as_matrix(second), atol=1e-9)
    np.testing.assert_allclose(rigid.twist_between(start, end), second, atol=1e-7)


@given(twists)
def test_a_rounded_pose_is_accepted_and_made_exact(twist):
    pose = as_rigid(as_matrix(twist).round(2))
    np.testing.assert_allclose(pose[:3, :3] @ pose[:3, :3].T, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(pose, as_matrix(twist), atol=0.02)


@pytest.mark.parametrize(
    ("pose", "cause"),
    [
        (np.diag([2, 2, 2, 1]), "scales by 2"),
        (np.diag([1, 1, -1, 1]), "reflection"),
        (make_pose([[1, 0.3, 0], [0, 1, 0], [0, 0, 1]], (0, 0, 1)), "not rigid"),
        (make_pose(np.eye(3), (0, 0, 1)).T, "transposed"),
        (np.full((4, 4), np.nan), "NaN"),
        (np.eye(3), "4x4"),
        ("identity", "numbers"),
    ],
)
def test_poses_that_are_not_rigid(pose, cause):
    with pytest.raises(InputError, match=cause):
        as_rigid(pose)


def test_rendering_agrees_with_open3d_ray_casting():
    o3d = pytest.importorskip("open3d")
    mesh, camera = shapes.kettle(), Intrinsics(300, 380, 150.2, 130.7)
    pose = as_matrix((1.0, 0.4, -0.3, 0.13, 0.02, 0.4))  # partly beyond the right border
    scene = o3d.t.geometry.RaycastingScene()
    scene.add_triangles((mesh.vertices @ pose[:3, :3].T + pose[:3, 3]).astype("f4"), mesh.triangles.astype("u4"))
    rays = camera.back_project(*np.meshgrid(np.arange(300), np.arange(240)), np.ones((240, 300)))
    expected = scene.cast_rays(np.dstack([0 * rays, rays]).astype("f4"))["t_hit"].numpy()
    depth = render(mesh, pose, camera, (240, 300)).depth
    assert np.isfinite(expected[:, -1]).any()
    assert np.sum(~np.isclose(depth, expected, atol=1e-5)) <= 3


@pytest.mark.parametrize("z", [-0.5, 0.0, 1e-7])
def test_rendering_around_and_behind_the_camera_draws_nothing_behind_it(z):
    depth = render(shapes.kettle(), make_pose(np.eye(3), (0, 0, z)), Intrinsics(300, 300, 50, 50), (100, 100)).depth
    assert (depth > 0).all()


def test_simplifying_a_triangle_soup_keeps_the_shape():
    ball = solids.ball(0.02)
    soup = Mesh(ball.vertices[ball.triangles].reshape(-1, 3), np.arange(ball.triangles.size).reshape(-1, 3))
    light = soup.simplified(300)
    assert len(light.triangles) <= 300
    assert np.linalg.norm(light.area_vectors(), axis=1).sum() == pytest.approx(4 * np.pi * 0.02**2, rel=0.05)


def test_stray_vertices_do_not_count_toward_the_size():
    box = solids.box(1, 2, 3)
    np.testing.assert_allclose(Mesh(np.vstack([(99, 99, 99), box.vertices]), box.triangles + 1).extent, (1, 2, 3))


def test_the_winding_is_known_only_where_all_that_shows_has_it():
    ball = solids.ball(1.0).rescaled(1.0, solids.ball(1.0).centre)
    mixed = np.vstack([ball.triangles[::2], ball.triangles[1::2, ::-1]])
    windings = [winding_of(Mesh(ball.vertices, each)) for each in (ball.triangles, ball.triangles[:, ::-1], mixed)]
    assert windings == [1, -1, 0]
    assert winding_of(Mesh(ball.vertices, ball.triangles[ball.vertices[ball.triangles[:, 0], 2] < 0])) == 0
