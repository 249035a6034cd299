"""Finding a model by its file or its name: the user's library first, then the bundled models."""

import os
from pathlib import Path
from typing import Any, overload

import platformdirs

from dotrack.core.errors import InputError
from dotrack.models.model_file import Model, read_model

SUFFIX = ".dotrack"
BUNDLED = Path(__file__).parent / "bundled"


def library_folder() -> Path:
    """Where the user's named models are. It may not exist yet."""
    return Path(os.environ.get("DOTRACK_LIBRARY") or platformdirs.user_data_path("dotrack", False) / "models")


def named_models() -> dict[str, Path]:
    return {path.stem: path for folder in (BUNDLED, library_folder()) for path in sorted(folder.glob(f"*{SUFFIX}"))}


@overload
def load_model(file_or_name: str | os.PathLike[str], kind: type[Model]) -> Model: ...
@overload
def load_model(file_or_name: str | os.PathLike[str], kind: None = None) -> Any: ...
def load_model(file_or_name: str | os.PathLike[str], kind: type | None = None) -> Any:
    """Load a `.dotrack` file, or a bundled or library model such as "kettle". A `kind` is the class that it must be."""
    path, known = Path(file_or_name), named_models()
    if not path.is_file() and str(file_or_name) in known:
        return read_model(known[str(file_or_name)], kind)
    if not path.exists():
        raise InputError(f"{path}: no such model file, and no model of that name (there are: {', '.join(known)})")
    return read_model(path, kind)
