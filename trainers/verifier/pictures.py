"""Colour images of a simulated world: a lamp with shadows and highlights, and then a camera with its faults."""

from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats, Floats32
from dotrack.core.compiled import inlined, kernel
from dotrack.core.geometry import solids
from dotrack.core.geometry.camera import Intrinsics, Pinhole, back_project, nearest_pixel, project
from dotrack.core.geometry.poses import inverse, make_pose, seen_from, unit_rows
from dotrack.core.geometry.render import render
from dotrack.core.geometry.rigid import from_matrix, rotate, transform
from dotrack.core.geometry.vectors import Vector, add, dot, normalised, scaled, subtract, vector_at
from dotrack.trainers.verifier.paints import SIDE, Paints
from dotrack.trainers.verifier.scenes import SHAPE, Scene, World
from dotrack.trainers.verifier.shapes import Rng

_SHADOW_MAP, _VOID = 400, 4.0
"""Pixels, and the metres at which the void is painted."""


class Lamp(NamedTuple):
    direction: Floats
    """Toward it, in the world."""
    ambient: float
    """The share of the light that comes from all around."""
    gains: Floats
    """Of red, green and blue: the exposure and the light's colour."""

    @classmethod
    def draw(cls, rng: Rng) -> "Lamp":
        gains = np.exp(rng.normal(-0.1, 0.2) + rng.normal(0, 0.04, 3))
        return cls(unit_rows(rng.normal(0, 0.7, 3) + np.array([0, 0, 1])), rng.uniform(0.25, 0.9), gains)

    def changed(self, amount: float, rng: Rng) -> "Lamp":
        gains = self.gains * np.exp(amount * (rng.normal(0, 0.4) + rng.normal(0, 0.12, 3)))
        return Lamp(unit_rows(self.direction + rng.normal(0, amount, 3)), self.ambient, gains)


class ColourCamera(NamedTuple):
    blur: float
    noise: float
    quality: int
    """JPEG's, which also lets colours bleed."""
    misalignment: float
    shake: float
    """In pixels: how far from the depth its images typically lie, and how far motion smears them."""
    is_grey: bool

    @classmethod
    def draw(cls, rng: Rng) -> "ColourCamera":
        misalignment = rng.exponential(0.6) if rng.random() < 0.9 else rng.uniform(2, 6)
        shake, quality = rng.exponential(6) * (rng.random() < 0.35), int(rng.integers(55, 99))
        return cls(rng.uniform(0.5, 1.4), rng.uniform(0.5, 5), quality, misalignment, shake, rng.random() < 0.05)


def take_picture(world: World, scene: Scene, paints: Paints, lamp: Lamp, camera: ColourCamera, rng: Rng) -> Bytes:
    """(H, W, 3) RGB."""
    centre = np.median([each.pose[:3, 3] for each in world.things], axis=0)
    reach = 12 * float(np.median([each.radius for each in world.things]))
    lamp_from_world = seen_from(lamp.direction[None], 3 * reach)[0] @ make_pose(np.eye(3), -centre)
    lens = Intrinsics(1.5 * _SHADOW_MAP, 1.5 * _SHADOW_MAP, _SHADOW_MAP / 2, _SHADOW_MAP / 2)
    shadows = render(solids.merged(*world.meshes), lamp_from_world, lens, (_SHADOW_MAP, _SHADOW_MAP)).depth
    image, light = np.empty((*SHAPE, 3), np.float32), _Light(lamp, lamp_from_world, lens.pinhole, shadows)
    surfaces = _Surfaces(scene.depth, scene.owner, scene.triangle, scene.normals)
    _shade(surfaces, scene.camera.pinhole, inverse(world.view), paints, light, image)
    automatic = (125 * lamp.gains.mean() / (image[::16, ::16].mean() + 5)) ** 0.6
    return _exposed(image * np.float32(automatic), camera, rng)


