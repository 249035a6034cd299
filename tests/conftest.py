import dataclasses
import os
import signal
import sys
import threading

import pytest
from hypothesis import settings
from support import on_the_table, write_bop, write_mesh

import dotrack
from dotrack.app.cli.main import main
from dotrack.cameras.drivers import connected_cameras
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.scene import Body, placed

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def qapp_args():
    import dotrack.app.gui.launch  # noqa: F401 (it sets Qt up, which must come before the application)

    has_display = not sys.platform.startswith("linux") or os.environ.get("DISPLAY")
    return ["dotrack"] if has_display else ["dotrack", "-platform", "offscreen"]


@pytest.fixture(autouse=True)
def own_library(tmp_path, tmp_path_factory, monkeypatch):
    """No test sees or changes the user's models or settings."""
    monkeypatch.setenv("DOTRACK_LIBRARY", str(tmp_path / "library"))
    monkeypatch.setenv("DOTRACK_SETTINGS", str(tmp_path_factory.mktemp("settings") / "settings.ini"))


@pytest.fixture(autouse=True)
def no_leaked_threads():
    yield
    wait_for_searches()
    assert not [thread.name for thread in threading.enumerate() if thread.name.startswith("dotrack")]


@pytest.fixture(scope="session")
def kettle():
    return dotrack.load_model("kettle")


@pytest.fixture(scope="session")
def hat():
    return dotrack.load_model("hat")


@pytest.fixture(scope="session")
def demo():
    return dotrack.open_recording("demo")


@pytest.fixture(scope="session")
def clip(demo):
    """The demo's frames 10 to 15."""
    return list(demo.frames(10, count=6))


@pytest.fixture
def realsense(clip):
    """A software camera of the real SDK, which is plugged in and plays the clip back and forth."""
    pytest.importorskip("pyrealsense2")
    from software_realsense import SoftwareRealSense

    with SoftwareRealSense(clip) as camera:
        yield camera
    assert f"realsense:{camera.serial}" not in connected_cameras()


@pytest.fixture(scope="session")
def scene_folder(tmp_path_factory, demo):
    """The demo's frames 10 to 39 as a BOP scene. Copy it before changing it."""
    return write_bop(tmp_path_factory.mktemp("scènes and spaces") / "000001", demo, range(10, 40))


@pytest.fixture(scope="session")
def can():
    """Without its print, so that depth cannot tell its ends apart, nor its spin."""
    return dataclasses.replace(dotrack.load_model("can"), appearance=None)


@pytest.fixture(scope="session")
def can_folder(tmp_path_factory, can):
    """A BOP scene of frames 100 to 123, in which the plain can lies on the table and slowly turns."""
    lying = placed((0, 0, 0.034), roll=90) @ placed((0, 0, -can.centre[2]))
    body = Body(can.mesh, lambda time: placed((0.03 * time - 0.1, 0, 0), yaw=20 * time) @ lying, object_id=1)
    return write_bop(tmp_path_factory.mktemp("can") / "000001", on_the_table(body, frames=124), range(100, 124))


@pytest.fixture(scope="session")
def kettle_file(tmp_path_factory):
    """In millimetres."""
    return write_mesh(tmp_path_factory.mktemp("mesh") / "my kettle.stl", shapes.kettle().rescaled(1000))


@pytest.fixture
def run_cli(capfd):
    """Runs a command, and gives its exit code, standard output and standard error."""

    def run(*words):
        code = main([str(word) for word in words])
        return code, *capfd.readouterr()

    return run


@pytest.fixture
def refusal(run_cli):
    """Runs a command that must be refused as bad input, and gives the message."""

    def run(*words):
        code, output, message = run_cli(*words)
        assert (code, output) == (2, "")
        assert 1 <= len(message.splitlines()) <= 2
        return message

    return run
