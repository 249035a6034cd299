"""From matches to a camera pose. DO sorts the matches, and geometry finishes the pose."""

import math
import time
from dataclasses import dataclass
from typing import Literal, get_args

import cv2
import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.point_sets import Axes, are_collinear, are_measured, as_rows, check_enough, principal_axes
from dotrack.core.geometry.poses import make_pose
from dotrack.core.pnp.descent import descend
from dotrack.core.pnp.model import PnpModel
from dotrack.core.pnp.normalise import normalise
from dotrack.core.pnp.ransac import Fit, errors_under, full_ransac, short_ransac, with_best_tilt
from dotrack.core.pnp.reprojection import Matches
from dotrack.core.pnp.significance import is_significant

Method = Literal["do", "do+direct", "do+ransac"]
DEFAULT_THRESHOLD = 6.0

_FEWEST_MATCHES = 4
_KEPT_THRESHOLDS, _KEPT_SHARE, _FEWEST_KEPT = 1.7, 0.1, 20
_THINNEST = 0.01
"""Inliers that are nearer to a line than this leave the turn about it free."""
_NEAR_MISS, _MOST_WIDENINGS = 3.0, 3
_FEW_INLIERS = 0.07
"""A pose with a smaller share may be a lucky part of a better one, so full RANSAC has its turn too."""
_RETRY_SHARES = 0.35, 0.25


@dataclass(frozen=True, eq=False)
class CameraPose:
    pose: Floats | None
    """(4, 4) `camera_from_world`, in the units of the 3D points; None where no pose fits better than chance."""
    inliers: Array
    """The rows of the matches that agree with it."""
    ms: float
    fell_back: bool = False
    """Whether DO's choice of matches gave no pose, so that RANSAC ran on all of them."""


def solve(
    model: PnpModel, pixels: ArrayLike, points: ArrayLike, lens: Lens, method: Method, threshold: float
) -> CameraPose:
    began = time.perf_counter()
    if method not in get_args(Method):
        raise InputError(f"the method must be one of {', '.join(get_args(Method))}, not {method!r}")
    if not 0 < threshold < math.inf:
        raise InputError(f"the threshold must be a positive number of pixels, not {threshold}")
    rows, image, world = _measured(pixels, points)
    matches, (centre, deviations, axes) = _centred(image, world, lens, threshold)
    size = deviations[2]
    matrix = _by_do(model, matches.rays, matches.points, Axes(np.zeros(3), deviations / size, axes))
    errors, fell_back = errors_under(matches, matrix), False
    if method == "do":
        pose = _nearest_rigid(matrix, matches.points) if is_significant(matches, matrix, errors, 6) else None
    elif method == "do+direct":
        pose, errors = _direct(matches, _likeliest(errors, threshold))
    else:
        fit = _by_short_ransac(model, matches, errors)
        if fell_back := not _is_enough(matches, fit):
            fit = min(
                filter(None, (fit, _accepted(matches, full_ransac(matches)))), key=lambda each: each.cost, default=None
            )
        pose, errors = (fit.pose, fit.errors) if fit else (None, errors)
    if pose is not None:
        pose[:3, 3] = size * pose[:3, 3] - pose[:3, :3] @ centre
    inliers = np.zeros(0, int) if pose is None else rows[errors < threshold]
    return CameraPose(pose, inliers, 1000 * (time.perf_counter() - began), fell_back)


def _measured(pixels: ArrayLike, points: ArrayLike) -> tuple[Array, Floats, Floats]:
    """The rows of the matches that were measured, with their pixels and points."""
    image, world = as_rows(pixels, 2, "the matches' pixels"), as_rows(points, 3, "the matches' points")
    if len(image) != len(world):
        raise InputError(f"there are {len(image)} pixels and {len(world)} 3D points")
    measured = are_measured(world) & np.isfinite(image[:, 0] + image[:, 1])
    check_enough(measured, "the matches", _FEWEST_MATCHES)
    rows = measured.nonzero()[0]
    return (rows, image, world) if len(rows) == len(world) else (rows, image[rows], world[rows])


