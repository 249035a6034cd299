"""The poses that depth can hardly tell apart, and that a texture may."""

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.poses import dot_products, make_pose, transform_points
from dotrack.core.geometry.rotations import from_vector, to_vector
from dotrack.core.tracking.symmetry import Symmetry

_SPIN_STEP = np.radians(12)
_SAME_ROTATION = 1 + 2 * np.cos(np.radians(28))
_MOST = 60
_IN_PLACE, _ALIKE_SHARE = 0.08, 0.7
"""A motion is near-symmetric if it leaves this share of the patches within so many radii of one."""


def symmetric_motions_of(symmetry: Symmetry, patches: Floats32) -> Floats:
    """(K, 4, 4) motions of the unit frame, without the identity. A ball has too many to try.

    They are more than training reports: of a cube that was scanned with no underside, that has only 7 of the 23.
    """
    motions, rough = symmetry.turns, np.concatenate([symmetry.near, _halves(symmetry.near, patches)])
    for motion in (*rough, *(rough[:, None] @ rough).reshape(-1, 4, 4)):
        if len(motions) < _MOST and np.einsum("kij,ij->k", motions[:, :3, :3], motion[:3, :3]).max() < _SAME_ROTATION:
            motions = np.concatenate([motions, motion @ symmetry.turns])
    if len(symmetry.spins) == 1:
        pivot, axis = symmetry.spins[0].reshape(2, 3)
        spun = from_vector(np.arange(0, 2 * np.pi - 1e-6, _SPIN_STEP)[:, None] * axis)
        motions = (motions[:, None] @ make_pose(spun, pivot - spun @ pivot)).reshape(-1, 4, 4)
    return np.ascontiguousarray(motions[1:])


def _halves(near: Floats, patches: Floats32) -> Floats:
    """Those halves of (M, 4, 4) motions that are roughly symmetric too."""
    if not len(near):
        return near
    points, rotations = patches[:, :3], from_vector(to_vector(near[:, :3, :3]) / 2)
    # Done twice, (R, t) shifts by (R + I) t.
    halves = make_pose(rotations, np.linalg.solve(rotations + np.eye(3), near[:, :3, 3:])[..., 0])
    shares = [_share_in_place(transform_points(half, points[:200]), points) for half in halves]
    return halves.compress(np.greater(shares, _ALIKE_SHARE), axis=0)


def _share_in_place(moved: Floats, points: Floats32) -> float:
    """|a - b|^2 = |a|^2 + |b|^2 - 2 a.b"""
    nearest = (np.sum(points**2, axis=1) - 2 * dot_products(moved.astype(np.float32), points)).min(axis=1)
    return float(np.mean(nearest + np.sum(moved**2, axis=1) < _IN_PLACE**2))