def _exposed(image: Floats32, camera: ColourCamera, rng: Rng) -> Bytes:
    offset, smear = rng.normal(0, camera.misalignment, 2), rng.normal(0, camera.shake, 2).clip(-14, 14)
    spread = np.zeros((41, 41), np.float32)
    for share in np.linspace(-0.5, 0.5, 29):
        spread += cv2.warpAffine(np.ones((1, 1), np.float32), np.c_[np.eye(2), 20 + offset + share * smear], (41, 41))
    rows, columns = np.nonzero(spread + np.eye(41)[20] * np.eye(41)[20, :, None])
    top, left = rows.min(), columns.min()
    spread = spread[top : rows.max() + 1, left : columns.max() + 1] / (spread.sum() + np.float32(1e-9))
    blurred = cv2.GaussianBlur(cv2.filter2D(image, -1, spread, anchor=(20 - left, 20 - top)), (0, 0), camera.blur)
    noisy = (blurred + np.float32(camera.noise) * rng.standard_normal((*SHAPE, 1), np.float32)).clip(2, 255)
    noisy = noisy.mean(axis=2, keepdims=True).repeat(3, 2) if camera.is_grey else noisy
    stored = cv2.imencode(".jpg", noisy.astype(np.uint8), (cv2.IMWRITE_JPEG_QUALITY, camera.quality))[1]
    return np.asarray(cv2.imdecode(stored, cv2.IMREAD_COLOR))


class _Surfaces(NamedTuple):
    depth: Floats32
    owner: Array
    triangle: Array
    normals: Floats


class _Light(NamedTuple):
    lamp: Lamp
    lamp_from_world: Floats
    lens: Pinhole
    shadows: Floats32
    """The depth image that the lamp sees."""


@kernel
def _shade(seen: _Surfaces, camera: Pinhole, place: Floats, paints: Paints, light: _Light, image: Floats32) -> None:
    world_from_camera, lamp = from_matrix(place), light.lamp
    toward = lamp.direction[0], lamp.direction[1], lamp.direction[2]
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            owner, depth = seen.owner[row, column], min(float(seen.depth[row, column]), _VOID)
            point = transform(world_from_camera, back_project(camera, float(column), float(row), depth))
            eye = normalised(subtract(world_from_camera.origin, point))
            normal = vector_at(seen.normals, seen.triangle[row, column], 0) if depth < _VOID else eye
            normal = normal if dot(normal, eye) > 0.0 else scaled(normal, -1.0)
            direct = (1.0 - lamp.ambient) * max(dot(normal, toward), 0.0) * _is_lit(light, point, normal)
            shade = (lamp.ambient * (0.7 + 0.3 * normal[2]) + direct) ** 0.5  # with the camera's gamma
            highlight = 400.0 * paints.gloss[owner] * direct * max(dot(normal, normalised(add(eye, toward))), 0.0) ** 32
            down, across = _texel(paints.frames[owner], SIDE / paints.widths[owner], point, normal)
            for channel in range(3):
                own = paints.textures[owner, down, across, channel]
                image[row, column, channel] = lamp.gains[channel] * (shade * own + highlight)


@inlined
def _is_lit(light: _Light, point: Vector, normal: Vector) -> bool:
    bias = 0.004 * light.lamp_from_world[2, 3]
    seen = transform(from_matrix(light.lamp_from_world), add(point, scaled(normal, bias)))
    column, row = project(light.lens, seen)
    inside, down, across = nearest_pixel(_SHADOW_MAP, _SHADOW_MAP, column, row)
    return not inside or seen[2] < light.shadows[int(down), int(across)] + bias


@inlined
def _texel(frame: Floats, scale: float, point: Vector, normal: Vector) -> tuple[int, int]:
    """Each of the six sides gets another part of the texture."""
    (x, y, z), (a, b, c) = scaled(transform(from_matrix(frame), point), scale), rotate(from_matrix(frame), normal)
    if abs(a) > max(abs(b), abs(c)):
        return int(z + 65536) % SIDE, int(y + 65536 + 90 * (a > 0)) % SIDE
    if abs(b) > abs(c):
        return int(z + 65536) % SIDE, int(x + 65581 + 90 * (b > 0)) % SIDE
    return int(y + 65640) % SIDE, int(x + 65536 + 130 * (c > 0)) % SIDE
