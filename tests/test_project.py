"""The project as a user gets it: the README and the wheel."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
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


def test_the_demo_runs_with_no_display(tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-m", "dotrack", "demo"]
    summary = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert "simulated" in summary
    found = re.findall(r"tracking in (\d+) frames, median error ([\d.]+) mm", summary)
    assert [
        int(frames) > 200 and float(error) < most for (frames, error), most in zip(found, (2, 2, 2, 5), strict=True)
    ] == [True] * 4
    assert re.search(r"^ +tracking for \d+, .*lost for \d+, .*tracking for \d+\n  hat", summary, re.MULTILINE)


def test_a_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info"))
    layers = "api", "app", "cameras", "core", "models", "recordings", "trainers"
    files = [path.relative_to(source) for layer in layers for path in (source / layer).rglob("*.*")]
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--wheel-dir", tmp_path, source], check=True)
    shutil.rmtree(source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(site)
    assert packed == {f"dotrack/{path.as_posix().removeprefix('api/')}" for path in files}

    # Of the kernels, denoising's are the quickest to compile.
    code = "import dotrack, numpy; print(dotrack.denoise(numpy.full((8, 8), 9, 'u1'), mask=numpy.eye(8)).image.min())"
    environment = {**os.environ, "PYTHONPATH": str(site)}
    assert subprocess.check_output([sys.executable, "-c", code], cwd=site, env=environment, text=True).strip() == "9"
    assert list(site.rglob("*.nbi")), "the wheel's own code ran, and cached its kernels"


@pytest.mark.skipif(not shutil.which("unshare"), reason="it mounts a folder read-only, in a namespace of its own")
def test_it_runs_where_nothing_can_be_written_and_loads_what_was_compiled_before(tmp_path):
    if subprocess.run(["unshare", "--map-root-user", "--mount", "true"], check=False).returncode:
        pytest.skip("no mount namespace can be made here")
    code = "import dotrack, numpy; print(dotrack.denoise(numpy.full((8, 8), 9, 'u1'), mask=numpy.eye(8)).image.min())"
    python, environment = [sys.executable, "-c", code], {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}

    def read_only():
        script = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path, *python]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.stdout == "9\n", done.stderr
        return done.stderr

    assert read_only().count("NUMBA_CACHE_DIR") == 1
    subprocess.run(python, env=environment, capture_output=True, check=True)
    assert read_only() == ""
