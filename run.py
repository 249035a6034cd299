#!/usr/bin/env python3
"""Set dotrack up in .venv, then run it. Needs only the standard library.

python3 run.py            open the app on the demo
python3 run.py test       run the linter, the type checker, the import rules and the tests
python3 run.py ARGS...    the same as `dotrack ARGS...`
"""

from __future__ import annotations

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SOURCE_FOLDERS = ("api", "app", "cameras", "core", "models", "recordings", "trainers")
OLDEST_PYTHON = (3, 11)

LIBRARIES: dict[str, str] = runpy.run_path(str(ROOT / "app" / "system_libraries.py"))["LIBRARIES"]
TEST_LIBRARIES = {"libfreenect.so.0.5": "libfreenect0.5"}  # it holds fakenect too
TEST_PROGRAMS = {"Xvfb": "xvfb", "xauth": "xauth", "git": "git"}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(command: list[str]) -> bool:
    """Run a set-up step. Its output goes to standard error, as standard output is for results."""
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0


def quietly_succeeds(command: list[str]) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def missing_packages(for_tests: bool) -> list[str]:
    """The Debian packages that this machine lacks."""
    ldconfig = shutil.which("ldconfig") or "/sbin/ldconfig"
    known = subprocess.run([ldconfig, "-p"], capture_output=True, text=True).stdout.split()
    wanted = LIBRARIES | (TEST_LIBRARIES if for_tests else {})
    missing = [package for library, package in wanted.items() if library not in known]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if not PYTHON.exists() and not quietly_succeeds([sys.executable, "-c", "import ensurepip"]):
        missing.append(f"python3.{sys.version_info.minor}-venv")
    if for_tests:
        missing += [package for program, package in TEST_PROGRAMS.items() if not shutil.which(program)]
    return missing


def root_prefix() -> list[str] | None:
    """What to put before a command to run it as root, or None where that is not allowed."""
    if os.geteuid() == 0:
        return []
    if quietly_succeeds(["sudo", "-n", "true"]):
        return ["sudo"]
    may_ask_for_password = shutil.which("sudo") and sys.stdin.isatty()
    return ["sudo"] if may_ask_for_password and succeeds(["sudo", "-v"]) else None


def install_system_packages(for_tests: bool) -> None:
    """Install what is missing on Debian or Ubuntu. Failure is not fatal: only the window and the tests need it."""
    if not sys.platform.startswith("linux") or not shutil.which("apt-get"):
        return
    missing = missing_packages(for_tests)
    if not missing:
        return
    say(f"System packages are missing: {' '.join(missing)}")
    prefix = root_prefix()
    if prefix is not None:
        apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        succeeds([*apt, "update"])  # one broken source fails this, yet the install may still work
        if succeeds([*apt, "install", "-y", "--no-install-recommends", *missing]):
            return
    say(f"To install them, run:\n  sudo apt-get update && sudo apt-get install -y {' '.join(missing)}")


def fingerprint(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def wanted_stamps() -> dict[str, str]:
    """What each install step depends on. The editable install links file by file, so a new file outdates it."""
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
    return {"dependencies": fingerprint(*pins), "project": fingerprint(*pins, *files, *map(str, links))}


def outdated_steps() -> list[str]:
    stamps = {step: VENV / f"{step}.stamp" for step in ("dependencies", "project")}
    wanted = wanted_stamps()
    return [
        step
        for step, stamp in stamps.items()
        if not (PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted[step])
    ]


def install_environment(with_dependencies: bool) -> None:
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if with_dependencies:
        say("Installing dotrack and its libraries into .venv. This takes a minute or two, once.")
        usable = quietly_succeeds([*pip, "--version"])
        if not usable and not succeeds([sys.executable, "-m", "venv", "--clear", str(VENV)]):
            sys.exit("Could not make .venv; the cause is above.")
        target = ["--constraint", "constraints.txt", "--editable", ".[dev]"]
    else:
        target = ["--no-deps", "--no-build-isolation", "--editable", "."]
    # Strict mode lays the folders out as a real `dotrack` package, which mypy and import-linter can follow.
    if not succeeds([*pip, "install", "--quiet", "--config-settings", "editable_mode=strict", *target]):
        sys.exit("Could not install the libraries; the cause is above. Run this again to retry.")
    for step, stamp in wanted_stamps().items():
        (VENV / f"{step}.stamp").write_text(stamp)


def run_checks(pytest_arguments: list[str]) -> int:
    python = [str(PYTHON), "-m"]
    checks = {
        "ruff check": [*python, "ruff", "check", "."],
        "ruff format": [*python, "ruff", "format", "--check", "."],
        "mypy": [*python, "mypy"],
        "mypy on the scripts": [*python, "mypy", "run.py", "benchmarks", "docs/examples"],
        "import rules": [str(PYTHON.with_name("lint-imports")), "--no-logo"],
        "pytest": [*python, "pytest", "--numprocesses=2", "--dist=loadfile", *pytest_arguments],
    }
    failed = []
    for name, command in checks.items():
        say(f"== {name}")
        if subprocess.call(command, cwd=ROOT) != 0:
            failed.append(name)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


def run_dotrack(arguments: list[str]) -> int:
    # -P keeps the current folder off the import path, where a user's `core` or `app` could be.
    command = [str(PYTHON), "-P", "-m", "dotrack", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    with subprocess.Popen(command) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the child got it too, and needs time to close its files
                continue


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"dotrack needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    arguments = arguments or ["demo"]
    outdated = outdated_steps()
    if "dependencies" in outdated or arguments[0] in ("demo", "gui", "test"):
        install_system_packages(for_tests=arguments[0] == "test")
    if outdated:
        install_environment(with_dependencies="dependencies" in outdated)
    return run_checks(arguments[1:]) if arguments[0] == "test" else run_dotrack(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
