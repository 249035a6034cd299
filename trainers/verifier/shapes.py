"""Random shapes like the things that people track and leave lying about. Each has a radius of 1, about the origin."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import unit_rows

Rng = np.random.Generator
_SEGMENTS = 28
_SCANNED = 0.4
"""The share of shapes that are a little bent, as scans are. Their symmetries are then near, and not exact."""


def random_shape(family: int, rng: Rng) -> Mesh:
    """`family` counts through FAMILIES, round and round."""
    mesh = FAMILIES[family % len(FAMILIES)](rng)
    mesh = mesh.rescaled(1 / mesh.radius, about=mesh.centre)
    if rng.random() < _SCANNED:
        mesh = warped(mesh, rng.uniform(0.005, 0.025), rng)
    return mesh.rescaled(1 / mesh.radius, about=mesh.centre)


def warped(mesh: Mesh, amount: float, rng: Rng) -> Mesh:
    """Bent smoothly, by about `amount` in its own units."""
    waves = np.sin(mesh.vertices @ rng.normal(size=(3, 6)) * (2.2 / mesh.radius) + rng.uniform(0, 2 * np.pi, 6))
    return Mesh(mesh.vertices + 0.6 * amount * waves @ unit_rows(rng.normal(size=(6, 3))), mesh.triangles)


def ellipsoid(half_sides: Floats, squareness: float = 1.0, upright_squareness: float = 1.0) -> Mesh:
    """About the origin. A squareness toward 0 makes a box with rounded edges of it."""

    def bulged(values: Floats, power: float) -> Floats:
        return np.asarray(np.sign(values) * np.abs(values.round(12)) ** power)

    around, up = np.linspace(0, 2 * np.pi, 24, endpoint=False) + np.pi / 24, np.linspace(-np.pi / 2, np.pi / 2, 14)
    ring = bulged(np.cos(up), upright_squareness)[:, None]
    x, y = ring * bulged(np.cos(around), squareness), ring * bulged(np.sin(around), squareness)
    return solids.skin(np.dstack([x, y, bulged(np.sin(up), upright_squareness)[:, None] + 0 * x]) * half_sides)


def limb(path: Floats, radii: Floats | float) -> Mesh:
    """A tube with blunt ends along (N, 3) points, which must not turn by much more than a half turn."""
    tangents = unit_rows(np.gradient(path, axis=0))
    sideways = unit_rows(np.cross(tangents, np.linalg.svd(tangents)[2][-1]))[:, None]
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)[:, None]
    circles = np.cos(angles) * sideways + np.sin(angles) * np.cross(tangents[:, None], sideways)
    widths = np.broadcast_to(radii, len(path))
    tips = path[[0, -1]] + 0.7 * (widths[:, None] * tangents)[[0, -1]] * [[-1], [1]]
    caps = np.repeat(tips[:, None], len(angles), axis=1)
    return solids.skin(np.concatenate([caps[:1], path[:, None] + widths[:, None, None] * circles, caps[1:]]))


def _log_uniform(rng: Rng, low: float, high: float, count: int = 1) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def _stretched(mesh: Mesh, factors: tuple[float, float, float]) -> Mesh:
    return Mesh(mesh.vertices * factors, mesh.triangles)


def _turned(mesh: Mesh, rotation: Rotation, place: Floats) -> Mesh:
    return Mesh(rotation.apply(mesh.vertices - mesh.centre) + place, mesh.triangles)


def _box(rng: Rng) -> Mesh:
    return solids.box(1, rng.uniform(0.3, 1), *_log_uniform(rng, 0.08, 1))


def _rounded_box(rng: Rng) -> Mesh:
    sides = np.array([1, rng.uniform(0.45, 1), rng.uniform(0.2, 1)])
    return ellipsoid(rng.permutation(sides), rng.uniform(0.08, 0.5), rng.uniform(0.08, 0.3))


def _plate(rng: Rng) -> Mesh:
    """A phone, a book, a lid or a circuit board."""
    sides = np.array([1, rng.uniform(0.3, 1), *_log_uniform(rng, 0.04, 0.16)])
    return solids.box(*sides) if rng.random() < 0.5 else ellipsoid(sides, rng.uniform(0.08, 0.8), 0.2)


def _can(rng: Rng) -> Mesh:
    height, rim = _log_uniform(rng, 0.6, 5 if rng.random() < 0.75 else 14)[0], rng.uniform(0, 0.12)
    wall = [(1, z) for z in np.linspace(0, height, 4)]
    return solids.lathe(np.array([(0, rim), (0.9, rim), *wall, (0.9, height - rim), (0, height - rim)]), _SEGMENTS)


def _bottle(rng: Rng) -> Mesh:
    heights = np.array([0, 0.25, rng.uniform(0.45, 0.7), rng.uniform(0.75, 0.9), 1]) * rng.uniform(2, 6)
    widths = np.array([*rng.uniform(0.75, 1, 3), *rng.uniform(0.2, 0.55, 2)])
    levels = np.linspace(0, heights[-1], 14)
    profile = np.column_stack([PchipInterpolator(heights, widths)(levels), levels])
    bottle = solids.lathe(np.vstack([(0, 0), profile, (0, levels[-1])]), _SEGMENTS)
    return _stretched(bottle, (1, min(rng.uniform(0.5, 1.3), 1), 1))


def _vessel(rng: Rng) -> Mesh:
    """From a plate to a tall cup, with or without a handle."""
    height, levels = _log_uniform(rng, 0.35, 3)[0], np.linspace(0, 1, 6)
    foot = rng.uniform(0.4, 0.7) if height < 1.2 else rng.uniform(0.7, 1)
    outside = np.column_stack([foot + (1 - foot) * levels ** rng.uniform(0.5, 1), height * levels])
    inside = (outside * (0.91, 0.94) + (0, 0.06 * height))[::-1]
    vessel = solids.lathe(np.vstack([(0, 0), outside, inside, (0, 0.06 * height)]), _SEGMENTS)
    if height < 1.2 or rng.random() < 0.3:
        return vessel
    arc = np.linspace(-np.pi / 2, np.pi / 2, 9)
    handle = np.column_stack([0.9 + rng.uniform(0.5, 0.9) * np.cos(arc), 0 * arc, height * (0.55 + 0.3 * np.sin(arc))])
    return solids.merged(vessel, limb(handle, rng.uniform(0.1, 0.17)))


def _figurine(rng: Rng) -> Mesh:
    body = np.array([1, *rng.uniform(0.4, 0.9, 2)])
    parts = [ellipsoid(body, *rng.uniform(0.6, 1.1, 2))]
    for root in unit_rows(rng.normal(size=(rng.integers(3, 8), 3))) * body:
        if rng.random() < 0.4:
            parts.append(_turned(ellipsoid(rng.uniform(0.2, 0.6, 3)), Rotation.random(None, rng), 1.1 * root))
        else:
            steps = unit_rows(unit_rows(root) + 0.5 * rng.normal(size=(3, 3))) * rng.uniform(0.15, 0.4)
            path = 0.7 * root + np.cumsum(np.vstack([np.zeros(3), steps]), axis=0)
            parts.append(limb(path, np.linspace(1, 0.6, 4) * rng.uniform(0.12, 0.3)))
    return solids.merged(*parts)


def _sculpture(rng: Rng) -> Mesh:
    """Coils and spikes that are finer than most sensors resolve."""
    knots = np.column_stack([np.linspace(0, 2, 8) + rng.normal(0, 0.15, 8), rng.normal(0, (0.4, 0.13), (8, 2))])
    spine, thickness = CubicSpline(np.arange(8), knots)(np.linspace(0, 7, 36)), rng.uniform(0.13, 0.24)
    parts = [limb(spine, thickness * rng.uniform(0.8, 1.2, len(spine)))]
    for root in rng.choice(spine, rng.integers(5, 14)):
        tip = root + unit_rows(rng.normal(size=3)) * rng.uniform(0.25, 0.6)
        parts.append(limb(np.linspace(root, tip, 3), np.array([1, 0.7, 0.3]) * thickness * rng.uniform(0.4, 0.9)))
    return solids.merged(*parts)


def _machined(rng: Rng) -> Mesh:
    """Blocks and bosses at right angles."""
    base = np.array([1, rng.uniform(0.4, 1), rng.uniform(0.1, 0.6)])
    parts = [_turned(solids.box(*base), Rotation.identity(), np.zeros(3))]
    for _ in range(rng.integers(1, 5)):
        sides = rng.uniform(0.12, 0.7, 3)
        part = solids.box(*sides) if rng.random() < 0.55 else solids.cylinder(sides[0] / 2, sides[2])
        turn = Rotation.from_euler("xy", 90 * rng.integers(2, size=2), degrees=True)
        parts.append(_turned(part, turn, np.clip(rng.uniform(-0.8, 0.8, 3), -0.5, 0.5) * base))
    return solids.merged(*parts)


def _extrusion(rng: Rng) -> Mesh:
    """A nut, a wedge, a cam or a ring."""
    count = rng.integers(3, 10)
    angles = (np.arange(count) + rng.uniform(-0.3, 0.3, count) * rng.integers(2)) * 2 * np.pi / count
    reach = 1 - rng.uniform(0, 0.55, (count, 1)) * rng.integers(2)
    outline, height = reach * np.column_stack([np.cos(angles), np.sin(angles)]), rng.uniform(0.15, 1.2)
    bore, taper = rng.uniform(0.3, 0.7) * rng.integers(2), min(rng.uniform(0.5, 1.6), 1)
    levels = (bore * taper, 0), (1, 0), (taper, height), (bore * taper, height), (bore * taper, 0)
    return solids.skin(np.array([np.column_stack([scale * outline, np.full(count, z)]) for scale, z in levels]))


def _tool(rng: Rng) -> Mesh:
    """A grip with a head, and perhaps a foot: a drill, a brush, a spray gun."""
    thickness = rng.uniform(0.06, 0.2)
    parts = [limb(np.linspace((0, 0, 0), (rng.uniform(-0.2, 0.2), 0, 1), 5), thickness * rng.uniform(0.8, 1.2, 5))]
    for height in (1, 0)[: rng.integers(1, 3)]:
        sides = np.array([rng.uniform(0.15, 0.55), *(thickness * rng.uniform(0.6, 1.7, 2))])
        head = ellipsoid(sides, *rng.uniform(0.2, 1, 2))
        parts.append(solids.shifted(head, (rng.uniform(0, 0.6) * sides[0], 0, height)))
    return solids.merged(*parts)


def _bent_rod(rng: Rng) -> Mesh:
    knots = np.column_stack([np.linspace(0, 2, 4), rng.normal(0, 0.25, 4), rng.normal(0, 0.08, 4)])
    along = np.linspace(0, 3, 14)
    swelling = 1 - rng.uniform(0, 0.7) * (along / 1.5 - 1) ** 4
    return limb(CubicSpline(np.arange(4), knots)(along), rng.uniform(0.08, 0.26) * swelling)


def _pebble(rng: Rng) -> Mesh:
    return warped(ellipsoid(rng.uniform(0.5, 1, 3), *rng.uniform(0.6, 1.1, 2)), rng.uniform(0, 0.2), rng)


FAMILIES: tuple[Callable[[Rng], Mesh], ...] = (
    *(_box, _rounded_box, _can, _bottle, _vessel, _figurine, _machined),
    *(_extrusion, _tool, _bent_rod, _pebble, _box, _sculpture, _machined, _plate),
)
"""The commonest kinds stand twice."""
