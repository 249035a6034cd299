"""Kinect v1 on the real library under fakenect. The others on stand-ins that follow their SDKs' documented calls."""

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from containers import AZURE_CALIBRATION
from support import error_mm, read_rows

from dotrack import CameraError, Intrinsics, open_camera
from dotrack.cameras import camera as camera_module
from dotrack.cameras import kinect2
from dotrack.core.lens import Lens
from dotrack.recordings.rectify import ColourCamera, align_colour

FAKENECT = next(Path("/usr/lib").glob("*/fakenect/libfreenect.so.0.?"), None)


@pytest.mark.skipif(not FAKENECT, reason="needs Debian's libfreenect0.5")
def test_kinect_v1_poses_under_fakenect(tmp_path, demo, kettle):
    from dotrack.recordings.simulated.demo import demo_recording
    from dotrack.recordings.simulated.sensor import Sensor

    scene, names = demo_recording(), []
    scene._sensor = Sensor(intrinsics=Intrinsics(594.21, 591.04, 339.5, 242.7))
    for number in range(20):
        metres = scene.read(number).depth / 1000
        disparity = np.where(metres > 0, (3.3309495 - 1 / np.maximum(metres, 0.1)) / 0.0030711, 2047)
        names.append(f"d-{1 + number / 10:f}-{number}.pgm")
        (tmp_path / names[-1]).write_bytes(b"P5 640 480 65535\n" + disparity.round().astype("<u2").tobytes())
    (tmp_path / "INDEX.txt").write_text("\n".join(names + names[-1:] * 2000) + "\n")
    np.savetxt(tmp_path / "pose.txt", demo.reference_pose(0, 1))
    command = [
        sys.executable,
        "-m",
        "dotrack",
        "track",
        "kinect",
        "-m",
        "kettle",
        "--init",
        "pose.txt",
        "--frames",
        "10",
    ]
    environment = {**os.environ, "LD_PRELOAD": str(FAKENECT), "FAKENECT_PATH": str(tmp_path)}
    rows = read_rows(subprocess.check_output(command, cwd=tmp_path, env=environment, text=True, timeout=200))
    assert [row["state"] for row in rows] == ["tracking"] * 10
    for row in rows:
        assert error_mm(kettle, np.array(row["pose"]), demo.reference_pose(min(row["frame"], 19), 1)) < 4


