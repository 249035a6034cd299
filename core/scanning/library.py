"""Open3D, which takes seconds to import and which some machines lack."""

import functools
from typing import Any

from dotrack.core.environment import import_optional


@functools.cache
def open3d() -> Any:
    library = import_optional("open3d")
    library.utility.set_verbosity_level(library.utility.VerbosityLevel.Error)
    return library
