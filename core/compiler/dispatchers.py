"""numba's side of the decorators in `compiled.py`.

Compiled code runs without numba's memory runtime, so it cannot allocate (the compiler refuses) and counts no
references. Callers pass the buffers in. Kernels release the GIL, and parallel work is plain threads.
"""

import importlib
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from dotrack.core.compiler import several  # noqa: F401
from dotrack.core.compiler.cache import LeanCache
from dotrack.core.compiler.linking import KernelCompiler

_OPTIONS = {
    # Everything that lets sums vectorise, but not "nnan" or "ninf": depth images do hold NaN and infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "_nrt": False,
}

Part = tuple[Callable[..., Any], dict[str, Any]]
"""A function that kernels call, and its further options."""


def new_dispatcher(function: Callable[..., Any], parts: list[Part]) -> Any:
    """`parts` may still grow. numba learns of them only if it has to compile, and the list is then emptied."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = LeanCache(function, lambda: teach(parts))
    return dispatcher


def compiled_for(dispatcher: Any, example: tuple[object, ...]) -> Any:
    return dispatcher.compile(tuple(map(numba.typeof, example)))


def teach(parts: list[Part]) -> None:
    """Those, and the lanes."""
    importlib.import_module("dotrack.core.compiler.lane_functions")
    while parts:
        function, options = parts.pop()
        register_jitable(**options, **_OPTIONS)(function)
