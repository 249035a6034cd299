"""The texture on an object: what is left of its colours without their mean and their shading.

It is compared with the image by correlation, so exposure, white balance and the lamp's place all cancel.
"""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.rigid import Rigid, rotate, rotate_back, transform
from dotrack.core.geometry.vectors import (
    Vector,
    add,
    cramers_minors,
    cross,
    dot,
    load_vectors,
    normalised,
    only,
    oriented_points,
    pick_vectors,
    scaled,
    store_vectors,
    subtract,
    summed,
)
from dotrack.core.lanes import LANES, Lanes, Mask, filled, index_in, load, numbered, pick, store, total
from dotrack.core.tracking.colour_image import in_pixels, luminance, tone_at
from dotrack.core.tracking.colour_model import ACROSS, ALONG, NORMAL, POINT, TONE, WEIGHT
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.terms.term import Sight, UnitImage, is_unhidden
from dotrack.core.tracking.terms.workspace import SAMPLE_ROWS

SEEN, SLOPE_ACROSS, SLOPE_ALONG, SEEN_TEXTURE, OWN_TEXTURE, OWN_NORMAL = range(0, 18, 3)
"""The first rows of the workspace's samples. Each has three."""
PATCH, IS_READ, IS_KNOWN = range(18, SAMPLE_ROWS)
"""Single rows: which patch a sample is of, 1 if the image has its colour, and 1 if one is stored too."""
PATCH_RADIUS = 0.03
"""Radii."""
_GRAZING = 0.3
"""The cosine to the line of sight below which a patch is too foreshortened to be read."""
_PLAIN, _TEXTURED = 0.1, 0.2
"""Deviations of tone. Noise, highlights and soft shadows give a plain surface up to the first."""
_RIDGE = 0.01


class Match(NamedTuple):
    correlation: float
    deviation: float
    """Of the stored texture's tones."""
    known: float
    """How many of the sampled patches have a stored colour."""


@jitted
def sample_patches(sight: Sight, image: UnitImage, pose: Rigid, radius: float, most: int) -> int:
    """Read the image at up to `most` unhidden patches. Returns how many."""
    count = _choose_patches(sight, image, pose, most)
    for first in range(0, count, LANES):
        _read_patches(sight, image, pose, radius, first, numbered(first) < count)
    return count


@inlined
def _choose_patches(sight: Sight, image: UnitImage, pose: Rigid, most: int) -> int:
    patches, count, ray = sight.colours.patches, 0, rotate_back(pose, normalised(pose.origin))
    for first in range(0, len(patches), LANES):
        point, normal = oriented_points(patches, first)
        is_facing = (-dot(normal, ray) >= _GRAZING) & (numbered(first) < len(patches))
        shows = is_facing & is_unhidden(image, transform(pose, point))
        for index in range(LANES):
            sight.workspace.samples[PATCH, count] = first + index
            count += index_in(shows, index)
        if count >= most:
            return most
    return count


@inlined
def sampled_patches(sight: Sight, first: int) -> Lanes:
    """Past the last sample, they are any."""
    return min(load(sight.workspace.samples, PATCH, first), len(sight.colours.patches) - 1)


@inlined
def _read_patches(sight: Sight, image: UnitImage, pose: Rigid, radius: float, first: int, is_chosen: Mask) -> None:
    """Four pixels around a patch's centre give its tone and how that changes along its tangents, per radius."""
    patches, samples, colour, camera = sight.colours.patches, sight.workspace.samples, image.colour, image.depth.camera
    chosen = sampled_patches(sight, first)
    centre = transform(pose, pick_vectors(patches, chosen, POINT))
    across = in_pixels(camera, centre, scaled(rotate(pose, pick_vectors(patches, chosen, ACROSS)), radius))
    along = in_pixels(camera, centre, scaled(rotate(pose, pick_vectors(patches, chosen, ALONG)), radius))
    x, y = project(camera, centre)
    left, right = tone_at(colour, x - across[0], y - across[1]), tone_at(colour, x + across[0], y + across[1])
    back, front = tone_at(colour, x - along[0], y - along[1]), tone_at(colour, x + along[0], y + along[1])
    seen = scaled(add(add(left, right), add(back, front)), 0.25)
    is_read = is_chosen & (min(min(left[0], right[0]), min(back[0], front[0])) > 0.0)
    is_known = is_read & (pick(patches, (chosen, WEIGHT)) > 0.0)
    store_vectors(samples, SEEN, first, seen)
    store_vectors(samples, SLOPE_ACROSS, first, scaled(subtract(right, left), 0.5 / radius))
    store_vectors(samples, SLOPE_ALONG, first, scaled(subtract(front, back), 0.5 / radius))
    store_vectors(samples, SEEN_TEXTURE, first, only(is_known, seen))
    store_vectors(samples, OWN_TEXTURE, first, only(is_known, pick_vectors(patches, chosen, TONE)))
    store_vectors(samples, OWN_NORMAL, first, only(is_known, pick_vectors(patches, chosen, NORMAL)))
    store(samples, IS_READ, first, is_read)
    store(samples, IS_KNOWN, first, is_known)


