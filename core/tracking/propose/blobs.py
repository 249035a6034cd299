"""Starts wherever a patch of the image, of about the object's size, has the object's colours."""

import math

import cv2
import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import inverse, make_pose, turns_to_every_side, unit_rows
from dotrack.core.geometry.rotations import from_vector
from dotrack.core.tracking.propose.masking import object_chances
from dotrack.core.tracking.terms.term import Sight

_WIDTH, _PLACES = 160, 2
"""Pixels across the image that is searched, and how many places are tried."""
_RANGES = 0.7, 1.0, 1.4
"""In the last pose's."""
_TILTS = turns_to_every_side(math.radians(30))
_LEAST_CONTRAST = 0.1


def starts_on_colours(sight: Sight, last: Floats, rng: np.random.Generator) -> Floats:
    """(N, 4, 4) `world_from_body`. Most show the camera about the side that the `last` pose did."""
    seen, step = sight.image.camera_from_world @ last, max(sight.image.colour.pixels.shape[1] // _WIDTH, 1)
    camera, chances = Intrinsics(*(value / step for value in sight.image.depth.camera)), object_chances(sight, step)
    distances = max(seen[2, 3], 2 * sight.parts.radius) * np.array(_RANGES)
    contrasts = np.array([_contrast(chances, camera.fx * sight.parts.radius / each) for each in distances])
    starts = []
    for _ in range(_PLACES):
        scale, row, column = np.unravel_index(contrasts.argmax(), contrasts.shape)
        if contrasts[scale, row, column] < _LEAST_CONTRAST:
            break
        centre = camera.back_project(np.array([column]), np.array([row]), distances[scale, None])[0]
        turn = from_vector(np.cross(unit_rows(seen[:3, 3]), unit_rows(centre)))
        anyhow = from_vector(unit_rows(rng.normal(size=(3, 3))) * rng.uniform(0.8, np.pi, (3, 1)))
        rotations = np.concatenate([_TILTS, anyhow]) @ turn @ seen[:3, :3]
        starts += list(make_pose(rotations, np.tile(centre, (len(rotations), 1))))
        reach = math.ceil(camera.fx * sight.parts.radius / distances[scale])
        contrasts[:, max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] = 0
    return np.asarray(inverse(sight.image.camera_from_world) @ np.reshape(starts, (-1, 4, 4)))


def _contrast(chances: Floats32, radius: float) -> Floats32:
    """The mean within about half of a radius in pixels, less the mean around that."""
    inner, outer = (cv2.blur(chances, (2 * min(round(share * radius), _WIDTH) + 1,) * 2) for share in (0.4, 1.2))
    return np.asarray(inner - outer)