@pytest.mark.parametrize(("name", "module"), [("azure", "pyk4a"), ("kinect2", "pylibfreenect2")])
def test_a_missing_sdk_says_what_to_install(refusal, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(kinect2, "_ON_WINDOWS", False)
    assert f"pip install {module}" in refusal("track", name, "-m", "kettle")


class Azure:
    """pyk4a, as far as it is used."""

    class K4AException(Exception):
        pass

    class K4ATimeoutException(K4AException):
        pass

    __name__, Config, serial, calibration_raw = "pyk4a", dict, "0015", AZURE_CALIBRATION

    def __init__(self):
        self.plugged, self.starts, self._clock = True, 0, itertools.count(0, 33_333)

    def connected_device_count(self):
        return int(self.plugged)

    def PyK4A(self, config=None, device_id=0):
        return self

    def start(self):
        self.starts += 1

    open = close = stop = lambda self: None

    def get_capture(self, timeout):
        time.sleep(0.01)
        if not self.plugged:
            raise self.K4AException
        depth, colour = np.full((576, 640), 1200, np.uint16), np.full((720, 1280, 4), (1, 2, 3, 255), np.uint8)
        return SimpleNamespace(depth=depth, color=colour, depth_timestamp_usec=next(self._clock))


def test_azure_is_straightened_and_a_recording_outlives_an_unplug(monkeypatch, caplog, tmp_path):
    from dotrack import open_recording
    from dotrack.app.recording_job import RecordingJob

    monkeypatch.setitem(sys.modules, "pyk4a", sdk := Azure())
    monkeypatch.setattr(camera_module, "RETRY_SECONDS", 0.05)
    with open_camera("azure") as camera:
        steps = RecordingJob(camera, tmp_path / "take").run()
        next(steps)
        sdk.plugged = False
        for _ in range(600):
            time.sleep(0 if camera.problem else 0.05)
        assert "keeps trying to reconnect" in caplog.text
        sdk.plugged = True
        written = 1 + len(list(itertools.takewhile(lambda _: "is back" not in caplog.text, steps))) + 1
        steps.close()
    recording = open_recording(tmp_path / "take")
    frame = recording.read(written - 1)
    assert (sdk.starts, len(recording.numbers)) == (2, written)
    assert frame.intrinsics == Intrinsics(512, 512, 319.5, 331.5)
    assert (frame.depth[300, 320], frame.colour[300, 320].tolist()) == (1200, [3, 2, 1])
    sdk.plugged = False
    with pytest.raises(CameraError, match="no Azure Kinect is connected"):
        open_camera("azure")


MIRRORED = np.full((424, 512), 2000, np.float32)
MIRRORED[100, 50], MIRRORED[0, :3] = 1000, (np.nan, np.inf, -1)


def freenect2_stand_in():
    def frame(*_):
        def asarray(dtype):
            return MIRRORED if dtype is np.float32 else np.full((424, 512, 4), (1, 2, 3, 0), dtype)

        return SimpleNamespace(asarray=asarray, timestamp=8000)

    def nothing(*_):
        pass

    calls = "setColorFrameListener", "setIrAndDepthFrameListener", "start", "stop", "close", "getColorCameraParams"
    camera = SimpleNamespace(fx=365, fy=365, cx=250.5, cy=200.5)
    device = SimpleNamespace(**dict.fromkeys(calls, nothing), getIrCameraParams=lambda: camera)
    hub = SimpleNamespace(
        enumerateDevices=lambda: 1, getDeviceSerialNumber=lambda _: b"42", openDevice={b"42": device}.get
    )
    listener = SimpleNamespace(
        waitForNewFrame=lambda milliseconds: {"color": frame(), "depth": frame()}, release=nothing
    )
    return SimpleNamespace(
        Freenect2=lambda: hub,
        setGlobalLogger=nothing,
        FrameType=SimpleNamespace(Color=1, Depth=4),
        SyncMultiFrameListener=lambda kinds: listener,
        Registration=lambda *_: SimpleNamespace(apply=nothing),
        Frame=frame,
    )


def kinect_next_stand_in():
    depth = SimpleNamespace(data=np.nan_to_num(MIRRORED, posinf=0).clip(0).astype(np.uint16), relative_time_ns=10**9)
    sensor = SimpleNamespace(
        close=lambda: None,
        wait_for_frames=lambda timeout_ms: SimpleNamespace(depth=depth),
        mapper=SimpleNamespace(get_depth_camera_intrinsics=lambda: (365, 365, 250, 200)),
    )
    return SimpleNamespace(KinectSensor=lambda streams: sensor, StreamType=SimpleNamespace(DEPTH=8))


@pytest.mark.parametrize("on_windows", [False, True])
def test_kinect_v2_is_unmirrored(monkeypatch, on_windows):
    monkeypatch.setitem(sys.modules, "pylibfreenect2", freenect2_stand_in())
    monkeypatch.setitem(sys.modules, "kinect_next", kinect_next_stand_in())
    monkeypatch.setattr(kinect2, "_ON_WINDOWS", on_windows)
    with open_camera("kinect2") as camera:
        (frame,) = camera.frames(count=1)
    ((row, column),) = np.argwhere(frame.depth == 1000)
    # It is 200 pixels left of the principal point in the mirror, so it is to the right in truth.
    np.testing.assert_allclose(frame.intrinsics.back_project(column, row, np.float64(1)), (200 / 365, -100 / 365, 1))
    assert not frame.depth[0, -3:].any()
    assert on_windows or frame.colour[0, 0].tolist() == [3, 2, 1]


def test_colour_from_another_camera_lands_on_its_own_surface():
    """A red square at 0.5 m before a blue wall at 2 m, seen by a colour camera 5 cm to the right."""
    camera = Intrinsics(200, 200, 99.5, 49.5)
    depth, colour = np.full((100, 200), 2000, np.uint16), np.full((100, 200, 3), (0, 0, 255), np.uint8)
    depth[30:70, 80:120], colour[30:70, 60:100] = 500, (255, 0, 0)
    colour_from_depth = np.eye(4)
    colour_from_depth[0, 3] = -0.05
    aligned = align_colour(colour, ColourCamera(Lens(camera), colour_from_depth), depth, 0.001, camera)
    is_red = aligned[:, :, 0] > 128
    assert is_red[depth == 500].all()
    assert is_red[depth == 2000].sum() <= 4 * 40, "the wall that the square hides from the colour camera is not red"
