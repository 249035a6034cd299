import shutil
from contextlib import closing

import numpy as np

import dotrack
from dotrack.app.runs.read_ahead import ReadAhead


def test_it_gives_the_frame_that_is_asked_for_and_skips_a_damaged_one_only_when_that_is(scene_folder, tmp_path):
    scene = shutil.copytree(scene_folder, tmp_path / "scene")
    (scene / "depth/000013.png").write_bytes(b"no picture")
    recording = dotrack.open_recording(scene)
    with closing(ReadAhead()) as reader:
        for position in (0, 1, 2, 7, 29, 2):
            frame = reader.read(recording, position)
            reader.begin(recording, position + 1)
            np.testing.assert_array_equal(frame.depth, recording.read(10 + position).depth)
        assert recording.dropped == 0
        assert reader.read(recording, 3) is None
        assert recording.dropped == 1
