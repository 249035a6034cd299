"""Training a tracking model from a mesh file, as the library, the command line and the app all do it."""

import os
from dataclasses import dataclass
from pathlib import Path

from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.scanning.scan import Scan
from dotrack.core.tracking.appearance import ColouredPoints
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.shape_files.colours import read_colours
from dotrack.models.shapes import SHAPE_SUFFIXES, Shape, read_shape, warn_of_ambiguous_units
from dotrack.recordings.writers.files import check_writable
from dotrack.trainers.progress import OnProgress
from dotrack.trainers.tracking.colours import painted
from dotrack.trainers.tracking.settings import TrackingSettings
from dotrack.trainers.tracking.trainer import check_trackable, train_tracking_model


def train(
    mesh: Mesh | Scan | str | os.PathLike[str],
    *,
    units: str | None = None,
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> TrackingModel:
    """Train a tracking model from a mesh or point cloud file, a `Mesh` in metres or a `Scan`. Colours are kept.

    `units` are the file's: "m", "cm", "mm" or "in". By default they are as it declares, or are guessed from its size.
    `on_progress` is called several times a second, and may raise `CancelledError` to stop.
    """
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}")
    if isinstance(mesh, Mesh | Scan) and units not in (None, "m"):
        raise InputError(f"a {type(mesh).__name__} is always in metres; units are for files")
    if isinstance(mesh, Scan):
        return train_scan(mesh, "object", seed, on_progress)
    if isinstance(mesh, Mesh):
        return train_tracking_model(mesh, "object", TrackingSettings(seed=seed), on_progress)
    if not isinstance(mesh, str | os.PathLike):
        raise InputError(f"training takes a file's path or a `Mesh`, not a {type(mesh).__name__}")
    return train_shape(read_trainable(Path(mesh), units), seed, on_progress)


@dataclass(frozen=True, eq=False)
class Trainable:
    path: Path
    description: str
    mesh: Mesh
    """In metres."""
    coloured: ColouredPoints | None = None


def trainable(shape: Shape) -> Trainable:
    mesh = shape.surface()
    with about_file(shape.path):
        check_trackable(mesh)
        coloured = read_colours(shape.path)
    in_metres = coloured._replace(points=coloured.points * shape.metres_per_unit) if coloured else None
    return Trainable(shape.path, shape.describe(), mesh, in_metres)


def read_trainable(path: Path, units: str | None) -> Trainable:
    shape = read_shape(path, units)
    warn_of_ambiguous_units(shape)
    return trainable(shape)


def train_shape(shape: Trainable, seed: int, on_progress: OnProgress | None) -> TrackingModel:
    with about_file(shape.path):
        model = train_tracking_model(shape.mesh, shape.path.stem, TrackingSettings(seed=seed), on_progress)
    return painted(model, shape.coloured) if shape.coloured else model


def train_scan(scan: Scan, name: str, seed: int = 0, on_progress: OnProgress | None = None) -> TrackingModel:
    model = train_tracking_model(scan.mesh, name, TrackingSettings(seed=seed), on_progress)
    return (
        model
        if scan.colours is None
        else painted(model, ColouredPoints(scan.mesh.vertices, scan.colours.astype(float)))
    )


def check_destination(path: Path) -> None:
    """Fail now, and not after the training, where a model could not or should not be written."""
    with about_file(path):
        if path.suffix.lower() in SHAPE_SUFFIXES:
            raise InputError("that is the name of a mesh; end the model's name in .dotrack")
        check_writable(path)
