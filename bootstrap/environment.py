"""A virtual environment in the checkout, and keeping it up to date."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from bootstrap.libraries import Installer, at_lowest, parts_left_out
from bootstrap.steps import ROOT, complaint_of, quietly_succeeds, say, succeeds

SOURCE_FOLDERS = ("api", "app", "cameras", "core", "models", "recordings", "trainers")
_ROS_MESSAGES = "sensor-msgs", "geometry-msgs", "diagnostic-msgs", "std-srvs", "visualization-msgs"
_ROS_FOR_TESTS = "ros-rclpy[fastrtps]==9.1.2", *(f"ros-{name}==5.5.1" for name in _ROS_MESSAGES)
_EXTRA = re.compile(r"""(?:;| and) extra == ["'](\w+)["']$""")


@dataclass(frozen=True)
class Environment:
    folder: Path
    base_python: str = sys.executable
    lowest: bool = False
    """Whether the product's libraries are the lowest versions that pyproject.toml allows."""

    @property
    def python(self) -> Path:
        return self.program("python")

    def program(self, name: str) -> Path:
        return self.folder / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")

    def outdated_steps(self, for_tests: bool) -> list[str]:
        steps = ["project", "libraries", *(["tests"] if for_tests else [])]
        wanted = _wanted_stamps()
        done = {step: self._stamp(step).read_text() for step in steps if self._stamp(step).exists()}
        return [step for step in steps if not self.python.exists() or done.get(step) != wanted[step]]

    def update(self, steps: list[str]) -> None:
        if steps != ["project"]:
            what = "dotrack and its libraries" if "libraries" in steps else "what the tests need"
            say(f"Installing {what} into {self.folder.name}. This takes a minute or two, once.")
            self._create()
        self._link_project()
        if steps != ["project"]:
            self._install_libraries("tests" in steps)
        for step in {"project", *steps}:
            self._stamp(step).write_text(_wanted_stamps()[step])

    @property
    def _installer(self) -> Installer:
        pip = [str(self.python), "-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
        return Installer(pip, (ROOT / "constraints.txt").read_text(encoding="utf-8"))

    def _stamp(self, step: str) -> Path:
        return self.folder / f"{step}.stamp"

    def _create(self) -> None:
        usable = quietly_succeeds([str(self.python), "-m", "pip", "--version"])
        if not usable and not succeeds([self.base_python, "-m", "venv", "--clear", str(self.folder)]):
            sys.exit(f"Could not make {self.folder.name}; the cause is above.")
        self._installer.install(["pip>=23.1", "setuptools>=77"])

    def _link_project(self) -> None:
        # Strict mode lays the folders out as a real `dotrack` package, which mypy and import-linter can follow.
        strict = "--config-settings=editable_mode=strict"
        if complaint := complaint_of([*self._installer.pip, "--no-deps", "--no-build-isolation", strict, "-e", "."]):
            sys.exit(f"{complaint}\nCould not install dotrack; the cause is above. Run this again to retry.")
        # As pip does for a plain install. Where Python may write no bytecode, every start would make it anew.
        quietly_succeeds([str(self.python), "-m", "compileall", *map(str, (ROOT / "build").glob("__editable__*"))])

    def _install_libraries(self, for_tests: bool) -> None:
        wanted = []
        for declared in self._ask("metadata.requires('dotrack')"):
            requirement, *extra = _EXTRA.split(declared)
            if "dev" not in extra:
                wanted.append(at_lowest(requirement) if self.lowest else requirement)
            elif for_tests:
                wanted.append(requirement)
        self._installer.install(wanted)
        if for_tests and sys.platform.startswith("linux") and not self._install_ros():
            say("Going on without the tests of ROS: no wheels of rclpy could be had for this machine and this Python.")
        for part in parts_left_out(wanted, self._ask("[each.metadata['Name'] for each in metadata.distributions()]")):
            say(f"Going on without {part}: no wheel could be had for this machine and this Python.")

    def _install_ros(self) -> bool:
        """Apart, where only the tests look: these wheels would restart every Python, and hide a user's own ROS."""
        folder = self.folder / "ros"
        shutil.rmtree(folder, ignore_errors=True)
        options = "--only-binary=:all:", "--no-binary=empy", "--prefix", str(folder)  # empy is plain Python
        return complaint_of([*self._installer.pip, *options, *_ROS_FOR_TESTS]) is None

    def _ask(self, expression: str) -> list[str]:
        """What the environment's own `importlib.metadata` says."""
        code = f"import json; from importlib import metadata; print(json.dumps({expression}))"
        return list(json.loads(subprocess.check_output([self.python, "-I", "-c", code])))


def _wanted_stamps() -> dict[str, str]:
    """What each step depends on. The editable install links file by file, so a new file outdates it."""
    pins = [(ROOT / name).read_text(encoding="utf-8") for name in ("pyproject.toml", "constraints.txt")]
    files = sorted(
        str(path)
        for folder in SOURCE_FOLDERS
        for pattern in ("*.py", "*.dotrack")
        for path in (ROOT / folder).rglob(pattern)
    )
    links = list((ROOT / "build").glob("__editable__*"))
    if not any(path.is_symlink() for folder in links for path in folder.glob("dotrack/*.py")):
        # Without symbolic links (Windows), the install holds copies or hard links, which an edit outdates.
        files += [str(Path(path).stat().st_mtime_ns) for path in files]
    libraries = _fingerprint(*pins)
    return {"libraries": libraries, "tests": libraries, "project": _fingerprint(*pins, *files, *map(str, links))}


def _fingerprint(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
