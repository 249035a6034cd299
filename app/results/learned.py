"""Saving a model with the colours that tracking has learned."""

from collections.abc import Sequence
from pathlib import Path

from dotrack.app.reports.colour_report import describe_colours
from dotrack.core.errors import InputError
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.library import SUFFIX, is_bundled, model_files
from dotrack.models.model_file import save_model


def check_model_files(paths: Sequence[Path], model_count: int, with_colour: bool) -> None:
    """Before the run, so that what it learns is not lost."""
    if paths and len(paths) != model_count:
        raise InputError(f"give one --save-model per model, or none: {model_count}, not {len(paths)}")
    if paths and not with_colour:
        raise InputError("--save-model keeps the colours that were learned, and with --no-colour there are none")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("each --save-model needs a file of its own")
    for path in paths:
        _check_model_file(path)


def save_colours(model: TrackingModel, path: Path) -> str:
    """Returns what to tell the user."""
    _check_model_file(path)
    if not (model.appearance and model.appearance.seen_share):
        return f"{path} was not written: {model.name} was never tracked surely in a frame with colour."
    save_model(model, path)
    return f"Wrote {path}. Colours: {describe_colours(model)}."


def _check_model_file(path: Path) -> None:
    from dotrack.training import check_destination

    if path.suffix.lower() != SUFFIX:
        raise InputError(f"{path}: a model's name must end in {SUFFIX}")
    if path.resolve() in (each.resolve() for each in model_files() if is_bundled(each)):
        raise InputError(f"{path}: bundled models stay as they are; give another file")
    check_destination(path)
