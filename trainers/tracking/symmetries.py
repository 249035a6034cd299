"""Finding an object's rotational symmetries, from the surface that can be seen. Lengths are in the unit frame."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.poses import make_pose, spread_rotations, transform_points, unit_rows
from dotrack.core.tracking.symmetry import Symmetry

_STARTS, _REFINED = 3000, 160
_IDENTITY = np.eye(4)[None]
_SAME_TURN, _SAME_NEAR_TURN = np.radians(12), np.radians(28)
_SPIN_TESTS = np.radians(np.arange(30, 360, 30))
_WORKERS = min(core_count(), 4)
_MAX_NEAR = 23
_NEAR_SHARE = 0.8
"""How much of the surface a near symmetry must leave in place."""


class _Surface:
    def __init__(self, samples: Array, radius: float, rng: np.random.Generator) -> None:
        samples = rng.permutation(samples.reshape(-1, 6))[:40_000].astype(np.float64)
        self.points, self.normals = samples[:, :3], samples[:, 3:]
        self.tree = KDTree(self.points, balanced_tree=False, compact_nodes=False)
        # Relief under this is lost in a sensor's noise, and a scanned mesh has that much by accident.
        self.limit = min(0.01 + 0.001 / radius, 0.05)

    def share_in_place(self, motions: Floats, slack: float = 1.0, count: int = 1500) -> Floats:
        """For each of (M, 4, 4) motions, the share of the surface that lands on the surface."""
        moved = transform_points(motions, self.points[:count])
        distances, nearest = self.tree.query(moved, distance_upper_bound=slack * self.limit + 0.03, workers=_WORKERS)
        nearest = np.minimum(nearest, len(self.points) - 1)
        across = np.abs(np.sum((moved - self.points[nearest]) * self.normals[nearest], axis=-1))
        return np.asarray(np.mean(np.isfinite(distances) & (across < slack * self.limit), axis=1))

    def refine(self, motions: Floats, steps: int, count: int, widest: float) -> Floats:
        """Robust point-to-plane ICP of the surface onto itself, from each of (M, 4, 4) starts."""
        for scale in np.geomspace(widest, self.limit, steps):
            moved = transform_points(motions, self.points[:count])
            nearest = self.tree.query(moved, eps=1.0, workers=_WORKERS)[1]
            normals = self.normals[nearest]
            residuals = np.sum((self.points[nearest] - moved) * normals, axis=-1, keepdims=True)
            jacobian = np.concatenate([np.cross(moved, normals), normals], axis=-1)
            weighted = (jacobian / (1 + (residuals / scale) ** 2)).swapaxes(1, 2)
            twists = np.linalg.solve(weighted @ jacobian + 0.01 * np.eye(6), weighted @ residuals)[..., 0]
            motions = make_pose(Rotation.from_rotvec(twists[:, :3]).as_matrix(), twists[:, 3:]) @ motions
        return motions


def find_symmetry(samples: Array, radius: float, rng: np.random.Generator) -> Symmetry:
    """`samples` are (..., 6) points and normals. `radius` is the object's, in metres."""
    surface = _Surface(samples, radius, rng)
    pivot, axis = _likeliest_spin(surface)
    spun = _turns_about(pivot, _SPIN_TESTS[:, None] * axis)
    if _is_exact(surface, spun).all():
        return _with_spin(surface, pivot, axis)
    candidates = _distinct_turns(surface)
    turns = np.concatenate([_IDENTITY, candidates[_is_exact(surface, candidates)]])
    # A mug fits itself about as well at every turn, so ICP stops at arbitrary ones. Even steps cover them all.
    near = np.concatenate([spun, candidates])
    near = near[surface.share_in_place(near, slack=2.0) >= _NEAR_SHARE]
    return Symmetry(turns, np.zeros((0, 6)), _without_repeats(near, turns, _SAME_NEAR_TURN)[:_MAX_NEAR])


