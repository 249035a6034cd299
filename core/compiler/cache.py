"""Where compiled kernels are kept, and how they are loaded."""

import functools
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
import platformdirs
from llvmlite import binding, ir
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_CORE = Path(__file__).resolve().parents[1]


class _Locator(NamedTuple):
    """numba's own take no read-only folder, which a container's image may have filled when it was built."""

    folder: Path
    line: int

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        package = Path(file).resolve().parent
        return cls(cache_folder(package) / package.name, function.__code__.co_firstlineno)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_disambiguator(self) -> str:
        return str(self.line)

    def get_source_stamp(self) -> int:
        """The folder's name vouches for the source, and a file's time does not survive in an image."""
        return 0


class _MachineCodeOnly(CompileResultCacheImpl):  # type: ignore[misc]
    """numba also keeps bitcode, to inline into callers. A kernel has none, and parsing that is half of the loading."""

    _locator_classes = (_Locator,)

    def reduce(self, result: Any) -> Any:
        match super().reduce(result):
            case ((name, "object", (machine_code, bitcode)), *rest):
                return (name, "object", (machine_code, _names_only(bitcode))), *rest
            case unknown_layout:
                return unknown_layout


def _names_only(bitcode: bytes) -> bytes:
    """A module that defines the same symbols, which is how numba knows what the machine code holds."""
    whole, stub = binding.parse_bitcode(bitcode), ir.Module()
    for symbol in (*whole.functions, *whole.global_variables):
        if not (symbol.is_declaration or symbol.linkage.name in ("internal", "private")):
            ir.GlobalVariable(stub, ir.IntType(8), symbol.name).initializer = ir.IntType(8)(0)
    return bytes(binding.parse_assembly(str(stub)).as_bitcode())


class LeanCache(FunctionCache):  # type: ignore[misc]
    """numba's own first imports all of its compiler, and SciPy. That takes half a second, and loading needs neither."""

    _impl_class = _MachineCodeOnly

    def __init__(self, function: Callable[..., Any], before_compiling: Callable[[], None]) -> None:
        self._before_compiling = before_compiling
        super().__init__(function)

    def load_overload(self, signature: object, context: object) -> object:
        loaded = None
        with suppress(OSError):
            loaded = self._load_overload(signature, context)
        if loaded is None:
            self._before_compiling()
        return loaded

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_of_no_cache(str(error.strerror).lower())


@functools.cache
def _warn_of_no_cache(cause: str) -> None:
    logging.getLogger(__name__).warning(
        "Compiled code cannot be kept (%s), so every run compiles anew. Set NUMBA_CACHE_DIR to a folder that can be "
        "written.",
        cause,
    )


def can_be_written(folder: Path) -> bool:
    """Or be made."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)  # noqa: PTH112


def cache_folder(package: Path) -> Path:
    """Where the kernels of the source files in this folder are kept. A problem's sub-folders share one."""
    layers = _CORE, _CORE.with_name("trainers")
    problem = next((folder for folder in (package, *package.parents) if folder.parent in layers), package)
    return _cache_folder(problem, os.environ.get("NUMBA_CACHE_DIR", ""))


@functools.cache
def _cache_folder(package: Path, users_choice: str) -> Path:
    """A folder named after all the code that a kernel of this package can call.

    numba itself watches only the kernel's own file, so an upgrade that changed a callee would run stale code.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    # A problem's folders in core/ and trainers/ have the same name, and call into no other problem's.
    sources = {*_CORE.glob("*.py"), *package.glob("*.py")}
    sources.update(*((_CORE / name).rglob("*.py") for name in ("compiler", "geometry", package.name)))
    for source in sorted(sources):
        digest.update(source.read_bytes())
    places = [Path(users_choice)] if users_choice else [_CORE / "__pycache__", platformdirs.user_cache_path("dotrack")]
    folders = [place / f"kernels-{digest.hexdigest()[:16]}" for place in places]
    return max(folders, key=lambda folder: (can_be_written(folder), os.path.isdir(folder)))  # noqa: PTH112
