#!/usr/bin/env python3
"""Set dotrack up in .venv, then run it. Needs only the standard library.

python3 run.py                open the app on the demo
python3 run.py test           run the linter, the type checker, the import rules and the tests
python3 run.py test-oldest    run the tests on Python 3.10, with the lowest version of every library
python3 run.py ARGS...        the same as `dotrack ARGS...`
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

from bootstrap.environment import Environment
from bootstrap.steps import ROOT, quietly_succeeds, say
from bootstrap.system_packages import install_system_packages

OLDEST_PYTHON = (3, 10)


def run_checks(environment: Environment, pytest_arguments: list[str]) -> int:
    python = [str(environment.python), "-m"]
    static_checks = {
        "ruff check": [*python, "ruff", "check", "."],
        "ruff format": [*python, "ruff", "format", "--check", "."],
        "mypy": [*python, "mypy"],
        "mypy on the scripts": [*python, "mypy", "run.py", "bootstrap", "benchmarks", "docs/examples"],
        "import rules": [str(environment.program("lint-imports")), "--no-logo"],
    }
    # The types are written against the pinned versions' stubs.
    checks = {} if environment.lowest else static_checks
    # These checks leave a core idle, and each of pytest's processes would otherwise compile the same kernels.
    precompile = [*python, "dotrack.app.startup.precompile", "the tracker"]
    with subprocess.Popen(precompile, cwd=ROOT, stdout=subprocess.DEVNULL):
        failed = [name for name, command in checks.items() if not passes(name, command)]
    # pytest's processes fill the cores, and the libraries' idle threads would spin beside them.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1", OMP_WAIT_POLICY="passive")
    if not passes("pytest", [*python, "pytest", "--numprocesses=2", "--dist=loadfile", *pytest_arguments]):
        failed.append("pytest")
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


def passes(name: str, command: list[str]) -> bool:
    say(f"== {name}")
    return subprocess.call(command, cwd=ROOT) == 0


def run_dotrack(environment: Environment, arguments: list[str]) -> int:
    # Not `python -m`, which puts the current folder on the import path, where a user's `cv2.py` could be.
    command = [str(environment.program("dotrack")), *arguments]
    if os.name != "nt":
        os.execv(environment.python, [str(environment.python), *command])
    with subprocess.Popen(command) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the child got it too, and needs time to close its files
                continue


def find_oldest_python() -> str:
    """The one that runs this, one on the PATH, or pyenv's."""
    version = "{}.{}".format(*OLDEST_PYTHON)
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = sys.executable, shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")
    for python in map(str, filter(None, candidates)):
        if quietly_succeeds([python, "-c", f"import sys; assert sys.version_info[:2] == {OLDEST_PYTHON}"]):
            return python
    sys.exit(f"test-oldest needs Python {version}. Put python{version} on the PATH, or start run.py with it.")


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("dotrack needs Python {}.{} or newer, and this is {}.".format(*OLDEST_PYTHON, sys.version.split()[0]))
    command, *rest = arguments or ["demo"]
    for_tests = command in ("test", "test-oldest")
    if command == "test-oldest":
        environment = Environment(ROOT / ".venv-oldest", find_oldest_python(), lowest=True)
    else:
        environment = Environment(ROOT / ".venv")
    outdated = environment.outdated_steps(for_tests)
    if "libraries" in outdated or for_tests or command in ("demo", "gui"):
        install_system_packages(for_tests, needs_venv=not environment.python.exists())
    if outdated:
        environment.update(outdated)
    return run_checks(environment, rest) if for_tests else run_dotrack(environment, [command, *rest])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
