"""Finding a model by its file or its name: the user's library first, then the bundled models."""

import os
from pathlib import Path

import platformdirs

from dotrack.core.errors import InputError
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.tracking_file import read_model

SUFFIX = ".dotrack"
BUNDLED = Path(__file__).parent / "bundled"


def library_folder() -> Path:
    """Where the user's named models are. It may not exist yet."""
    return Path(os.environ.get("DOTRACK_LIBRARY") or platformdirs.user_data_path("dotrack", False) / "models")


def named_models() -> dict[str, Path]:
    return {path.stem: path for folder in (BUNDLED, library_folder()) for path in sorted(folder.glob(f"*{SUFFIX}"))}


def load_model(file_or_name: str | os.PathLike[str]) -> TrackingModel:
    """Load a `.dotrack` file, or a bundled or library model such as "kettle"."""
    path, known = Path(file_or_name), named_models()
    if not path.is_file() and str(file_or_name) in known:
        return read_model(known[str(file_or_name)])
    if not path.exists():
        raise InputError(f"{path}: no such model file, and no model of that name (there are: {', '.join(known)})")
    return read_model(path)
