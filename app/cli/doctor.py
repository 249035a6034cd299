"""`dotrack doctor`."""

import ctypes
import platform
import sys
from collections.abc import Iterable, Iterator

import typer

from dotrack.app.cli.results_only import reserve_standard_output
from dotrack.app.startup.system_libraries import LIBRARIES
from dotrack.core.environment import import_optional, opencv_clash
from dotrack.core.errors import DotrackError
from dotrack.core.scanning.library import open3d

Finding = tuple[bool, str]
"""Whether it is in order, and what was found or what to do."""
_OPTIONAL_READERS = {"rosbags": "bags", "cascadio": "STEP and IGES", "OpenEXR": "EXR depth", "lzfse": "Record3D's .r3d"}


def doctor() -> None:
    """List the camera SDKs, cameras, libraries and OpenGL, and say how to mend what is missing."""
    from importlib.metadata import version

    reserve_standard_output()
    typer.echo(f"dotrack {version('dotrack')}, Python {platform.python_version()}, {platform.platform(terse=True)}")
    sections = {
        "System libraries": _libraries,  # first, as OpenCV does not load without them
        "Camera SDKs and cameras": _cameras,
        "Python packages": _packages,
        "Display and OpenGL": _display,
    }
    for title, check in sections.items():
        typer.echo(f"\n{title}")
        for is_fine, finding in check():
            typer.echo(f"  {'ok' if is_fine else 'missing':8} {finding}")


def _cameras() -> Iterable[Finding]:
    from dotrack.app.reports.camera_report import camera_findings

    return camera_findings()


def _packages() -> Iterator[Finding]:
    for module, purpose in _OPTIONAL_READERS.items():
        try:
            import_optional(module)
            yield True, f"{module}, for {purpose}"
        except DotrackError as error:
            yield False, f"for {purpose}: {error}"
    try:
        yield True, f"Open3D {open3d().__version__}, for scanning"
    except DotrackError as error:
        yield False, str(error)
    if clash := opencv_clash():
        yield False, clash


def _libraries() -> Iterator[Finding]:
    if not sys.platform.startswith("linux"):
        yield True, "none are needed on this system"
        return
    missing = [package for library, package in LIBRARIES.items() if not _loads(library)]
    if missing:
        yield False, f"on Debian or Ubuntu, run `sudo apt-get install {' '.join(missing)}`"
    else:
        yield True, f"all {len(LIBRARIES)} are installed"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _display() -> Iterator[Finding]:
    from dotrack.app.gui.display import display_problem, opengl_version

    if problem := display_problem():
        yield False, f"window: {problem}. Only the app needs one; over SSH, connect with -X"
        yield False, "OpenGL: it cannot be tried without a display"
        return
    yield True, "a window can open"
    found = opengl_version()
    remedy = (
        "update the graphics driver, or on Debian or Ubuntu run `sudo apt-get install libgl1-mesa-dri libglx-mesa0`"
    )
    yield bool(found), f"OpenGL {found}" if found else f"OpenGL, so the app has no 3D view; {remedy}"
