"""Kinect v1 on the real library under fakenect. The others on stand-ins that follow their SDKs' documented calls."""

import importlib
import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from containers import AZURE_CALIBRATION
from support import error_mm, read_rows

from dotrack import CameraError, Intrinsics, open_camera
from dotrack.cameras import camera as camera_module
from dotrack.cameras import freenect, kinect2
from dotrack.core.geometry.lens import Lens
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
    assert re.search(
        f"{re.escape(sys.executable)}'? -m pip install .*{module}`", refusal("track", name, "-m", "kettle")
    )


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
    from dotrack.app.runs.recording_job import RecordingJob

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
    assert frame.intrinsics.pinhole[:2] == (512, 512)
    assert frame.depth.shape[1] > 700
    assert (frame.depth[400, 400], frame.colour[400, 400].tolist()) == (1200, [3, 2, 1])
    sdk.plugged = False
    with pytest.raises(CameraError, match="no Azure Kinect is connected"):
        open_camera("azure")


def test_azure_logs_nothing_and_blames_opengl_when_it_will_not_start(monkeypatch, refusal):
    monkeypatch.setitem(sys.modules, "pyk4a", sdk := Azure())
    monkeypatch.delenv("K4A_ENABLE_LOG_TO_STDOUT", raising=False)
    sdk.start = Mock(side_effect=sdk.K4AException)
    assert "OpenGL 4.4" in refusal("track", "azure", "-m", "kettle")
    assert os.environ["K4A_ENABLE_LOG_TO_STDOUT"] == "0"


def test_an_sdk_that_blocks_as_it_stops_does_not_hang_close(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyk4a", sdk := Azure())
    monkeypatch.setattr(camera_module, "CLOSE_SECONDS", 0.2)
    entered, released = threading.Event(), threading.Event()
    sdk.stop = lambda: entered.set() or released.wait()
    with open_camera("azure") as camera:
        next(camera.frames())
    assert entered.wait(30)
    released.set()
    camera._thread.join()


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
def test_what_an_sdk_prints_stays_out_of_the_results():
    code = (
        "import ctypes; from dotrack.app.runs import run; from dotrack.app.cli.main import main;"
        "track = run.TrackingRun.track;"
        "run.TrackingRun.track = lambda *given: ctypes.CDLL(None).puts(b'[error] chatter') and track(*given);"
        "main(['track', 'demo', '-m', 'kettle', '--frames', '2'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (len(read_rows(done.stdout)), done.stderr.count("chatter")) == (2, 2)


def test_libfreenect_is_looked_for_in_homebrews_folder(monkeypatch):
    def load(name):
        if name != "/opt/homebrew/lib/libfreenect.dylib":
            raise OSError(name)
        return Mock(path=name)

    monkeypatch.delenv("HOMEBREW_PREFIX", raising=False)
    monkeypatch.setattr(freenect.ctypes, "CDLL", load)
    assert freenect.library.__wrapped__().path.startswith("/opt/homebrew")


@pytest.fixture
def freenect2(monkeypatch):
    """On the import path, where the camera's own process finds it too."""
    if sys.platform == "win32":
        pytest.skip("libfreenect2 is not used on Windows")
    monkeypatch.syspath_prepend(Path(__file__).with_name("stand_ins"))
    yield importlib.import_module("pylibfreenect2")
    del sys.modules["pylibfreenect2"]


def use_kinect_next(monkeypatch, mirrored, is_available=True):
    depth = SimpleNamespace(data=np.nan_to_num(mirrored, posinf=0).clip(0).astype(np.uint16), relative_time_ns=10**9)
    sensor = SimpleNamespace(
        is_available=is_available,
        close=lambda: None,
        wait_for_frames=lambda timeout_ms: SimpleNamespace(depth=depth),
        mapper=SimpleNamespace(get_depth_camera_intrinsics=lambda: (365, 365, 250, 200)),
    )
    sdk = SimpleNamespace(KinectSensor=lambda streams: sensor, StreamType=SimpleNamespace(DEPTH=8))
    monkeypatch.setitem(sys.modules, "kinect_next", sdk)
    monkeypatch.setattr(kinect2, "_ON_WINDOWS", True)
    return sdk


def test_a_kinect_v2_driver_that_crashes_is_only_an_error(freenect2, monkeypatch):
    monkeypatch.setenv("KINECT2_FAULT", "null device")
    with pytest.raises(CameraError, match=r"cannot be started.*its driver crashed"):
        open_camera("kinect2")


def test_a_kinect_v2_driver_that_blocks_is_ended(freenect2, monkeypatch):
    monkeypatch.setenv("KINECT2_FAULT", "silent")
    device = kinect2.DRIVER.connect("42")
    assert device.grab(0.01) is None
    device.close()
    assert device._child.returncode == -signal.SIGKILL


def test_on_windows_a_missing_sdk_is_told_from_a_missing_sensor(monkeypatch, refusal):
    monkeypatch.setattr(kinect2, "_WAKING_SECONDS", 0)
    sdk = use_kinect_next(monkeypatch, np.zeros((424, 512)), is_available=False)
    assert "power adapter" in refusal("track", "kinect2", "-m", "kettle")
    sdk.KinectNotAvailableError = LookupError
    sdk.KinectSensor = Mock(side_effect=LookupError)
    assert refusal("track", "kinect2", "-m", "kettle").endswith("install the Kinect for Windows SDK 2.0\n")


@pytest.mark.parametrize("on_windows", [False, True])
def test_kinect_v2_is_unmirrored(freenect2, monkeypatch, on_windows):
    if on_windows:
        use_kinect_next(monkeypatch, freenect2.MIRRORED)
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
