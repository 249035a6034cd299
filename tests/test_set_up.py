"""What run.py does before dotrack starts, with the real pip on a folder of tiny wheels; and the printed remedies."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import requires
from pathlib import Path

import numba
import pytest
from packaging.requirements import Requirement
from support import ROOT

import dotrack

sys.path.append(str(ROOT))
from bootstrap import system_packages
from bootstrap.libraries import OPTIONAL_PARTS, Installer, at_lowest, name_of, parts_left_out

ELSEWHERE = "cp27-none-win32"


def write_wheel(folder, name, version, tag="py3-none-any", files=None):
    info = f"{name}-{version}.dist-info"
    content = {
        **(files or {f"{name}.py": ""}),
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        f"{info}/RECORD": "",
    }
    content[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in content)
    with zipfile.ZipFile(folder / f"{name}-{version}-{tag}.whl", "w") as wheel:
        for path, text in content.items():
            wheel.writestr(path, text)


def installed(folder, pins, *requirements):
    target = folder / "site"
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--find-links", str(folder), "--target", str(target)]
    Installer(pip, pins).install(list(requirements))
    return sorted(path.stem for path in target.glob("*.dist-info"))


@pytest.mark.parametrize(("others", "taken"), [(("1", "3"), "1"), (("3",), "3")], ids=["old system", "new Python"])
def test_a_pin_with_no_wheel_here_gives_way(tmp_path, others, taken):
    write_wheel(tmp_path, "needed", "2", ELSEWHERE)
    for version in others:
        write_wheel(tmp_path, "needed", version)
    assert installed(tmp_path, "needed==2\n", "needed>=1") == [f"needed-{taken}"]


def test_an_optional_part_with_no_wheel_is_left_out_and_named(tmp_path):
    for name, version in (("needed", "2"), ("needed", "3"), ("lzfse", "1")):
        write_wheel(tmp_path, name, version)
    write_wheel(tmp_path, "cascadio", "1", ELSEWHERE)
    wanted = ["needed", "cascadio>=1; python_version > '3'", "lzfse"]
    assert installed(tmp_path, "needed==2\n", *wanted) == ["lzfse-1", "needed-2"]
    assert parts_left_out(wanted, ["needed", "lzfse"]) == ["STEP and IGES files"]


def test_a_needed_library_with_no_wheel_stops_with_the_cause(tmp_path):
    write_wheel(tmp_path, "needed", "2", ELSEWHERE)
    with pytest.raises(SystemExit, match="No matching distribution found for needed"):
        installed(tmp_path, "", "needed")


def test_every_optional_part_is_declared():
    assert {name for names in OPTIONAL_PARTS.values() for name in names} <= set(map(name_of, requires("dotrack")))


def test_a_plain_install_is_light_and_keeps_a_users_numpy_and_opencv():
    declared = [Requirement(each) for each in requires("dotrack")]
    plain = {each.name: each.specifier for each in declared if "extra" not in str(each.marker)}
    assert {"PyQt6", "pyrealsense2", "rosbags"} <= set(plain)
    assert not {"open3d", "open3d-cpu", "cascadio", "opencv-python-headless"} & set(plain)
    assert ("1.26.4" in plain["numpy"], "4.9.0.80" in plain["opencv-python"]) == (True, True)
    assert (numba.__version__ in plain["numba"], "0.69.0" in plain["numba"]) == (True, False)


def test_the_lowest_version_leaves_a_marker_as_it_is():
    assert at_lowest("numpy>=2.0.0; python_version >= '3'") == "numpy==2.0.0; python_version >= '3'"


def test_the_commands_work_with_no_optional_part_and_say_how_to_get_it():
    absent = "PyQt6", "pyqtgraph", "qtawesome", "pyrealsense2", "cascadio", "OpenEXR", "lzfse", "rosbags", "open3d"
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); from dotrack.app.cli.main import main; "
        "main(['doctor']); main(['gui']); main(['track', 'demo', '-m', 'kettle', '--frames', '1'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert '"state": "tracking"' in done.stdout
    assert "cannot open a window: Qt is not installed" in done.stderr
    remedies = re.findall(r"`([^`]*pip install[^`]*)`", done.stdout)
    assert len(remedies) >= 5
    assert {"dotrack[scan]", "dotrack[cad]"} <= set(re.findall(r"dotrack\[\w+]", " ".join(remedies)))
    assert all(sys.executable in remedy for remedy in remedies)


@pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX shell")
def test_an_overwritten_opencv_is_told_and_the_remedy_works_as_typed(tmp_path):
    """Two tiny packages share the folder cv2, as the real ones do."""
    python = tmp_path / "my env" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    environment = {**os.environ, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path)}
    environment["PYTHONPATH"] = str(Path(dotrack.__file__).parents[1])
    for name, modules in (("opencv_contrib_python", "core ximgproc"), ("opencv_python", "core")):
        module = {"cv2/__init__.py": f"def getBuildInformation(): return '  To be built: {modules}'"}
        write_wheel(tmp_path, name, "4.11", files=module)
        subprocess.run([python, "-m", "pip", "install", "-q", name], env=environment, check=True)

    def warnings():
        command = [python, "-c", "import dotrack; dotrack.InputError"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr

    (remedy,) = re.findall(r"overwritten your opencv-contrib-python.*`(.*)`", warnings())
    subprocess.run(remedy, shell=True, env=environment, check=True)
    assert warnings() == ""


@pytest.mark.skipif(not shutil.which("apt-get"), reason="for Debian and Ubuntu")
@pytest.mark.parametrize("prefix", [None, [], ["sudo"]], ids=["plain user", "root", "sudo"])
def test_missing_system_libraries_are_installed_or_named(prefix, capsys, monkeypatch):
    commands = []
    monkeypatch.setitem(system_packages.LIBRARIES, "libnone.so.9", "libnone9")
    monkeypatch.setattr(system_packages, "root_prefix", lambda: prefix)
    monkeypatch.setattr(system_packages, "succeeds", lambda command: commands.append(command) or True)
    system_packages.install_system_packages(for_tests=False, needs_venv=False)
    told = re.search(r"sudo apt-get install .*libnone9", capsys.readouterr().err)
    assert bool(told) == (prefix is None) == (not commands)
    if commands:
        assert commands[-1][: len(prefix)] == prefix
        assert {"install", "libnone9"} <= set(commands[-1])


def test_an_opencv_that_lacks_a_system_library_is_a_message(tmp_path):
    (tmp_path / "cv2.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    info, doctor = (
        subprocess.run([sys.executable, "-m", "dotrack", *words], env=environment, capture_output=True, text=True)
        for words in (["info", "demo"], ["doctor"])
    )
    assert (info.returncode, len(info.stderr.splitlines()), "dotrack doctor" in info.stderr) == (2, 1, True)
    assert "System libraries" in doctor.stdout
