"""How numba compiles dotrack.

Compiled code runs without numba's memory runtime, so it cannot allocate (the compiler refuses) and counts no
references. Callers pass the buffers in. Kernels release the GIL, and parallel work is plain threads.
"""

import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_CORE = Path(__file__).resolve().parent
_OPTIONS = {
    # Everything that lets sums vectorise, but not "nnan" or "ninf": depth images do hold NaN and infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "_nrt": False,
}
_ENTRY_POINTS: dict[object, object] = {}


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """numba's own first imports all of its compiler, and SciPy. That takes half a second, and loading needs neither."""

    def load_overload(self, signature: object, context: object) -> object:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It is cached on disk."""
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(Path(inspect.getfile(function)).resolve().parent))
    try:
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        dispatcher._cache = _LeanCache(function)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = users_choice


def jitted(function: Function) -> Function:
    """A part of a kernel. Called from Python, it runs as Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small part of a kernel's inner loop, which must not cost a call."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """A part of a kernel that takes functions as arguments. It is pasted into each caller, which keeps it cacheable."""
    return cast(Function, register_jitable(inline="always", **_OPTIONS)(function))


def entry_point(function: Function, *example: object) -> Function:
    """A kernel for arguments of just the first example's types, without numba's check of them on every call.

    That check can cost more than a short kernel. Nothing then stops a wrong type, so use it only on arrays of your own.
    """
    if function not in _ENTRY_POINTS:
        _ENTRY_POINTS[function] = cast(Any, function).compile(tuple(map(numba.typeof, example)))
    return cast(Function, _ENTRY_POINTS[function])


def core_count() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cache_folder(package: Path) -> Path:
    """Where the kernels of the source files in this folder are kept. A problem's sub-folders share one."""
    layers = _CORE, _CORE.with_name("trainers")
    problem = next((folder for folder in (package, *package.parents) if folder.parent in layers), package)
    return _cache_folder(problem, numba.config.CACHE_DIR)


@functools.cache
def _cache_folder(package: Path, users_choice: str) -> Path:
    """A folder named after all the code that a kernel of this package can call.

    numba itself watches only the kernel's own file, so an upgrade that changed a callee would run stale code.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    # A problem's folders in core/ and trainers/ have the same name, and call into no other problem's.
    sources = {*_CORE.glob("*.py"), *package.glob("*.py")}
    sources.update(*((_CORE / name).rglob("*.py") for name in ("geometry", package.name)))
    for source in sorted(sources):
        digest.update(source.read_bytes())
    default = _CORE / "__pycache__" if os.access(_CORE, os.W_OK) else platformdirs.user_cache_path("dotrack")
    return Path(users_choice or default) / f"kernels-{digest.hexdigest()[:16]}"
