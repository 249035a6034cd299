"""Starts wherever a patch of the image, of about the object's size, has the object's colours."""

import math

import cv2
import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import inverse, make_pose, scaled_poses, turns_to_every_side, unit_rows
from dotrack.core.geometry.rotations import from_vector
from dotrack.core.tracking.propose.masking import object_chances
from dotrack.core.tracking.propose.regions import rays_around
from dotrack.core.tracking.propose.silhouettes import Silhouettes
from dotrack.core.tracking.terms.term import Sight

_WIDTH, _PLACES, _FITTED = 160, 2, 5
"""Pixels across the image that is searched, how many places are tried, and how many poses from each one's outline."""
_RANGES = 0.7, 1.0, 1.4
"""In the last pose's."""
_TILTS = turns_to_every_side(math.radians(30))
_LEAST_CONTRAST = 0.1


def starts_on_colours(sight: Sight, last: Floats, silhouettes: Silhouettes) -> Floats:
    """(N, 4, 4) `world_from_body`. Most show the camera about the side that the `last` pose did.

    A patch's outline gives the pose, unless it runs into other things of these colours. So its middle is tried too.
    """
    seen, step = sight.image.camera_from_world @ last, max(sight.image.colour.pixels.shape[1] // _WIDTH, 1)
    camera, chances = Intrinsics(*(value / step for value in sight.image.depth.camera)), object_chances(sight, step)
    distances = max(seen[2, 3], 2 * sight.parts.radius) * np.array(_RANGES)
    contrasts = np.array([_contrast(chances, camera.fx * sight.parts.radius / each) for each in distances])
    starts, (_, patches) = [], cv2.connectedComponents((chances > 0.5).astype(np.uint8))
    for _ in range(_PLACES):
        scale, row, column = np.unravel_index(contrasts.argmax(), contrasts.shape)
        if contrasts[scale, row, column] < _LEAST_CONTRAST:
            break
        centre = camera.back_project(np.array([column]), np.array([row]), distances[scale, None])[0]
        turn = from_vector(np.cross(unit_rows(seen[:3, 3]), unit_rows(centre)))
        starts += list(make_pose(_TILTS @ turn @ seen[:3, :3], centre))
        if patch := patches[row, column]:
            rays = rays_around(cv2.findNonZero((patches == patch).view(np.uint8)), camera)
            starts += list(scaled_poses(silhouettes.fitted(rays, _FITTED, like=seen), sight.parts.radius))
            patches[patches == patch] = 0
        reach = math.ceil(camera.fx * sight.parts.radius / distances[scale])
        contrasts[:, max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] = 0
    return np.asarray(inverse(sight.image.camera_from_world) @ np.reshape(starts, (-1, 4, 4)))


def _contrast(chances: Floats32, radius: float) -> Floats32:
    """The mean within about half of a radius in pixels, less the mean around that."""
    inner, outer = (cv2.blur(chances, (2 * min(round(share * radius), _WIDTH) + 1,) * 2) for share in (0.4, 1.2))
    return np.asarray(inner - outer)
