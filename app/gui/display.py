"""Whether a window can open. Qt aborts the process when it cannot, so this is found out first, without importing it."""

import os
import subprocess
import sys

_PROBE = "from PyQt6.QtWidgets import QApplication; QApplication([])"


def is_visible() -> bool:
    """False where Qt is told to draw to no screen."""
    return os.environ.get("QT_QPA_PLATFORM", "") not in ("offscreen", "minimal")


def display_problem() -> str | None:
    """Why no window can open, or None."""
    if not sys.platform.startswith("linux"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display"
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode != 0:
        return "Qt cannot reach the display, or lacks the system libraries that `python3 run.py` installs"
    return None
