"""Whether a window can open. Qt aborts the process when it cannot, so this is found out first, without importing it."""

import importlib.util
import os
import subprocess
import sys

from dotrack.core.environment import pip_command

_PACKAGES = "PyQt6", "pyqtgraph", "qtawesome"
_PROBE = "from PyQt6.QtWidgets import QApplication; QApplication([])"
_OPENGL_PROBE = """
from PyQt6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext
application, surface, context = QGuiApplication([]), QOffscreenSurface(), QOpenGLContext()
surface.create()
assert context.create() and context.makeCurrent(surface)
print("%d.%d" % context.format().version())
"""


def is_visible() -> bool:
    """False where Qt is told to draw to no screen."""
    return os.environ.get("QT_QPA_PLATFORM", "") not in ("offscreen", "minimal")


def display_problem() -> str | None:
    """Why no window can open, or None."""
    if not all(map(importlib.util.find_spec, _PACKAGES)):
        return f"Qt is not installed; run `{pip_command('--prefer-binary', *_PACKAGES, 'PyOpenGL')}`"
    if not sys.platform.startswith("linux"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display"
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode != 0:
        return "Qt cannot reach the display, or lacks the system libraries that `python3 run.py` installs"
    return None


def opengl_version() -> str | None:
    """Such as "4.5"; None where there is no working OpenGL. A bad driver crashes, so another process asks."""
    if not is_visible():
        return None
    probe = subprocess.run([sys.executable, "-c", _OPENGL_PROBE], capture_output=True, text=True)
    return probe.stdout.strip() if probe.returncode == 0 else None