def _is_exact(surface: _Surface, motions: Floats) -> Array:
    """All but a few blemishes land in place, and those nearly."""
    return (surface.share_in_place(motions) >= 0.98) & (surface.share_in_place(motions, slack=2.0) >= 0.997)


def _likeliest_spin(surface: _Surface) -> tuple[Floats, Floats]:
    """The point and direction of the axis about which the surface moves least along its normals."""
    points, normals = surface.points[:4000], surface.normals[:4000]
    moments, weights = np.cross(points, normals), np.ones((len(points), 1))
    for _ in range(8):
        # A turn w with a shift v moves a point by moments . w + normals . v, and the best v is linear in w.
        shift_per_turn = -np.linalg.lstsq(weights * normals, weights * moments, rcond=None)[0]
        slips = moments + normals @ shift_per_turn
        axis = np.linalg.eigh((weights * slips).T @ (weights * slips)).eigenvectors[:, 0]
        # A handle or a spout must not tilt the axis.
        weights = 1 / np.sqrt(1 + (slips @ axis / 0.03)[:, None] ** 2)
    pivot = np.cross(axis, shift_per_turn @ axis)
    heights = points @ axis
    return pivot + axis * (heights.min() + heights.max()) / 2, axis * np.sign(axis[np.abs(axis).argmax()])


def _with_spin(surface: _Surface, pivot: Floats, axis: Floats) -> Symmetry:
    """An object that spins can have only one more symmetry, which is end over end, unless it is a ball."""
    across = unit_rows(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    nothing = np.zeros((0, 4, 4))
    if _is_exact(surface, _turns_about(pivot, _SPIN_TESTS[:, None] * across)).all():
        return Symmetry(_IDENTITY, np.hstack([np.tile(pivot, (3, 1)), np.eye(3)]), nothing)
    spins, flip = np.hstack([pivot, axis])[None], _turns_about(pivot, np.pi * across[None])
    if _is_exact(surface, flip)[0]:
        return Symmetry(np.concatenate([_IDENTITY, flip]), spins, nothing)
    return Symmetry(_IDENTITY, spins, flip if surface.share_in_place(flip, slack=2.0)[0] >= _NEAR_SHARE else nothing)


def _distinct_turns(surface: _Surface) -> Floats:
    """The turns, other than the identity, where the surface fits itself best. The best come first."""
    centroid = surface.points.mean(axis=0)
    starts = _turns_about(centroid, Rotation.from_matrix(spread_rotations(_STARTS)).as_rotvec())
    rough = KDTree(surface.points[:2000])
    gaps = rough.query(transform_points(starts, surface.points[-40:]), eps=1.0, workers=_WORKERS)[0]
    misfit = np.minimum(gaps, 0.3).mean(axis=1)
    motions = starts[np.argsort(misfit)[:_REFINED]]
    for steps, count, widest in ((8, 120, 0.15), (8, 400, 0.05)):
        motions = surface.refine(motions, steps, count, widest)
        best_first = np.argsort(-surface.share_in_place(motions, count=400), kind="stable")
        motions = _without_repeats(motions[best_first], _IDENTITY, _SAME_TURN)[:64]
    return motions


def _without_repeats(motions: Floats, turns: Floats, angle: float) -> Floats:
    """Drop the motions within `angle` of the identity or of an earlier one, counting the exact `turns` as no turn."""
    kept = _IDENTITY
    for motion in motions:
        traces = np.einsum("kij,mij->km", (motion @ turns)[:, :3, :3], kept[:, :3, :3])
        if traces.max() < 1 + 2 * np.cos(angle):
            kept = np.concatenate([kept, motion[None]])
    return kept[1:]


def _turns_about(pivot: Floats, rotation_vectors: Floats) -> Floats:
    rotations = Rotation.from_rotvec(rotation_vectors).as_matrix()
    return make_pose(rotations, pivot - rotations @ pivot)
