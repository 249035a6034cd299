"""Hands and grippers that hold an object. Everything is in metres, about the object's centre."""

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import unit_rows
from dotrack.trainers.verifier.shapes import Rng, ellipsoid, limb

_GRIPPERS = 0.25


def holder(points: Floats, rng: Rng) -> Mesh:
    """What holds the (N, 3) surface points, from a random side."""
    axes = Rotation.random(None, rng).as_matrix()
    if rng.random() < 0.6:  # the jaws close on its thin side, as a grasp mostly does
        axes = np.linalg.eigh(points.T @ points).eigenvectors[:, rng.choice([[1, 0, 2], [2, 0, 1]])]
        axes = axes * rng.choice([-1, 1], 3) @ Rotation.from_rotvec(rng.normal(0, 0.2, 3)).as_matrix()
    mesh = (_gripper if rng.random() < _GRIPPERS else _hand)(points @ axes, rng)
    return Mesh(mesh.vertices @ axes.T, mesh.triangles)


def open_hand(rng: Rng) -> Mesh:
    """Flat in z = 0, from +x, with its fingers stretched out over the origin. A large one stands for bars or a fork."""
    thickness, count = rng.uniform(0.007, 0.0105), rng.integers(1, 5)
    spacing, spread, knuckles = thickness * rng.uniform(1.9, 3), rng.uniform(0, 0.3), rng.uniform(0.01, 0.08)
    parts = [solids.shifted(ellipsoid(np.array([0.05, 0.042, 0.014]), 0.5, 0.7), (knuckles + 0.04, 0, 0))]
    for place in np.arange(count) - (count - 1) / 2:
        heading = np.array([-np.cos(spread * place), np.sin(spread * place), rng.normal(0, 0.1)])
        along = np.linspace(0, rng.uniform(0.06, 0.11), 4)[:, None]
        parts.append(limb((knuckles, spacing * place, 0) + along * heading, thickness))
    return solids.merged(_arm(np.array([knuckles + 0.06, 0, 0]), rng), *parts)


def _arm(wrist: Floats, rng: Rng) -> Mesh:
    heading = unit_rows(np.array([1, 0, 0]) + rng.normal(0, 0.45, 3))
    return limb(wrist + np.linspace(0.02, 0.4, 5)[:, None] * heading, np.array([0.03, 0.027, 0.035, 0.042, 0.045]))


def _hand(points: Floats, rng: Rng) -> Mesh:
    """It comes from +x. The fingers wrap one way about z, and the thumb the other."""
    thickness, level = rng.uniform(0.007, 0.0105), rng.uniform(-0.4, 0.4) * points[:, 2].max()
    palm = np.array([points[:, 0].max() + rng.uniform(0.015, 0.06), 0, level])
    parts = [solids.shifted(ellipsoid(np.array([0.03, 0.028, 0.045]), 0.7, 0.7), palm + np.array([0.012, 0, 0]))]
    count, spacing = rng.integers(1, 5), thickness * rng.uniform(1.9, 2.8)
    for side, height in [(-1, 0.0), *((1, spacing * (finger - (count - 1) / 2)) for finger in range(count))]:
        root = palm + np.array([0, 0.018 * side, height])
        parts.append(limb(_wrapped(points, root, side, thickness, rng.uniform(0.05, 0.13)), thickness))
    return solids.merged(_arm(palm, rng), *parts)


def _wrapped(points: Floats, root: Floats, side: int, thickness: float, length: float) -> Floats:
    """The path of a finger that leaves `root`, and lies along the object's section at that height."""
    section = points[np.argsort(np.abs(points[:, 2] - root[2]))[: len(points) // 6], :2]
    angles = side * np.linspace(0.5, 2.9, 14)
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    contacts = section[(outward @ section.T).argmax(axis=1)] + thickness * outward
    path = np.vstack([root, np.column_stack([contacts, np.full(len(angles), root[2])])])
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    stops = np.linspace(0, min(length, along[-1]), 8)
    return np.column_stack([np.interp(stops, along, coordinate) for coordinate in path.T])


def _gripper(points: Floats, rng: Rng) -> Mesh:
    """It comes from +x, and its two jaws close along y."""
    (_, low, _), (front, high, _) = points.min(axis=0), points.max(axis=0)
    grasp, gap, width = rng.uniform(0.02, 0.07), rng.uniform(0.005, 0.05), rng.uniform(0.008, 0.018)
    jaw = ellipsoid(np.array([(grasp + gap) / 2, 0.006, width]), 0.1, 0.1)
    jaws = [solids.shifted(jaw, (front + (gap - grasp) / 2, y, 0)) for y in (low - 0.006, high + 0.006)]
    body = ellipsoid(np.array([0.025, (high - low) / 2 + 0.02, rng.uniform(0.02, 0.04)]), 0.2, 0.2)
    wrist = np.array([front + gap + 0.025, (low + high) / 2, 0])
    arm = limb(wrist + np.linspace(0.03, 0.45, 6)[:, None] * (1, 0, 0), rng.uniform(0.025, 0.055, 6))
    return solids.merged(*jaws, solids.shifted(body, wrist), arm)
