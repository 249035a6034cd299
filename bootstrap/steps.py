"""Running the commands of the set-up. All their output goes to standard error, as standard output is for results."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(command: list[str]) -> bool:
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0


def complaint_of(command: list[str]) -> str | None:
    """Run it in silence. None if it succeeds, and otherwise what it printed."""
    try:
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except OSError as error:
        return str(error)
    return None if done.returncode == 0 else done.stdout.decode(errors="replace")


def quietly_succeeds(command: list[str]) -> bool:
    return complaint_of(command) is None