@jitted
def match_texture(samples: Floats32, count: int) -> Match:
    """For the sampled patches. It leaves the two textures in the samples, with zeros for a patch that is unknown."""
    own_square = seen_square = product = known = filled(0.0)
    for first in range(0, count, LANES):
        known += load(samples, IS_KNOWN, first)
    for row in (OWN_NORMAL, SEEN_TEXTURE, OWN_TEXTURE):
        _remove_mean(samples, row, count, total(known))
    for row in (SEEN_TEXTURE, OWN_TEXTURE):
        _remove_shading(samples, row, count)
    for first in range(0, count, LANES):
        own, seen = load_vectors(samples, OWN_TEXTURE, first), load_vectors(samples, SEEN_TEXTURE, first)
        own_square, seen_square = own_square + dot(own, own), seen_square + dot(seen, seen)
        product += dot(own, seen)
    correlation = total(product) / math.sqrt(total(own_square) * total(seen_square) + 1e-9)
    return Match(correlation, math.sqrt(total(own_square) / (3 * total(known) + 1)), total(known))


@inlined
def texture_contrast(deviation: float) -> float:
    """From 0 for a plain surface to 1 for a clear texture."""
    return ramp(deviation, _PLAIN, _TEXTURED)


@jitted
def _remove_mean(samples: Floats32, row: int, count: int, known: float) -> None:
    sums = filled(0.0), filled(0.0), filled(0.0)
    for first in range(0, count, LANES):
        sums = add(sums, load_vectors(samples, row, first))
    mean = scaled(summed(sums), 1.0 / (known + 1e-9))
    for first in range(0, count, LANES):
        centred = subtract(load_vectors(samples, row, first), mean)
        store_vectors(samples, row, first, scaled(centred, load(samples, IS_KNOWN, first)))


@jitted
def _remove_shading(samples: Floats32, row: int, count: int) -> None:
    """The luminance that is linear in the normal."""
    lamp = _lamp(samples, row, count)
    for first in range(0, count, LANES):
        shade = dot(lamp, load_vectors(samples, OWN_NORMAL, first))
        store_vectors(samples, row, first, subtract(load_vectors(samples, row, first), (shade, shade, shade)))


@inlined
def _lamp(samples: Floats32, row: int, count: int) -> Vector:
    """Ridge regression of luminance on the normal, by Cramer's rule."""
    by_x = by_y = by_z = by_luminance = filled(0.0), filled(0.0), filled(0.0)
    for first in range(0, count, LANES):
        tilt = load_vectors(samples, OWN_NORMAL, first)
        by_x, by_y = add(by_x, scaled(tilt, tilt[0])), add(by_y, scaled(tilt, tilt[1]))
        by_z = add(by_z, scaled(tilt, tilt[2]))
        by_luminance = add(by_luminance, scaled(tilt, luminance(load_vectors(samples, row, first))))
    ridge, moment = _RIDGE * (count + 1), summed(by_luminance)
    x, y = add(summed(by_x), (ridge, 0.0, 0.0)), add(summed(by_y), (0.0, ridge, 0.0))
    z = add(summed(by_z), (0.0, 0.0, ridge))
    return scaled(cramers_minors(x, y, z, moment), 1.0 / dot(x, cross(y, z)))


@jitted
def mean_excess(samples: Floats32, count: int) -> Vector:
    """The image's tones less the stored ones, over the known patches. It is shrunk where they are few."""
    sums, known = (filled(0.0), filled(0.0), filled(0.0)), filled(0.0)
    for first in range(0, count, LANES):
        excess = subtract(load_vectors(samples, SEEN_TEXTURE, first), load_vectors(samples, OWN_TEXTURE, first))
        sums, known = add(sums, excess), known + load(samples, IS_KNOWN, first)
    return scaled(summed(sums), 1.0 / (total(known) + 4.0))
