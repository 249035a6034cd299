"""The marks for compiled code. Importing numba takes a quarter of a second, so it waits for a kernel's first call."""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")

PARTS: list[tuple[Callable[..., Any], dict[str, Any]]] = []
"""The functions that kernels call and numba does not know of yet, each with its options."""
_DISPATCHERS: dict[object, Any] = {}
_ENTRY_POINTS: dict[object, object] = {}
_LOCK = threading.Lock()


class Several(tuple[Item, ...]):
    """A tuple of like items, which a kernel takes at any length from 1 on without compiling anew.

    Compiled code has `len` and indices from 0 on. It is only for an `entry_point`, as the items' types are not checked.
    """

    __slots__ = ()


def kernel(function: Function) -> Function:
    """A compiled function that Python calls, and compiled code cannot. It is cached on disk."""

    @functools.wraps(function)
    def call(*arguments: object, **named: object) -> object:
        return dispatcher_of(call)(*arguments, **named)

    return cast(Function, call)


def jitted(function: Function) -> Function:
    """A part of a kernel. Called from Python, it runs as Python."""
    PARTS.append((function, {}))
    return function


def inlined(function: Function) -> Function:
    """A small part of a kernel's inner loop, which must not cost a call."""
    PARTS.append((function, {"forceinline": True}))
    return function


def generic(function: Function) -> Function:
    """A part of a kernel that takes functions as arguments. It is pasted into each caller, which keeps it cacheable."""
    PARTS.append((function, {"inline": "always"}))
    return function


def entry_point(function: Function, *example: object) -> Function:
    """A kernel for arguments of just the first example's types, without numba's check of them on every call.

    That check can cost more than a short kernel. Nothing then stops a wrong type, so use it only on arrays of your own.
    """
    if function not in _ENTRY_POINTS:
        from dotrack.core.compiler.dispatchers import compiled_for

        _ENTRY_POINTS[function] = compiled_for(dispatcher_of(function), example)
    return cast(Function, _ENTRY_POINTS[function])


def dispatcher_of(function: Any) -> Any:
    """numba's, for a kernel."""
    if function not in _DISPATCHERS:
        from dotrack.core.compiler.dispatchers import new_dispatcher

        with _LOCK:  # threads that ask at once must get the same one, or each would compile
            if function not in _DISPATCHERS:
                _DISPATCHERS[function] = new_dispatcher(function.__wrapped__, PARTS)
    return _DISPATCHERS[function]


def core_count() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
