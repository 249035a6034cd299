"""Camera pose and denoising with the bundled models, as the library offers them."""

import functools
import os
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.denoising.denoise import Denoised, restore
from dotrack.core.denoising.holes import DEFAULT_MAX_HOLE
from dotrack.core.denoising.model import DenoisingModel, Noise
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import lengths
from dotrack.core.geometry.lens import Lens
from dotrack.core.pnp.model import PnpModel
from dotrack.core.pnp.photograph import match_features
from dotrack.core.pnp.solve import DEFAULT_THRESHOLD, CameraPose, Method, solve
from dotrack.models.library import BUNDLED, SUFFIX
from dotrack.models.model_file import read_model
from dotrack.recordings.lens_fit import fitted
from dotrack.recordings.source import Frame

_FEWEST_FEATURES = 8


def solve_pnp(
    pixels: ArrayLike,
    points: ArrayLike,
    intrinsics: Lens | Intrinsics | ArrayLike,
    *,
    method: Method = "do+ransac",
    threshold: float = DEFAULT_THRESHOLD,
    model: PnpModel | None = None,
) -> CameraPose:
    """The pose of the camera that sees the (N, 3) points at the (N, 2) pixels. Nine matches in ten may be wrong.

    `intrinsics` may be a 3x3 matrix, or a `Lens` with distortion. `threshold` is the error, in pixels, up to which a
    match is an inlier.
    """
    if not isinstance(model, PnpModel | None):
        raise InputError("camera pose needs a pnp model, or none for the bundled one")
    return solve(model or _bundled_pnp(), pixels, points, _as_lens(intrinsics), method, threshold)


def match_photograph(reference: Frame, photograph: Array) -> tuple[Floats, Floats]:
    """Matches for `solve_pnp`: pixels of an 8-bit RGB or grey image, and points in the reference camera's frame."""
    if not (isinstance(reference, Frame) and isinstance(photograph, np.ndarray)):
        raise InputError("matching takes a recording's frame, and the photograph as an array")
    if reference.colour is None:
        raise InputError("the reference frame has no colour that lines up with its depth")
    if photograph.dtype != np.uint8 or photograph.shape[2:] not in ((), (3,)) or min(photograph.shape[:2]) < 16:
        raise InputError("the photograph must be an 8-bit RGB or grey image of at least 16 x 16 pixels")
    metres = lengths(reference.depth, reference.depth_scale)
    return match_features(reference.colour, metres, reference.intrinsics, photograph)


def lens_for(photograph: Array, given: Lens | None, reference: Frame) -> Lens:
    """With none given, a photograph of the reference's size is taken to be from the same camera."""
    if given is None and photograph.shape[:2] != reference.depth.shape:
        raise InputError("the photograph is not from the reference's camera, so it needs intrinsics of its own")
    if given is None:
        return Lens(reference.intrinsics)
    return fitted(given, (photograph.shape[0], photograph.shape[1]), "photograph") if given.shape else given


def solve_matched(
    pixels: Floats, points: Floats, lens: Lens, method: Method, threshold: float, model: PnpModel | None
) -> CameraPose:
    """For matches that were found and not given: too few of those is no pose, and no fault of the user's."""
    if len(np.unique(points, axis=0)) < _FEWEST_FEATURES:
        return CameraPose(None, np.zeros(0, int), 0.0)
    return solve_pnp(pixels, points, lens, method=method, threshold=threshold, model=model)


def denoise(
    image: ArrayLike,
    noise: Noise | Literal["auto"] = "auto",
    *,
    mask: ArrayLike | None = None,
    depth: bool | None = None,
    model: DenoisingModel | None = None,
    max_hole: float = DEFAULT_MAX_HOLE,
) -> Denoised:
    """Remove impulse noise from a grey or colour image, or fill the holes of a depth image.

    The image is of 8 or 16 bits, or of floats from 0 to 1. `mask` is not 0 on pixels that are known to be bad.
    `depth` says whether it is a depth image, where that should not be told from its values. Its holes are filled
    up to `max_hole` pixels across.
    """
    if noise not in ("auto", *get_args(Noise)):
        raise InputError(f"the noise must be one of auto, {', '.join(get_args(Noise))}, not {noise!r}")
    if not isinstance(model, DenoisingModel | None):
        raise InputError("denoising needs a denoising model, or none for the bundled ones")
    if isinstance(image, str | os.PathLike):
        raise InputError("the image must be an array; read the file first, as with cv2.imread")
    named = model.noise if model and not depth else None if noise == "auto" else noise
    given_mask = None if mask is None else np.asarray(mask)
    return restore(
        np.asarray(image), named, given_mask, depth, max_hole, lambda kind: model or _bundled_denoising(kind)
    )


def _as_lens(intrinsics: Lens | Intrinsics | ArrayLike) -> Lens:
    if isinstance(intrinsics, Intrinsics):
        return Lens(intrinsics)
    return intrinsics if isinstance(intrinsics, Lens) else Lens.from_matrix(np.asarray(intrinsics))


@functools.cache
def _bundled_pnp() -> PnpModel:
    return read_model(BUNDLED / "pnp" / f"default{SUFFIX}", PnpModel)


@functools.cache
def _bundled_denoising(noise: Noise) -> DenoisingModel:
    return read_model(BUNDLED / "denoising" / f"{noise}{SUFFIX}", DenoisingModel)
