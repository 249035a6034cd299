"""Whole scenes with known poses: tables, stacks, bins and hands, in rooms. In metres; the table's top is z = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.geometry import solids
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.poses import make_pose, seen_from, transform_points, unit_rows
from dotrack.core.geometry.render import render
from dotrack.core.geometry.resting import Undersides
from dotrack.trainers.verifier.hands import holder, open_hand
from dotrack.trainers.verifier.shapes import FAMILIES, Rng, random_shape, warped

SHAPE = 480, 640
_LAYOUTS = {"table": 0.38, "stacks": 0.16, "bin": 0.1, "few": 0.1, "held": 0.26}
_CELLS = 200
"""Across the height map that things are dropped on."""


class Thing(NamedTuple):
    shape: int
    """Its place among the known shapes. A stranger has a negative one, which still counts through FAMILIES."""
    radius: float
    pose: Floats
    """Of the shape about its centre, in metres: in the world, and in a `Scene` in the camera's frame."""

    def place(self, radius: float) -> Floats:
        """Its pose in the unit frame of a model of that radius."""
        return make_pose(self.pose[:3, :3], self.pose[:3, 3] / radius)


class World(NamedTuple):
    meshes: list[Mesh]
    """The things', and then the surroundings."""
    things: list[Thing]
    camera: Intrinsics
    view: Floats
    """`camera_from_world`."""
    holders: int
    """So many of the last things are held, by so many of the first surroundings."""


class Scene(NamedTuple):
    camera: Intrinsics
    depth: Floats32
    """Exact, and infinite where there is nothing."""
    facing: Floats32
    """The cosine between each pixel's surface and its line of sight."""
    owner: Array
    """The thing that each pixel shows. Higher numbers are the surroundings."""
    things: list[Thing]
    triangle: Array
    normals: Floats
    """The triangle that each pixel shows, and each triangle's normal in the world."""


