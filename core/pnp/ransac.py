"""RANSAC on OpenCV's three-point solver."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.geometry.point_sets import Axes, principal_axes
from dotrack.core.geometry.poses import make_pose
from dotrack.core.pnp.reprojection import Matches, cost_of_solution, measure_errors, refine

_UNIT_CAMERA = np.eye(3)
_DRAWS = np.random.default_rng(0).random((60, 3))
"""The same each time, so that a result repeats."""
_FULL_DRAWS = 50_000
_AGREEMENT = 0.4
_ROUGH = 1.5
_FLAT = 0.08
"""Points this much thinner than they are wide can show the same image from a mirrored tilt."""


@dataclass(frozen=True, eq=False)
class Fit:
    pose: Floats
    cost: float
    errors: Floats
    """(N,) pixels."""
    inlier_axes: Axes | None


def errors_under(matches: Matches, matrix: Floats) -> Floats:
    errors = np.empty(len(matches.rays))
    measure_errors(matches, matrix, errors)
    return errors


def refined(matches: Matches, pose: Floats) -> Fit:
    pose = pose.copy()
    cost, errors = refine(matches, pose, new_system()), errors_under(matches, pose)
    inliers = matches.points[errors < matches.threshold]
    return Fit(pose, cost, errors, principal_axes(inliers) if len(inliers) else None)


def short_ransac(matches: Matches, pool: Array, patient: bool = False) -> Fit | None:
    """Draw threes from the rows in `pool`, which are mostly right, until one gives a pose that many of them share.

    If `patient`, nearly all must share it.
    """
    best, lowest, pose = None, math.inf, np.empty((4, 4))
    for rows in pool[(_DRAWS * len(pool)).astype(int)]:
        _, turns, shifts = cv2.solveP3P(matches.points[rows], matches.rays[rows], _UNIT_CAMERA, None, cv2.SOLVEPNP_P3P)
        cost_before = lowest
        for turn, shift in zip(turns, shifts, strict=True):
            if (cost := cost_of_solution(matches, turn, shift, pose)) < lowest:
                best, lowest = pose.copy(), cost
        if best is not None and lowest < cost_before:
            agreeing = np.count_nonzero(errors_under(matches, best)[pool] < _ROUGH * matches.threshold)
            if agreeing > max((0.85 if patient else _AGREEMENT) * len(pool), min(len(pool) - 1, 8)):
                break
    return None if best is None else refined(matches, best)


def full_ransac(matches: Matches) -> Fit | None:
    """OpenCV's, on all matches."""
    options = cv2.UsacParams()
    options.threshold, options.confidence = matches.threshold, 0.999
    options.maxIterations = min(_FULL_DRAWS, len(matches.rays) ** 3)
    focal = np.array([matches.fx, matches.fy])
    found, _, turn, shift, _ = cv2.solvePnPRansac(
        matches.points, matches.rays * focal, np.diag([*focal, 1]), None, params=options
    )
    return refined(matches, make_pose(cv2.Rodrigues(turn)[0], shift.ravel())) if found else None


def with_best_tilt(matches: Matches, fit: Fit) -> Fit:
    """A plane that is tilted away looks nearly as it does when tilted toward. Refinement cannot cross between them."""
    if fit.inlier_axes is None or fit.inlier_axes.deviations[0] > _FLAT * fit.inlier_axes.deviations[2]:
        return fit
    mean, _, axes = fit.inlier_axes
    centre = fit.pose[:3, :3] @ mean + fit.pose[:3, 3]
    other = fit.pose.copy()
    other[:3, :3] = _mirror(centre) @ fit.pose[:3, :3] @ _mirror(axes[:, 0])
    other[:3, 3] = centre - other[:3, :3] @ mean
    return min(fit, refined(matches, other), key=lambda each: each.cost)


def _mirror(normal: Floats) -> Floats:
    return np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal)
