"""Synthetic 2D-3D matches with a known camera."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, unit_rows

_HALF_IMAGE = np.array([320, 240])


@dataclass(frozen=True, eq=False)
class MatchedScene:
    rays: Floats
    """(N, 2)."""
    points: Floats
    """(N, 3)."""
    camera_from_world: Floats


def draw_scene(rng: np.random.Generator, papers_recipe: bool) -> MatchedScene:
    """The paper's has boxes, spheres and planes, all in view, with no noise and outliers anywhere in the image.

    The other adds what real scenes have: clumps, single planes, long shapes that the camera stands in, noise, and
    outliers that are swapped matches.
    """
    count, focal = rng.integers(100, 501), rng.uniform(600, 1000) if papers_recipe else rng.uniform(400, 1200)
    half_view = _HALF_IMAGE / focal
    seen = _in_full_view(_shape(rng, count, papers_recipe), half_view, rng)
    if not papers_recipe and rng.random() < 0.3:
        seen = _from_within(_shape(rng, 6 * count, papers_recipe), half_view, rng, count, fallback=seen)
    rays = seen[:, :2] / seen[:, 2:]
    wrong = np.flatnonzero(rng.random(len(rays)) < rng.uniform(0, 0.8 if papers_recipe else 0.92))
    swapped = not papers_recipe and rng.random() < 0.45
    rays[wrong] = rays[rng.permutation(wrong)] if swapped else rng.uniform(-1, 1, (len(wrong), 2)) * half_view
    if not papers_recipe:
        rays += rng.normal(0, rng.uniform(0, 3) / focal, rays.shape)
    turn, centre = _random_turn(rng), seen.mean(axis=0)
    return MatchedScene(rays, (seen - centre) @ turn, make_pose(turn, centre))


def _shape(rng: np.random.Generator, count: int | np.integer, papers_recipe: bool) -> Floats:
    kind, points = rng.integers(3 if papers_recipe else 6), rng.uniform(-1, 1, (count, 3))
    if kind == 1:
        points = unit_rows(rng.normal(size=(count, 3)))
    if kind >= 4:  # clumps
        centres = rng.uniform(-1, 1, (rng.integers(4, 30), 3))
        points = rng.choice(centres, count) + rng.normal(0, rng.uniform(0.03, 0.25), (count, 3))
    if kind in (2, 3, 5):  # planes
        planes = rng.integers(2, 5) if kind == 2 else rng.integers(1, 3)
        normals, heights, which = (
            unit_rows(rng.normal(size=(planes, 3))),
            rng.uniform(-0.6, 0.6, planes),
            rng.integers(planes, size=count),
        )
        points -= normals[which] * (np.einsum("ni,ni->n", points, normals[which]) - heights[which])[:, None]
    if not papers_recipe and rng.random() < 0.4:
        points *= rng.uniform(0.2, 1, 3)
    points = points @ _random_turn(rng)
    return np.asarray((points - points.mean(axis=0)) / np.abs(points).max())


def _in_full_view(points: Floats, half_view: Floats, rng: np.random.Generator) -> Floats:
    nearest = np.max(np.abs(points[:, :2]) / half_view - points[:, 2:])
    distance = nearest * (1 + rng.uniform(0, 1.2) ** 2)
    return points + np.append(rng.uniform(-1, 1, 2) * half_view * (distance - nearest), distance)


def _from_within(
    points: Floats, half_view: Floats, rng: np.random.Generator, count: int | np.integer, fallback: Floats
) -> Floats:
    points = points * (1, 1, rng.uniform(1, 4))
    points[:, 2] += rng.uniform(0.6, 1.6) * -points[:, 2].min() + 0.2
    seen = points[(np.abs(points[:, :2]) < half_view * points[:, 2:]).all(axis=1) & (points[:, 2] > 0.3)][:count]
    return seen if len(seen) >= 80 else fallback


def _random_turn(rng: np.random.Generator) -> Floats:
    return np.asarray(Rotation.from_quat(rng.normal(size=4)).as_matrix())