def _centred(image: Floats, world: Floats, lens: Lens, threshold: float) -> tuple[Matches, Axes]:
    """The matches, and how their points spread before they were centred and scaled."""
    centre, deviations, _ = spread = principal_axes(world)
    if are_collinear(deviations):
        raise InputError("the 3D points are collinear: they lie on one line, which does not fix a pose")
    fx, fy, _, _ = lens.intrinsics.pinhole
    return Matches(lens.rays(image), (world - centre) / deviations[2], fx, fy, float(threshold)), spread


def _likeliest(errors: Floats, threshold: float) -> Array:
    """The rows that DO's camera matrix fits, or else those that it fits best."""
    close, fewest = (
        (errors < _KEPT_THRESHOLDS * threshold).nonzero()[0],
        max(_FEWEST_KEPT, int(_KEPT_SHARE * len(errors))),
    )
    return close if len(close) >= fewest else np.argsort(errors)[:fewest]


def _by_do(model: PnpModel, rays: Floats, points: Floats, spread: Axes | None = None) -> Floats:
    """The (3, 4) matrix from the points to the rays."""
    normalised = normalise(rays, points, model.whitened, spread)
    return normalised.camera_matrix(descend(model, normalised.matches))


def _by_short_ransac(model: PnpModel, matches: Matches, errors: Floats) -> Fit | None:
    """Where DO came only near, its better matches hold a larger share of inliers, and it runs again on those."""
    fit = _accepted(matches, short_ransac(matches, _likeliest(errors, matches.threshold)))
    for share in _RETRY_SHARES:
        if _is_enough(matches, fit) or share * len(errors) < _FEWEST_KEPT:
            break
        rows = np.argsort(errors)[: int(share * len(errors))]
        errors = errors_under(matches, _by_do(model, matches.rays[rows], matches.points[rows]))
        fit = _accepted(matches, short_ransac(matches, _likeliest(errors, matches.threshold)))
    return fit


def _is_enough(matches: Matches, fit: Fit | None) -> bool:
    return bool(fit and np.count_nonzero(fit.errors < matches.threshold) > _FEW_INLIERS * len(fit.errors))


def _accepted(matches: Matches, fit: Fit | None) -> Fit | None:
    if fit is None or fit.inlier_axes is None:
        return None
    _, width, length = fit.inlier_axes.deviations
    if not (width > _THINNEST * length and is_significant(matches, fit.pose, fit.errors)):
        return None
    # A pose that fits only a part of the scene has many near misses, and the true one lies among those.
    for _ in range(_MOST_WIDENINGS):
        near = (fit.errors < _NEAR_MISS * matches.threshold).nonzero()[0]
        if len(near) < 1.4 * np.count_nonzero(fit.errors < matches.threshold):
            break
        wider = short_ransac(matches, near, patient=True)
        if wider is None or wider.cost > fit.cost - matches.threshold**2:
            break
        fit = wider
    return with_best_tilt(matches, fit)


def _direct(matches: Matches, rows: Array) -> tuple[Floats | None, Floats]:
    try:
        solved, turn, shift = cv2.solvePnP(
            matches.points[rows], matches.rays[rows], np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP
        )
    except cv2.error:  # it refuses points that are degenerate
        solved = False
    if not solved:
        return None, np.full(len(matches.rays), np.inf)
    pose = make_pose(cv2.Rodrigues(turn)[0], shift.ravel())
    errors = errors_under(matches, pose)
    return pose if is_significant(matches, pose, errors) else None, errors


def _nearest_rigid(matrix: Floats, points: Floats) -> Floats:
    """The pose that puts the centred points nearest to where the matrix does, so a plane's free column has no say."""
    spread = points.T @ points
    left, stretches, right = np.linalg.svd(matrix[:, :3] @ spread)
    rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return make_pose(rotation, matrix[:, 3] * np.trace(spread) / stretches.sum())
