"""Training for registration, camera pose and denoising, from files or arrays."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, get_args

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.denoising.denoise import white_of
from dotrack.core.denoising.model import DenoisingModel, Noise
from dotrack.core.environment import pip_command
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.pnp.model import PnpModel
from dotrack.core.registration.model import RegistrationModel
from dotrack.models.shapes import read_shape
from dotrack.recordings.images import COLOUR_SUFFIXES, read_image
from dotrack.recordings.readers.file_names import images_in
from dotrack.trainers.denoising import trainer as denoising
from dotrack.trainers.pnp import trainer as pnp
from dotrack.trainers.progress import OnProgress
from dotrack.trainers.registration import settings as registration
from dotrack.trainers.registration.trainer import train_registration_model

Preset = Literal["default", "paper"]

FREE_IMAGES = "brick", "camera", "chelsea", "coffee", "grass", "gravel", "astronaut", "rocket"
"""Those of scikit-image's samples that are CC0 or in the public domain."""
_MOST_IMAGES, _LARGEST_CROP = 200, 1024

_log = logging.getLogger(__name__)


def train_registration(
    shape: Mesh | Array | str | os.PathLike[str],
    *,
    preset: Preset = "default",
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> RegistrationModel:
    """Train on a shape file, a `Mesh`, or (N, 3) or (N, 2) points. Scenes must then be in the same units."""
    _check(preset, seed)
    if isinstance(shape, str | os.PathLike):
        read = read_shape(Path(shape))
        with about_file(shape):
            return _registration(
                Mesh(read.points, read.triangles) if len(read.triangles) else read.points,
                read.path.stem,
                preset,
                seed,
                on_progress,
            )
    return _registration(shape if isinstance(shape, Mesh) else np.asarray(shape), "shape", preset, seed, on_progress)


def _registration(
    shape: Mesh | Array, name: str, preset: Preset, seed: int, on_progress: OnProgress | None
) -> RegistrationModel:
    if not isinstance(shape, Mesh) and shape.shape[1:] not in ((2,), (3,)):
        raise InputError(f"the points must be (N, 3) or (N, 2), not {shape.shape}")
    recipe = registration.PRESETS[preset, 3 if isinstance(shape, Mesh) else shape.shape[1]]
    return train_registration_model(shape, name, recipe, seed, on_progress)


def train_pnp(*, preset: Preset = "default", seed: int = 0, on_progress: OnProgress | None = None) -> PnpModel:
    """It learns from synthetic scenes alone."""
    _check(preset, seed)
    return pnp.train_pnp_model(pnp.PRESETS[preset], seed, on_progress)


def train_denoising(
    images: Iterable[Array] | str | os.PathLike[str] | None,
    noise: Noise = "mixed",
    *,
    preset: Preset = "default",
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> DenoisingModel:
    """Train on clean images, or a folder of them. None stands for those that the bundled models learned from."""
    _check(preset, seed)
    if noise not in get_args(Noise):
        raise InputError(f"the noise must be one of {', '.join(get_args(Noise))}, not {noise!r}")
    arrays = (
        _free_images()
        if images is None
        else _read_folder(Path(images))
        if isinstance(images, str | os.PathLike)
        else images
    )
    grey = [_grey(np.asarray(image)) for image in arrays]
    return denoising.train_denoising_model(grey, noise, denoising.preset(preset, noise), seed, on_progress)


def _check(preset: str, seed: int) -> None:
    if preset not in get_args(Preset) or seed < 0:
        raise InputError(f"the preset must be default or paper and the seed not negative, not {preset!r} and {seed}")


def _free_images() -> Iterable[Array]:
    try:
        from skimage import data
    except ImportError as error:
        remedy = pip_command("scikit-image")
        raise InputError(f"name a folder of images, or run `{remedy}` to use its free ones") from error
    return (getattr(data, name)() for name in FREE_IMAGES)


def _read_folder(folder: Path) -> Iterable[Array]:
    """An unreadable file is passed over with a warning."""
    paths = images_in(folder, COLOUR_SUFFIXES)
    if not paths:
        raise InputError(f"{folder}: it holds no images ({' '.join(COLOUR_SUFFIXES)})")
    for path in paths[:: 1 + (len(paths) - 1) // _MOST_IMAGES]:
        try:
            yield read_image(path, cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH)
        except InputError as error:
            _log.warning("Left out %s", error)


def _grey(image: Array) -> Floats32:
    """From 0 to 1. Only the middle of a large one is kept, which bounds the memory."""
    if image.ndim not in (2, 3):
        raise InputError("denoising learns from a folder, or from a list of images as arrays")
    top, left = (max(side - _LARGEST_CROP, 0) // 2 for side in image.shape[:2])
    crop = image[top : top + _LARGEST_CROP, left : left + _LARGEST_CROP]
    grey = crop if crop.ndim == 2 else crop[:, :, :3] @ (0.299, 0.587, 0.114) if crop.shape[2] >= 3 else crop[:, :, 0]
    return np.asarray(grey / white_of(image), np.float32).clip(0, 1)
