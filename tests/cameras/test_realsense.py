"""The real SDK, with its software device in place of hardware."""

import time
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import error_mm, read_rows

from dotrack import CameraError, open_camera, open_recording
from dotrack.cameras import camera as camera_module
from dotrack.cameras import realsense as adapter
from dotrack.cameras.realsense import lens_fields
from dotrack.recordings.lens_files import lens_from_fields
from dotrack.recordings.simulated.scene import placed

rs = pytest.importorskip("pyrealsense2")
from software_realsense import DEPTH_UNITS, RECORDING_NAME, SoftwareRealSense, rs_intrinsics  # noqa: E402


def test_live_poses_are_right(realsense, run_cli, demo, kettle, clip):
    code, output, messages = run_cli("track", f"realsense:{realsense.serial}", "-m", "kettle", "--frames", 12)
    rows = read_rows(output)
    assert (code, [row["state"] for row in rows]) == (0, ["tracking"] * 12)
    truths = [demo.reference_pose(frame.number, 1) for frame in clip]
    errors = np.array([[error_mm(kettle, np.array(row["pose"]), truth) for truth in truths] for row in rows])
    assert errors.min(axis=1).max() < 3
    assert len(set(errors.argmin(axis=1))) > 2
    assert abs(rows[0]["time"] - time.time()) < 600
    assert "dropped" in messages


def test_calibration_comes_from_the_device_and_a_slow_reader_gets_the_newest(realsense, clip):
    with open_camera(f"realsense:{realsense.serial}") as camera:
        frames = camera.frames()
        first = next(frames)
        while len(realsense.sent) < 25:
            time.sleep(0.05)
        later = next(frames)
    assert (first.depth_scale, first.intrinsics) == (DEPTH_UNITS, clip[0].intrinsics)
    assert later.number - first.number > 10
    assert camera.dropped >= later.number - first.number - 1
    original = next(frame for frame in clip if np.array_equal(10 * frame.depth, later.depth))
    assert np.abs(later.colour.astype(int) - original.colour).mean() < 1


def test_a_stall_is_told_and_the_camera_comes_back(realsense, caplog, monkeypatch):
    monkeypatch.setattr(camera_module, "STALL_SECONDS", 0.5)
    monkeypatch.setattr(camera_module, "RETRY_SECONDS", 0.05)
    with open_camera(f"realsense:{realsense.serial}") as camera:
        frames = camera.frames()
        before = next(frames)
        realsense.flowing.clear()
        for _ in range(600):
            time.sleep(0 if camera.problem else 0.05)
        assert "sends no frames" in caplog.text
        realsense.flowing.set()
        after = [next(frames) for _ in range(4)]
    assert "is back" in caplog.text
    assert after[-1].number > before.number
    assert after[-1].time > before.time + 0.5


@pytest.mark.parametrize(("usb", "mode"), [("3.2", (848, 480, 30)), ("2.1", (640, 480, 15))])
def test_usb_2_gets_a_slower_mode(clip, usb, mode, caplog):
    modes = (1280, 720, 30), (1280, 720, 6), (848, 480, 30), (848, 480, 90), (640, 480, 30), (640, 480, 15)
    with SoftwareRealSense(clip, usb, modes) as device, open_camera(f"realsense:{device.serial}"):
        assert device.active_mode() == mode
    assert ("USB 2" in caplog.text) == (usb == "2.1")


@pytest.mark.parametrize(("fault", "told"), [("busy", "colour cannot be started"), ("silent", "sends no colour")])
def test_depth_goes_on_without_colour(realsense, caplog, fault, told):
    realsense.sends_colour = False
    if fault == "busy":
        realsense.occupy(1)
    with open_camera(f"realsense:{realsense.serial}") as camera:
        frames = list(camera.frames(count=50))
    assert all(frame.colour is None and frame.depth.any() for frame in frames)
    assert caplog.text.count(told) == 1
    assert "reconnect" not in caplog.text


def test_the_pipeline_which_blocks_after_an_unplug_is_not_used(realsense, monkeypatch):
    monkeypatch.delattr(rs, "pipeline")
    with open_camera(f"realsense:{realsense.serial}") as camera:
        next(camera.frames())
        realsense.flowing.clear()
    assert realsense.active_mode() is None


