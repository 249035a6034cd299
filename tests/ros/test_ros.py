"""`dotrack ros` and `ros:TOPIC` against a camera node, on the real rclpy and DDS."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from dotrack.cameras.ros.pairing import Pairing
from dotrack.cameras.ros.stream import Received
from dotrack.recordings.source import Stamp

SCENARIOS = Path(__file__).with_name("scenarios.py")
NAMES = re.findall(r"^def (\w{20,})\(\):", SCENARIOS.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's network namespaces")
@pytest.mark.parametrize("name", NAMES)
def test_with_the_real_rclpy(name):
    from ros_cell import isolated, why_not

    if reason := why_not():
        pytest.skip(reason)
    command, environment = isolated(SCENARIOS, name, with_tf=name.startswith("with_tf"))
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
    assert ran.returncode == 0, ran.stderr


def test_depth_waits_as_long_as_colour_usually_takes_and_gets_the_nearest():
    colours = []
    pairing = Pairing(colours)
    for number in range(5):
        depth = Stamp(33_000_000 * number, "", number / 30)
        wait = pairing.deadline(depth) - depth.arrival
        assert not pairing.has_come(depth)
        colours.append(Received(number, Stamp(depth.nanoseconds + 1_000_000, "", depth.arrival + 0.01)))
        assert pairing.has_come(depth)
    assert wait == pytest.approx(0.012)
    assert pairing.partner(Stamp(70_000_000, "")).message == 2
    assert pairing.partner(Stamp(400_000_000, "")) is None


@pytest.mark.parametrize("words", [("ros", "--depth", "/depth"), ("track", "ros:/depth")])
def test_with_no_rclpy_it_says_how_to_get_one(refusal, monkeypatch, words):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert "source /opt/ros/DISTRO/setup.bash" in refusal(*words, "-m", "kettle")
