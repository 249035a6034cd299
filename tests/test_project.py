"""The project as a user gets it: the README and the wheel."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

from support import ROOT, error_mm

import dotrack


def test_the_readme_example(demo, kettle, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert len(code.splitlines()) <= 10
    exec(code, names := {})
    assert error_mm(kettle, names["result"].pose, demo.reference_pose(names["number"], 1)) < 3
    assert "tracking" in capsys.readouterr().out


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in dotrack.__all__:
        assert getattr(dotrack, name).__name__ == name
        assert f"`{name}" in manual


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info"))
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--wheel-dir", tmp_path, source], check=True)
    shutil.rmtree(source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"dotrack"}
        wheel.extractall(site)
    environment = {**os.environ, "PYTHONPATH": str(site), "QT_QPA_PLATFORM": "offscreen"}
    summary = subprocess.check_output([sys.executable, "-m", "dotrack", "demo"], cwd=site, env=environment, text=True)
    assert "simulated" in summary
    found = re.findall(r"tracking in (\d+) frames, median error ([\d.]+) mm", summary)
    assert [int(frames) > 200 and float(error) < 2 for frames, error in found] == [True, True, True]
    assert re.search(r"^ +tracking for \d+, .*lost for \d+, .*tracking for \d+\n  hat", summary, re.MULTILINE)
    assert list(site.rglob("step.settle*.nbi")), "the wheel's own code ran, and cached its kernel"