def draw_world(known: Sequence[Mesh], rng: Rng, roughness: float = 1.0) -> World:
    """`known` are the shapes that there are models of, with a radius of 1. `roughness` scales their errors."""
    layout = str(rng.choice(list(_LAYOUTS), p=list(_LAYOUTS.values())))
    size = float(np.clip(0.08 * np.exp(rng.normal(0, 0.5)), 0.025, 0.3))
    count = {"few": rng.integers(1, 4), "held": rng.integers(0, 7), "stacks": rng.integers(3, 9)}.get(
        layout, rng.integers(6, 21)
    )
    spread = (
        size * np.sqrt(count + 1) * (rng.uniform(0.35, 0.7) if layout in ("stacks", "bin") else rng.uniform(0.65, 1.3))
    )
    pile, things, meshes, extras = Pile(spread, size), list[Thing](), list[Mesh](), list[Mesh]()
    is_tidy, repeats = rng.random() < 0.2, 0.85 if layout == "bin" else 0.1
    for _ in range(count):
        shape, radius = things[-1][:2] if things and rng.random() < repeats else _choose(len(known), size, rng)
        mesh = _as_made(known[shape] if shape >= 0 else random_shape(shape, rng), radius, roughness, rng)
        rotation = _resting(mesh, is_tidy, 0.5 if layout == "bin" else 0.05, rng)
        pose = pile.drop(mesh, rotation, tries=2 if layout in ("stacks", "bin") else 16, rng=rng)
        things.append(Thing(shape, radius, pose))
        meshes.append(moved(mesh, pose))
    target = np.array([0, 0, 0.6 * size])
    for index in range(rng.integers(1, 4) if layout == "held" else 0):
        shape, radius = _choose(len(known), min(size, 0.13), rng, strangers=0)
        mesh = _as_made(known[shape], radius, roughness, rng)
        target = np.array([(2.2 * size + 0.04) * (index % 2 - index // 2), 0, pile.top + radius + rng.uniform(0, 0.15)])
        things.append(Thing(shape, radius, make_pose(Rotation.random(None, rng).as_matrix(), target)))
        meshes.append(moved(mesh, things[-1].pose))
        extras.append(moved(holder(mesh.sample(600, rng)[0], rng), things[-1].pose))
    holders = len(extras)
    if layout == "bin":
        extras.append(_bin(spread + 1.05 * size, size * rng.uniform(0.8, 2.5)))
    camera, view = draw_viewpoint(target, size, steep=layout == "bin", rng=rng)
    eye = -view[:3, 3] @ view[:3, :3]
    extras += draw_surroundings(spread + 2 * size, size, eye, target, rng)
    if rng.random() < (0.4 if layout in ("held", "few") else 0.1):
        extras += [in_front_of(thing, eye, rng) for thing in things[-2:]]
    return World([*meshes, *extras], things, camera, view, holders)


def _choose(known: int, size: float, rng: Rng, strangers: float = 0.35) -> tuple[int, float]:
    shape = -1 - rng.integers(len(FAMILIES)) if rng.random() < strangers else rng.integers(known)
    return int(shape), max(size * float(np.exp(rng.normal(0, 0.25))), 0.02)


def _as_made(shape: Mesh, radius: float, roughness: float, rng: Rng) -> Mesh:
    """No object is just like its mesh, and no calibration is exact."""
    error = rng.exponential()
    stretch = 1 + error * (rng.normal(0, 0.007) + rng.normal(0, 0.007, 3))
    warp = roughness * min(error, 3) * (0.0004 + 0.006 * radius)
    return warped(Mesh(shape.vertices * radius * stretch, shape.triangles), warp, rng)


def moved(mesh: Mesh, pose: Floats) -> Mesh:
    return Mesh(transform_points(pose, mesh.vertices), mesh.triangles)


def _resting(mesh: Mesh, is_tidy: bool, tumbled: float, rng: Rng) -> Floats:
    if not is_tidy and rng.random() < tumbled:
        return np.asarray(Rotation.random(None, rng).as_matrix())
    underside = Undersides(mesh.vertices / mesh.radius).draw(1, rng)
    if is_tidy or rng.random() < 0.35:  # people stand things up
        underside = np.array([[0.0, 0.0, -1.0]])
    yaw = np.pi / 2 * rng.integers(4) + rng.normal(0, 0.03) if is_tidy else rng.uniform(0, 2 * np.pi)
    return np.asarray(seen_from(underside, 0.0, yaw)[0, :3, :3])


class Pile:
    """A height map, on which each thing comes to rest on what is there already."""

    def __init__(self, spread: float, size: float) -> None:
        self._spread, self._cell = spread, max(2 * (spread + 3 * size) / _CELLS, size / 8)
        self._heights = np.zeros((_CELLS, _CELLS))

    @property
    def top(self) -> float:
        return float(self._heights.max())

    def drop(self, mesh: Mesh, rotation: Floats, tries: int, rng: Rng) -> Floats:
        """Its pose, at the lowest of several places."""
        points = mesh.sample(1500, rng)[0] @ rotation.T
        places = rng.uniform(-self._spread, self._spread, (tries, 2))
        cells = ((points[:, :2] + places[:, None]) / self._cell + _CELLS / 2).astype(int).clip(0, _CELLS - 1)
        lifts = (self._heights[cells[..., 0], cells[..., 1]] - points[:, 2]).max(axis=1)
        best = int(lifts.argmin())
        np.maximum.at(self._heights, tuple(cells[best].T), points[:, 2] + lifts[best])
        return make_pose(rotation, (*places[best], lifts[best]))


def _bin(half_side: float, height: float) -> Mesh:
    square = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    levels = (half_side, 0), (half_side + 0.01, height), (half_side + 0.02, height), (half_side + 0.02, 0)
    return solids.skin(np.array([np.column_stack([reach * square, np.full(4, z)]) for reach, z in levels]))


def _sheet(half_width: float, half_depth: float, rng: Rng, relief: float = 0.0) -> Mesh:
    """In small triangles, as those that reach behind the camera are not drawn."""
    x, y = np.meshgrid(np.linspace(-half_width, half_width, 24), np.linspace(-half_depth, half_depth, 24))
    corners = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    heights = relief * rng.normal(size=x.shape)
    return Mesh(np.dstack([x, y, heights]).reshape(-1, 3), np.vstack([corners + (0, 1, 25), corners + (0, 25, 24)]))  # noqa: RUF005


def draw_viewpoint(target: Floats, size: float, steep: bool, rng: Rng) -> tuple[Intrinsics, Floats]:
    """It often aims off, so that the border cuts things."""
    focal = rng.uniform(380, 680) if rng.random() < 0.8 else rng.uniform(680, 1100)
    distance = np.clip(focal * size / (58 * np.exp(rng.normal(0, 0.55))), max(0.25, 2.6 * size), 1.1 + 4 * size)
    elevation = np.radians(rng.uniform(50, 88) if steep else 5 + 83 * rng.random() ** 1.4)
    bearing = rng.uniform(0, 2 * np.pi)
    direction = np.array([np.cos(elevation) * np.cos(bearing), np.cos(elevation) * np.sin(bearing), np.sin(elevation)])
    right = unit_rows(np.cross(-direction, (0, 0, 1)))
    aside = rng.uniform(-1, 1, 3) * (240 / focal, 320 / focal, 0.5) * (1.0 if rng.random() < 0.3 else 0.3)
    rotation = Rotation.from_rotvec(aside).as_matrix() @ np.array([right, np.cross(-direction, right), -direction])
    return Intrinsics(focal, focal, 319.5, 239.5), make_pose(rotation, -rotation @ (target + distance * direction))


def draw_surroundings(reach: float, size: float, eye: Floats, target: Floats, rng: Rng) -> list[Mesh]:
    """A table, a floor, a wall, furniture and a board in the way, or some of them. Masked depth has none."""
    if rng.random() < 0.05:
        return []
    away = unit_rows(-eye * (1, 1, 0))
    table = _sheet(
        reach + rng.exponential(0.3), reach + rng.exponential(0.3), rng, rng.exponential(0.002) * (rng.random() < 0.25)
    )
    meshes = [table, solids.shifted(_sheet(3, 3, rng), (0, 0, -rng.uniform(0.05, 0.9)))]
    if rng.random() < 0.6:
        facing = seen_from(unit_rows(away + rng.normal(0, 0.3, 3) * (1, 1, 0))[None], 0.0)[0, :3, :3].T
        meshes.append(moved(_sheet(2, 2, rng), make_pose(facing, away * (0.8 * reach + rng.exponential(0.4)))))
    for _ in range(rng.integers(0, 9)):
        mesh = _mostly_a_box(rng).rescaled(size * rng.uniform(1, 4))
        mesh = moved(mesh, make_pose(_resting(mesh, False, 0.1, rng), np.zeros(3)))
        place = unit_rows(away + rng.normal(0, 0.9, 3) * (1, 1, 0)) * (0.7 * reach + mesh.radius * rng.uniform(0.7, 2))
        meshes.append(solids.shifted(mesh, place - (0, 0, mesh.vertices[:, 2].min())))
    if rng.random() < 0.5:
        meshes += [_in_the_room(reach, eye, target, rng) for _ in range(rng.integers(5, 25))]
    if rng.random() < 0.15:
        board = _mostly_a_box(rng).rescaled(size * rng.uniform(1, 2.5))
        place = target + (eye - target) * rng.uniform(0.25, 0.55) + rng.normal(0, size, 3)
        meshes.append(moved(board, make_pose(Rotation.random(None, rng).as_matrix(), place)))
    return meshes


def in_front_of(thing: Thing, eye: Floats, rng: Rng) -> Mesh:
    """A hand that reaches for it or past it, from any side."""
    toward = unit_rows(eye - thing.pose[:3, 3])
    facing = seen_from(unit_rows(toward + rng.normal(0, 0.2, 3))[None], 0.0, rng.uniform(0, 2 * np.pi))[0, :3, :3].T
    place = thing.pose[:3, 3] + thing.radius * (toward * rng.uniform(0.3, 1.6) + rng.normal(0, 0.3, 3))
    hand = open_hand(rng).rescaled(max(thing.radius / 0.06 * rng.uniform(0.3, 1.2), 1))
    return moved(hand, make_pose(facing, place))


def _in_the_room(reach: float, eye: Floats, target: Floats, rng: Rng) -> Mesh:
    """A shelf, a chair's leg, a cable or anything else, beyond the things. There, small matches are cheap."""
    thin = solids.box(rng.uniform(0.01, 0.05), 0.01 + rng.exponential(0.05), rng.uniform(0.1, 0.7))
    mesh = thin if rng.random() < 0.5 else _mostly_a_box(rng).rescaled(rng.uniform(0.04, 0.25))
    sight = unit_rows(unit_rows(target - eye) + rng.normal(0, 0.35, 3))
    place = eye + sight * (np.linalg.norm(target - eye) + reach + mesh.radius + rng.uniform(0, 0.7))
    return moved(mesh, make_pose(Rotation.random(None, rng).as_matrix(), place))


def _mostly_a_box(rng: Rng) -> Mesh:
    return random_shape(0 if rng.random() < 0.6 else int(rng.integers(len(FAMILIES))), rng)


def photograph(world: World) -> Scene:
    meshes, things, camera, view, _ = world
    whole = solids.merged(*meshes)
    rendering, normals = render(whole, view, camera, SHAPE), whole.normals
    sights = unit_rows(whole.vertices[whole.triangles].mean(axis=1) - np.linalg.inv(view)[:3, 3])
    facings = np.abs(np.sum(normals * sights, axis=1)).astype(np.float32)[rendering.triangle]
    # NO_TRIANGLE, which is -1, picks the added entry.
    owners = np.r_[np.repeat(np.arange(len(meshes)), [len(mesh.triangles) for mesh in meshes]), len(meshes)]
    owner, seen = owners.astype(np.uint8)[rendering.triangle], [each._replace(pose=view @ each.pose) for each in things]
    return Scene(camera, rendering.depth, facings, owner, seen, rendering.triangle, normals)
