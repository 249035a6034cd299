"""What stands in for SciPy on the way to the first pose agrees with it."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from dotrack.core.geometry import rotations
from dotrack.core.geometry.resting import Undersides

AXES = np.vstack([np.eye(3), np.random.default_rng(0).normal(size=(40, 3))])
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)


@pytest.mark.parametrize("angle", [0, 1e-9, 0.3, 2.0, np.pi - 1e-7])
def test_vectors_and_quaternions(angle):
    theirs = Rotation.from_rotvec(angle * AXES)
    np.testing.assert_allclose(rotations.from_vector(angle * AXES), theirs.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.from_quaternion(3 * theirs.as_quat()), theirs.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_vector(theirs.as_matrix()), angle * AXES, atol=1e-12)
    np.testing.assert_allclose(rotations.to_quaternion(theirs[5].as_matrix()), theirs[5].as_quat(True), atol=1e-12)


def test_a_half_turn_keeps_its_axis():
    vectors = rotations.to_vector(2 * AXES[:, :, None] * AXES[:, None] - np.eye(3))
    np.testing.assert_allclose(np.abs(np.sum(vectors * AXES, axis=1)), np.pi)


def test_angles():
    angles = 170, -50, -100
    rotation = rotations.from_angles(*angles)
    np.testing.assert_allclose(rotation, Rotation.from_euler("xyz", angles, degrees=True).as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_angles(rotation), angles)


@pytest.mark.parametrize("points", [AXES * (0.8, 0.5, 0.2), (AXES > 0) * (1.6, 0.8, 0.4) - (0.8, 0.4, 0.2)])
def test_undersides_are_the_faces_of_the_convex_hull(points):
    hull = ConvexHull(points)
    first, second, third = points[hull.simplices.T]
    chances = np.linalg.norm(np.cross(second - first, third - first), axis=1) / (0.1 - hull.equations[:, 3])
    normals, drawn = hull.equations[:, :3], Undersides(points).draw(20_000, np.random.default_rng(0))
    assert np.mean((drawn @ normals.T).max(axis=1) > 0.98) > 0.97
    np.testing.assert_allclose(np.abs(drawn).mean(axis=0), chances @ np.abs(normals) / chances.sum(), atol=0.02)
    np.testing.assert_allclose(drawn.mean(axis=0), chances @ normals / chances.sum(), atol=0.02)
