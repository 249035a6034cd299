"""Recordings that older RealSense SDKs really wrote. tests/fixtures/realsense/make.py made them."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from containers import BagWriter
from support import OLD_SDK_POSES, OLD_SDK_RECORDINGS, error_mm, read_rows

from dotrack import Intrinsics, open_recording


@pytest.mark.parametrize("path", OLD_SDK_RECORDINGS, ids=lambda path: path.name)
def test_a_moving_object_is_replayed_at_the_right_poses(path, run_cli, kettle):
    code, output, _ = run_cli("track", path, "-m", "kettle")
    rows = read_rows(output)
    assert (code, [row["state"] for row in rows]) == (0, ["tracking"] * 6)
    assert error_mm(kettle, OLD_SDK_POSES[0], OLD_SDK_POSES[-1]) > 30
    assert max(error_mm(kettle, np.array(row["pose"]), OLD_SDK_POSES[row["frame"]]) for row in rows) < 3
    with open_recording(path) as recording:
        frame = recording.read(3)
    assert (frame.depth_scale, frame.colour[90, 120].tolist()) == (0.0001, [200, 50, 19])


@pytest.mark.parametrize("path", OLD_SDK_RECORDINGS, ids=lambda path: path.name)
def test_a_truncated_one_is_refused_by_name(path, tmp_path, refusal):
    (tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert f"{path.name}: the bag is damaged or truncated" in refusal("info", tmp_path / path.name)


def test_a_damaged_zstd_message_costs_only_its_frame(tmp_path, caplog):
    path = shutil.copy(OLD_SDK_RECORDINGS[1], tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        third = "SELECT id FROM messages WHERE length(data) > 9000 ORDER BY timestamp LIMIT 1 OFFSET 2"
        database.execute(f"UPDATE messages SET data = substr(data, 1, 5000) WHERE id = ({third})")
    with open_recording(path) as recording:
        assert [frame.number for frame in recording.frames()] == [0, 1, 3, 4, 5]
    assert "frame 2: the bag is damaged or truncated (a compressed message is cut short" in caplog.text


def test_the_first_sdks_keep_the_depth_units_among_their_properties(tmp_path):
    """Their wheels cannot record without a camera, so this follows the SDK's reader for file version 2."""
    stream = "/device_0/sensor_0/Depth_0"
    with BagWriter(tmp_path / "a.bag", "ros1") as bag:
        bag.image(f"{stream}/image/data", 0, np.full((480, 640), 4000, np.uint16), "mono16")
        bag.info(f"{stream}/info/camera_info", Intrinsics(475, 475, 320, 240))
        bag.fact("/device_0/sensor_0/property", "Laser Power", "16.000000")
        bag.fact("/device_0/sensor_0/property", "Depth Units", "0.000125")
    with open_recording(tmp_path / "a.bag") as recording:
        assert recording.read(0).depth_scale == 0.000125
