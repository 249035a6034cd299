"""The Debian and Ubuntu packages that the window and the tests need."""

from __future__ import annotations

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

from bootstrap.steps import ROOT, quietly_succeeds, say, succeeds

LIBRARIES: dict[str, str] = runpy.run_path(str(ROOT / "app" / "startup" / "system_libraries.py"))["LIBRARIES"]
TEST_LIBRARIES = {"libfreenect.so.0.5": "libfreenect0.5"}  # it holds fakenect too
TEST_PROGRAMS = {"Xvfb": "xvfb", "xauth": "xauth", "git": "git"}


def install_system_packages(for_tests: bool, needs_venv: bool) -> None:
    """Install what is missing. Failure is not fatal: only the window and the tests need it."""
    if not sys.platform.startswith("linux") or not shutil.which("apt-get"):
        return
    missing = missing_packages(for_tests, needs_venv)
    if not missing:
        return
    say(f"System packages are missing: {' '.join(missing)}")
    prefix = root_prefix()
    if prefix is not None:
        apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        succeeds([*apt, "update"])  # one broken source fails this, yet the install may still work
        if succeeds([*apt, "install", "-y", "--no-install-recommends", *missing]):
            return
    sudo = "" if prefix == [] else "sudo "
    say(f"To install them, run:\n  {sudo}apt-get update && {sudo}apt-get install -y {' '.join(missing)}")


def missing_packages(for_tests: bool, needs_venv: bool) -> list[str]:
    ldconfig = shutil.which("ldconfig") or "/sbin/ldconfig"
    known = subprocess.run([ldconfig, "-p"], capture_output=True, text=True).stdout.split()
    wanted = LIBRARIES | (TEST_LIBRARIES if for_tests else {})
    missing = [package for library, package in wanted.items() if library not in known]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if needs_venv and not quietly_succeeds([sys.executable, "-c", "import ensurepip"]):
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
