import numpy as np
import pytest

from dotrack import InputError, open_recording
from dotrack.core.geometry.render import render
from dotrack.recordings.simulated import shapes


def test_a_bop_scene_reads_back_as_it_was_written(scene_folder, demo):
    scene = open_recording(scene_folder)
    frame, original = scene.read(12), demo.read(12)
    assert list(scene.numbers) == list(range(10, 40))
    assert (frame.number, frame.time, frame.intrinsics) == (12, 0.4, original.intrinsics)
    np.testing.assert_allclose(frame.depth * frame.depth_scale, original.depth * original.depth_scale)
    assert np.abs(frame.colour.astype(int) - original.colour).mean() < 3
    np.testing.assert_allclose(scene.reference_pose(12, 2), demo.reference_pose(12, 2), atol=1e-9)


def test_the_simulated_camera_has_noise_holes_and_an_occluder(demo):
    hidden = []
    for number in range(0, 180, 6):
        frame = demo.read(number)
        exact = render(shapes.kettle(), demo.reference_pose(number, 1), frame.intrinsics, frame.depth.shape).depth
        measured, exact = frame.depth[np.isfinite(exact)] / 1000, exact[np.isfinite(exact)]
        hidden.append(np.mean((measured > 0) & (measured < exact - 0.05)))
        if number == 0:
            assert 0.02 < np.mean(measured == 0) < 0.3
            assert 0.001 < np.std((measured - exact)[measured > 0]) < 0.004
    assert min(hidden) == 0
    assert max(hidden) > 0.9
    assert "simulated" in demo.name


def test_a_frame_that_is_not_there(scene_folder, demo):
    for recording in (open_recording(scene_folder), demo):
        with pytest.raises(InputError, match="no frame 999"):
            recording.read(999)
