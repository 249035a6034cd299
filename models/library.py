"""Finding a model by its file or its name: the user's library first, then the bundled models."""

import itertools
import os
import re
from pathlib import Path
from typing import Any, overload

import platformdirs

from dotrack.core.errors import InputError, about_file
from dotrack.models.model_file import Model, read_model, save_model
from dotrack.models.whole_files import write_whole

SUFFIX = ".dotrack"
BUNDLED = Path(__file__).parent / "bundled"
_FORBIDDEN = re.compile(r'^\.|[\\/:*?"<>|\x00-\x1f]')
"""In a file's name, on some system."""


def library_folder() -> Path:
    """Where the user's named models are. It may not exist yet."""
    return Path(os.environ.get("DOTRACK_LIBRARY") or platformdirs.user_data_path("dotrack", False) / "models")


def model_files() -> list[Path]:
    return [path for folder in (BUNDLED, library_folder()) for path in sorted(folder.glob(f"*{SUFFIX}"))]


def named_models() -> dict[str, Path]:
    return {path.stem: path for path in model_files()}


def is_bundled(path: Path) -> bool:
    return path.parent == BUNDLED


def free_name(name: str) -> str:
    """That name, or that with a number if a model has it."""
    taken, name = {each.lower() for each in named_models()}, _FORBIDDEN.sub("_", name)
    return next(
        each
        for each in itertools.chain([name], (f"{name}-{n}" for n in itertools.count(2)))
        if each.lower() not in taken
    )


def new_model_path(name: str) -> Path:
    """Where a new model of this name goes in the library, whose folder is made."""
    name = name.strip()
    if not name or _FORBIDDEN.search(name):
        raise InputError('a name must not be empty, begin with a dot, or hold any of \\ / : * ? " < > |')
    if free_name(name) != name:
        raise InputError(f"there is a model named {name} already; choose another name")
    with about_file(library_folder()):
        library_folder().mkdir(parents=True, exist_ok=True)
    return library_folder() / f"{name}{SUFFIX}"


def import_model(path: Path) -> Path:
    save_model(read_model(path), destination := new_model_path(free_name(path.stem)))
    return destination


def export_model(path: Path, destination: Path) -> None:
    with about_file(path):
        content = path.read_bytes()
    write_whole(destination, content)


def rename_model(path: Path, name: str) -> Path:
    if name == path.stem:
        return path
    destination = new_model_path(name)
    with about_file(path):
        return path.rename(destination)


@overload
def load_model(file_or_name: str | os.PathLike[str], kind: type[Model]) -> Model: ...
@overload
def load_model(file_or_name: str | os.PathLike[str], kind: None = None) -> Any: ...
def load_model(file_or_name: str | os.PathLike[str], kind: type | None = None) -> Any:
    """Load a `.dotrack` file, or a bundled or library model such as "kettle". A `kind` is the class that it must be."""
    return read_model(model_path(file_or_name), kind)


def model_path(file_or_name: str | os.PathLike[str]) -> Path:
    path, known = Path(file_or_name), named_models()
    if not path.is_file() and str(file_or_name) in known:
        return known[str(file_or_name)]
    if not path.exists():
        raise InputError(f"{path}: no such model file, and no model of that name (there are: {', '.join(known)})")
    return path
