"""Poses from the shape of a region."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dotrack import Intrinsics
from dotrack.core.geometry.poses import make_pose, scaled_poses, separation
from dotrack.core.geometry.render import render
from dotrack.core.tracking.propose.silhouettes import Silhouettes

CAMERA = Intrinsics(500, 500, 320, 240)


def rays_to(model, unit_pose):
    mesh = model.mesh.rescaled(1 / model.radius, model.centre)
    rows, columns = np.nonzero(np.isfinite(render(mesh, unit_pose, CAMERA, (480, 640)).depth))
    return CAMERA.back_project(columns, rows, np.ones(len(rows)))[::3]


def poses(count):
    rng = np.random.default_rng(0)
    places = rng.uniform((-2.5, -1.5, 6), (2.5, 1.5, 12), (count, 3))
    return scaled_poses(make_pose(Rotation.random(count, rng).as_matrix(), places), 1)


def test_a_silhouette_anywhere_in_the_image_gives_its_pose_among_a_few(kettle):
    silhouettes = Silhouettes(kettle.parts.viewpoints)
    gaps = [min(separation(each, pose) for each in silhouettes.fitted(rays_to(kettle, pose), 5)) for pose in poses(20)]
    assert np.mean(np.array(gaps) < 0.5) >= 0.8


@pytest.mark.parametrize("pose", poses(5))
def test_of_the_sides_that_look_alike_the_expected_one_comes_first(can, pose):
    (first,) = Silhouettes(can.parts.viewpoints).fitted(rays_to(can, pose), 1, like=pose)
    assert separation(first, pose) < 0.5