def test_of_two_cameras_the_free_one_is_taken(clip, monkeypatch):
    class Listed(list):
        """The first of three cannot be created."""

        def __getitem__(self, index):
            if index == 0:
                raise RuntimeError("failed to set power state")
            return super().__getitem__(index)

    busy, free = SoftwareRealSense(clip), SoftwareRealSense(clip)
    listed = Listed([None, busy.device, free.device])
    monkeypatch.setattr(adapter, "context", lambda: SimpleNamespace(query_devices=lambda: listed))
    busy.occupy(0)
    with open_camera("realsense") as camera:
        assert camera.name.endswith(free.serial)
    with pytest.raises(CameraError, match="Close any other program"):
        open_camera(f"realsense:{busy.serial}")
    del listed[1:]
    with pytest.raises(CameraError, match="failed to set power state"):
        open_camera("realsense")


@pytest.mark.parametrize(("name", "leads_to_rays"), [("SR300", True), ("D455", False)])
@pytest.mark.parametrize("recorded", [False, True])
def test_only_the_sr300s_inverse_model_leads_from_pixels_to_rays(clip, tmp_path, name, leads_to_rays, recorded):
    depth = np.full((480, 640), 900, np.uint16)
    depth[237:244, 517:524] = 500
    marked, (fx, _, cx, _) = [replace(frame, depth=depth) for frame in clip], clip[0].intrinsics.pinhole
    device = SoftwareRealSense(marked, name=name, lens=(rs.distortion.inverse_brown_conrady, (0.14, 0, 0, 0, 0)))
    with ExitStack() as stack:
        if recorded:
            source = open_recording(device.record(tmp_path / RECORDING_NAME, compressed=True))
        else:
            source = open_camera(f"realsense:{stack.enter_context(device).serial}")
        frame = next(stack.enter_context(source).frames())
    ray = (np.nonzero(frame.depth == 5000)[1].mean() - frame.intrinsics.cx) / fx
    bent = (520 - cx) / fx
    start, end = (bent, ray) if leads_to_rays else (ray, bent)
    assert start * (1 + 0.14 * start**2) == pytest.approx(end, abs=1 / fx)


def test_a_wrong_serial_lists_the_right_ones(realsense):
    with pytest.raises(CameraError, match=f"there are: .*{realsense.serial}"):
        open_camera("realsense:7")


def test_doctor_lists_the_camera(realsense, run_cli):
    code, output, _ = run_cli("doctor")
    assert code == 0
    for expected in (f"realsense:{realsense.serial}", "pip install pyk4a", "System libraries", "OpenGL"):
        assert expected in output


def test_record_then_read(realsense, run_cli, tmp_path, clip):
    code, _, messages = run_cli("record", f"realsense:{realsense.serial}", "-o", tmp_path / "take", "--frames", 8)
    recording = open_recording(tmp_path / "take")
    assert (code, len(recording.numbers)) == (0, 8)
    assert "Recorded 8 frames" in messages
    for frame in recording.frames():
        assert frame.depth_scale == DEPTH_UNITS
        assert any(np.array_equal(frame.depth, 10 * original.depth) for original in clip)


@pytest.mark.parametrize(
    "model", ["brown_conrady", "modified_brown_conrady", "inverse_brown_conrady", "kannala_brandt4"]
)
def test_the_lens_bends_as_the_sdk_says(clip, model):
    stated = rs_intrinsics(
        clip[0].intrinsics, model=getattr(rs.distortion, model), coefficients=(0.1, -0.05, 1e-3, 2e-3, 0)
    )
    points = np.random.default_rng(0).uniform((-0.5, -0.4, 1), (0.5, 0.4, 1), (50, 3))
    pixels = np.array([rs.rs2_project_point_to_pixel(stated, point.tolist()) for point in points])
    np.testing.assert_allclose(lens_from_fields(lens_fields(stated)).project(points), pixels, atol=0.1)
    np.testing.assert_allclose(lens_from_fields(lens_fields(stated)).rays(pixels), points[:, :2], atol=2e-4)


@pytest.mark.parametrize("compressed", [True, False])
def test_the_sdks_own_recording_reads_without_it(tmp_path, clip, compressed):
    motion = placed((0.015, 0.001, 0), 1, 2, 3)
    path = SoftwareRealSense(clip, colour_from_depth=motion).record(tmp_path / RECORDING_NAME, compressed)
    with open_recording(path.rename(tmp_path / "no extension")) as recording:
        assert (recording.format, len(recording.numbers)) == ("RealSense", len(clip))
        for number in (4, 0, 5):
            capture = recording.capture(number)
            np.testing.assert_array_equal(capture.depth, 10 * clip[number].depth)
            assert (capture.depth_scale, capture.lens.intrinsics) == (DEPTH_UNITS, clip[0].intrinsics)
            assert any(np.array_equal(capture.colour, frame.colour) for frame in clip)
    np.testing.assert_allclose(capture.colour_camera.colour_from_depth, motion, atol=1e-5)
