"""`dotrack ros` and `ros:TOPIC` against a camera node, on the real rclpy and DDS."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("words", [("ros", "--depth", "/depth"), ("track", "ros:/depth")])
def test_with_no_rclpy_it_says_how_to_get_one(refusal, monkeypatch, words):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert "source /opt/ros/DISTRO/setup.bash" in refusal(*words, "-m", "kettle")
