"""Writing a model: with the colours that tracking has learned, and never over another object's."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dotrack.app.reports.colour_report import describe_colours
from dotrack.app.results.overwriting import Claims
from dotrack.core.arrays import Floats32
from dotrack.core.errors import InputError
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.archive import DamagedError
from dotrack.models.library import SUFFIX, is_bundled, model_files, model_path
from dotrack.models.model_file import KINDS, read_model, save_model

_SAME_SHAPE = 0.02
"""Of its longest side: how far a light copy of a mesh may lie from it."""


def claim_model_files(
    claims: Claims, paths: Sequence[Path], names: Sequence[str], models: Sequence[TrackingModel], with_colour: bool
) -> None:
    """Before the run, so that what it learns is not lost. `names` are what the `models` were loaded by."""
    if paths and len(paths) != len(models):
        raise InputError(f"give one --save-model per model, or none: {len(models)}, not {len(paths)}")
    if paths and not with_colour:
        raise InputError("--save-model keeps the colours that were learned, and with --no-colour there are none")
    for path, name, model in zip(paths, names, models, strict=False):
        _check_model_file(path, model)
        claims.file(path, is_model=True, but_for=model_path(name))


def save_colours(model: TrackingModel, path: Path) -> str:
    """Returns what to tell the user."""
    _check_model_file(path, model)
    if not (model.appearance and model.appearance.seen_share):
        return f"{path} was not written: {model.name} was never tracked surely in a frame with colour."
    save_model(model, path)
    return f"Wrote {path}. Colours: {describe_colours(model)}."


def check_retraining(path: Path, kind: str, shape: Path | None, mesh: Mesh | None = None) -> None:
    """A new model may replace one of its own kind and object: by the name of the shape's file, or by its `mesh`.

    That may have another size, as wrong units are mended by training again.
    """
    if (old := _model_at(path)) is None:
        return
    if (old_kind := KINDS[type(old)].name) != kind:
        raise InputError(f"{path}: that is a {old_kind} model; delete it, or choose another name")
    if shape is None or shape.stem.lower() == path.stem.lower():
        return
    if not (isinstance(old, TrackingModel) and mesh and _is_copy(old.mesh, mesh)):
        raise InputError(f"{path}: that may be another object's model; delete it, or choose another name")


def _check_model_file(path: Path, model: TrackingModel) -> None:
    from dotrack.training import check_destination

    if path.suffix.lower() != SUFFIX:
        raise InputError(f"{path}: a model's name must end in {SUFFIX}")
    if path.resolve() in (each.resolve() for each in model_files() if is_bundled(each)):
        raise InputError(f"{path}: bundled models stay as they are; give another file")
    check_destination(path)
    old = _model_at(path)
    if old is not None and not (isinstance(old, TrackingModel) and np.array_equal(_vertices(old), _vertices(model))):
        raise InputError(f"{path}: that is not {model.name}'s model; delete it, or choose another name")


def _vertices(model: TrackingModel) -> Floats32:
    """As a file keeps them."""
    return model.mesh.vertices.astype(np.float32)


def _model_at(path: Path) -> object | None:
    """None where nothing would be lost. Raises an error for a file that is no model."""
    try:
        return read_model(path) if path.is_file() and path.stat().st_size else None
    except DamagedError:
        return None
    except InputError as error:
        if path.suffix.lower() == SUFFIX and not zipfile.is_zipfile(path):
            return None
        raise InputError(f"{path}: it exists, and is no model that could be replaced; choose another name") from error


def _is_copy(light: Mesh, mesh: Mesh) -> bool:
    from scipy.spatial import KDTree  # slow to import

    rng, ratio = np.random.default_rng(0), mesh.extent.max() / light.extent.max()
    gaps = KDTree(mesh.sample(200_000, rng)[0]).query(ratio * light.sample(2000, rng)[0])[0]
    return bool(
        max(np.quantile(gaps, 0.99), *abs(ratio * light.extent - mesh.extent)) < _SAME_SHAPE * mesh.extent.max()
    )
