"""Open3D, which takes seconds to import and which some machines lack."""

import functools
import platform
import sys
from typing import Any

from dotrack.core.environment import import_optional, pip_command


@functools.cache
def open3d() -> Any:
    package = "open3d-cpu" if (sys.platform, platform.machine()) == ("linux", "x86_64") else "open3d"
    library = import_optional("open3d", f"scanning needs it, so run `{pip_command(package)}`")
    library.utility.set_verbosity_level(library.utility.VerbosityLevel.Error)
    return library
