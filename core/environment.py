"""The Python that dotrack runs in: starting another like it, and what to type to install a package into it."""

import functools
import importlib
import importlib.util
import logging
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from dotrack.core.errors import DotrackError, InputError, warnings_ignored

# The child takes this process's import path, and so not its own first entry: the user's folder, with any `core` in it.
_RUN_MODULE = "import sys; sys.path[:] = {path!r}; import runpy; runpy.run_module({module!r}, run_name='__main__')"
_EXTRAS = {"open3d": ("scan", "scanning"), "cascadio": ("cad", "reading STEP and IGES")}
"""By module: the extra of pyproject.toml that brings it, and what for."""


def module_command(module: str, *arguments: str) -> list[str]:
    """Runs a module in a new process, which imports just what this one would."""
    code = _RUN_MODULE.format(path=[str(entry) for entry in sys.path], module=module)
    return [sys.executable, "-c", code, *arguments]


def pip_command(*arguments: str) -> str:
    """`pip install ...` for this very environment. A bare `pip` is another's, unless the user has activated it."""
    has_pip = importlib.util.find_spec("pip") is not None
    installer = (
        [sys.executable, "-m", "pip", "install"] if has_pip else ["uv", "pip", "install", "--python", sys.executable]
    )
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)([*installer, *arguments])


def import_optional(module: str, remedy: str | None = None, error_type: type[DotrackError] = InputError) -> Any:
    """Import a package that some machines lack, or raise an error that ends with the remedy."""
    try:
        with warnings_ignored():
            return importlib.import_module(module)
    except Exception as error:  # a binding that is built for other libraries raises every kind
        absent = isinstance(error, ModuleNotFoundError) and error.name == module
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        problem = "is not installed" if absent else f"cannot be loaded ({cause})"
        raise error_type(f"{module} {problem}; {remedy or _remedy(module, absent)}") from error


def _remedy(module: str, is_absent: bool) -> str:
    if module not in _EXTRAS:
        return f"run `{pip_command(module) if is_absent else pip_command('--force-reinstall', module)}`"
    extra, purpose = _EXTRAS[module]
    if not is_absent:
        return f"{purpose} needs it, and `dotrack doctor` lists the system libraries that are missing"
    return f"{purpose} needs dotrack's extra `{extra}`, so run `{pip_command(f'dotrack[{extra}]')}`"


def opencv_clash() -> str | None:
    """Every OpenCV package owns the folder `cv2`, so installing dotrack's takes the contrib modules from another."""
    found = importlib.util.find_spec("cv2")
    packages = Path(found.origin).parent.parent if found and found.origin else Path()
    theirs = next(packages.glob("opencv_contrib_*.dist-info"), None)
    if theirs is None or "ximgproc" in importlib.import_module("cv2").getBuildInformation():
        return None
    name, _, version = theirs.name.removesuffix(".dist-info").partition("-")
    name = name.replace("_", "-")
    remedy = pip_command("--force-reinstall", "--no-deps", f"{name}=={version}")
    return f"opencv-python has overwritten your {name}, whose contrib modules are gone. To get it back, run `{remedy}`"


@functools.cache
def warn_of_opencv_clash() -> None:
    if clash := opencv_clash():
        logging.getLogger(__name__).warning("%s.", clash)
