import numpy as np
import pytest

from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import spread_directions
from dotrack.core.geometry.render import winding_of
from dotrack.core.geometry.solids import box
from dotrack.trainers.tracking.scene_images import render_scenes
from dotrack.trainers.tracking.scenes import Perturbation, draw_scenes


@pytest.mark.parametrize("order", [1, -1])
def test_leaving_the_backs_out_changes_no_image(order):
    solid = box(1.2, 0.9, 0.6)
    mesh = Mesh(solid.vertices - solid.centre, solid.triangles[:, ::order])
    scenes = draw_scenes(mesh, 0.1, spread_directions(50), Perturbation(0.5, 0.3), np.random.default_rng(0))
    assert winding_of(mesh) == order
    images = (render_scenes(mesh, scenes, 1.4, 32, np.random.default_rng(0), each) for each in (0, order))
    np.testing.assert_allclose(*images, atol=1e-5)
