"""What the surfaces of a simulated world look like: plain colours, prints, patterns and photographs."""

import functools
import string
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.poses import inverse
from dotrack.trainers.verifier.scenes import World
from dotrack.trainers.verifier.shapes import Rng

SIDE = 256
"""Of a texture, in pixels."""
_PHOTOGRAPHS = "astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket"
"""scikit-image's. They are CC0 or in the public domain."""
_SKIN = np.array([225, 165, 135])
_ALIKE = 0.2
"""The share of surfaces that have another's colour."""
_BUSY = 0.35
"""The share of worlds in which nearly everything has a fine print, as in a shop or a kitchen."""


class Paints(NamedTuple):
    """For each mesh of a world, and last for the void behind it. A texture is cast along the mesh's three axes."""

    textures: Bytes
    """(N, SIDE, SIDE, 3)."""
    frames: Floats
    """(N, 4, 4) `texture_from_world`."""
    widths: Floats
    """Of the textures, in metres."""
    gloss: Floats


def draw_paints(world: World, rng: Rng) -> Paints:
    things, size = world.things, float(np.median([each.radius for each in world.things]))
    colours, textures, frames = list[Floats](), list[Bytes](), list[Floats]()
    is_busy = rng.random() < _BUSY
    plain, finest, coarsest = (0.15, 0.5, 2.0) if is_busy else (0.45, 1.2, 3.5)
    for index in range(len(world.meshes) + 1):
        thing = things[index] if index < len(things) else None
        is_skin = not thing and rng.random() < 0.2
        colour = colours[rng.integers(index)] if index and rng.random() < _ALIKE else _colour(rng)
        colours.append(_SKIN * rng.uniform(0.35, 1) * rng.uniform(0.92, 1.08, 3) if is_skin else colour)
        is_copy = thing and index and things[index - 1][:2] == thing[:2] and rng.random() < 0.5
        textures.append(textures[-1] if is_copy else _texture(colours[-1], 0.9 if is_skin else plain, rng))
        frames.append(inverse(thing.pose) if thing else np.eye(4))
    widths = size * np.exp(rng.uniform(finest, coarsest, len(frames)))
    widths[: len(things)] = [each.radius * (rng.uniform(1.2, 2.5) if is_busy else 2.5) for each in things]
    gloss = rng.exponential(0.4, len(frames)) * (rng.random(len(frames)) < 0.5)
    return Paints(np.array(textures), np.array(frames), widths, gloss)


def _colour(rng: Rng) -> Floats:
    """Most things are white, grey, black or pale."""
    saturation = rng.choice([rng.uniform(0, 0.12), rng.uniform(0.1, 0.5), rng.uniform(0.5, 0.95)], p=(0.4, 0.27, 0.33))
    value = rng.uniform(0.1, 0.3) if rng.random() < 0.2 else rng.uniform(0.4, 1)
    hsv = np.array([[[rng.uniform(0, 360), saturation, value]]], np.float32)
    return np.asarray(255 * cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB)[0, 0], np.float64)


def _texture(colour: Floats, plain: float, rng: Rng) -> Bytes:
    image = np.full((SIDE, SIDE, 3), colour, np.float32)
    if rng.random() > plain:
        image = (_printed, _printed, _grained, _pictured)[rng.integers(4)](image, rng)
    return image.clip(0, 255).astype(np.uint8)


def _printed(image: Array, rng: Rng) -> Array:
    inks = [_colour(rng).tolist() for _ in range(rng.integers(1, 5))]
    for _ in range(rng.integers(3, 30)):
        ink, (x, y, u, v), kind = inks[rng.integers(len(inks))], rng.integers(SIDE, size=4).tolist(), rng.integers(4)
        if kind == 0:
            cv2.rectangle(image, (x, y), (x + u // 3, y + v // 3), ink, cv2.FILLED)
        elif kind == 1:
            cv2.ellipse(image, (x, y), (u // 6, v // 8), rng.uniform(0, 180), 0, 360, ink, cv2.FILLED)
        elif kind == 2:
            cv2.line(image, (x, y), (u, y if rng.random() < 0.7 else v), ink, int(rng.integers(1, 12)))
        else:
            layer, scale = np.zeros((SIDE, SIDE), np.uint8), rng.uniform(0.3, 1.8)
            cv2.putText(layer, "".join(rng.choice(list(string.ascii_letters), 6)), (x - 40, y), 0, scale, 255, 2)
            image[layer > 127] = ink
    return image


def _grained(image: Array, rng: Rng) -> Array:
    """Wood, cloth or stone."""
    grain = cv2.resize(rng.standard_normal(rng.integers(3, 90, 2), np.float32), (SIDE, SIDE))
    return np.asarray(image * np.exp(rng.uniform(0.04, 0.35) * grain)[..., None])


def _pictured(image: Array, rng: Rng) -> Array:
    picture = np.roll(_photographs()[rng.integers(len(_PHOTOGRAPHS))], rng.integers(SIDE, size=2), (0, 1))
    picture = picture[..., rng.permutation(3)]
    return np.asarray(picture if rng.random() < 0.5 else image * picture / picture.mean(axis=(0, 1)))


@functools.cache
def _photographs() -> list[Array]:
    try:
        from skimage import data
    except ImportError as error:
        raise InputError("a verifier learns from scikit-image's photographs; install that first") from error
    pictures = (cv2.resize(getattr(data, name)(), (SIDE, SIDE), interpolation=cv2.INTER_AREA) for name in _PHOTOGRAPHS)
    return [np.broadcast_to(np.atleast_3d(each), (SIDE, SIDE, 3)).astype(np.float32) for each in pictures]
