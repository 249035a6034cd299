"""The print on an object: what is left of its colours without their mean and their shading.

It is compared with the image by correlation, so exposure, white balance and the lamp's place all cancel.
"""

import math
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import DepthImage, depth_at
from dotrack.core.geometry.rigid import Rigid, rotate, rotate_back, transform
from dotrack.core.geometry.vectors import Vector, add, cross, dot, normalised, scaled, subtract, vector_at
from dotrack.core.tracking.colour.image import ColourImage, in_pixels, luminance, tone_at
from dotrack.core.tracking.colour.memory import (
    ACROSS,
    ALONG,
    NORMAL,
    OWN_PRINT,
    POINT,
    SEEN,
    SEEN_PRINT,
    SLOPE_ACROSS,
    SLOPE_ALONG,
    TONE,
    WEIGHT,
    Memory,
)
from dotrack.core.tracking.odds import ramp

PATCH_RADIUS = 0.03
"""Radii."""
_GRAZING = 0.3
"""The cosine to the line of sight below which a patch is too foreshortened to be read."""
_PLAIN, _PRINTED = 0.1, 0.2
"""Deviations of tone. Noise, highlights and soft shadows give a plain surface up to the first."""
_RIDGE = 0.01


class View(NamedTuple):
    """One frame."""

    depth: DepthImage
    colour: ColourImage
    tolerance: float
    """Of depth, in radii."""


class Match(NamedTuple):
    correlation: float
    deviation: float
    """Of the stored print's tones."""
    known: float
    """How many of the sampled patches have a stored colour."""


@jitted
def sample_patches(memory: Memory, view: View, pose: Rigid, radius: float, most: int) -> int:
    """Read the image at up to `most` unhidden patches. Returns how many."""
    patches, count, sight = memory.patches, 0, rotate_back(pose, normalised(pose.origin))
    for index in range(len(patches)):
        if -dot(vector_at(patches, index, NORMAL), sight) < _GRAZING:
            continue
        centre = transform(pose, vector_at(patches, index, POINT))
        if is_unhidden(view, centre) and _read_patch(memory, view, pose, index, radius, count):
            memory.sampled[count] = index
            count += 1
            if count == most:
                break
    return count


@inlined
def is_unhidden(view: View, point: Vector) -> bool:
    column, row = project(view.depth.camera, point)
    depth = depth_at(view.depth, column, row)
    return depth > 0.0 and abs(depth - point[2]) < 1.5 * view.tolerance


@inlined
def _read_patch(memory: Memory, view: View, pose: Rigid, index: int, radius: float, row: int) -> bool:
    """Four pixels around its centre give its tone and how that changes along its tangents, per radius."""
    patches, colour, camera = memory.patches, view.colour, view.depth.camera
    centre = transform(pose, vector_at(patches, index, POINT))
    across = in_pixels(camera, centre, scaled(rotate(pose, vector_at(patches, index, ACROSS)), radius))
    along = in_pixels(camera, centre, scaled(rotate(pose, vector_at(patches, index, ALONG)), radius))
    x, y = project(camera, centre)
    left, right = tone_at(colour, x - across[0], y - across[1]), tone_at(colour, x + across[0], y + across[1])
    back, front = tone_at(colour, x - along[0], y - along[1]), tone_at(colour, x + along[0], y + along[1])
    write_vector(memory.samples, row, SEEN, scaled(add(add(left, right), add(back, front)), 0.25))
    write_vector(memory.samples, row, SLOPE_ACROSS, scaled(subtract(right, left), 0.5 / radius))
    write_vector(memory.samples, row, SLOPE_ALONG, scaled(subtract(front, back), 0.5 / radius))
    return min(left[0], right[0], back[0], front[0]) > 0.0


@inlined
def write_vector(rows: Floats32, row: int, column: int, vector: Vector) -> None:
    rows[row, column], rows[row, column + 1], rows[row, column + 2] = vector


@jitted
def match_print(memory: Memory, count: int) -> Match:
    """For the sampled patches. It leaves the two prints in the samples, with zeros for a patch that is unknown."""
    patches, samples, known = memory.patches, memory.samples, 0
    for row in range(count):
        write_vector(samples, row, SEEN_PRINT, vector_at(samples, row, SEEN))
        write_vector(samples, row, OWN_PRINT, vector_at(patches, memory.sampled[row], TONE))
        known += is_known(memory, row)
    _remove_light(memory, count, SEEN_PRINT)
    _remove_light(memory, count, OWN_PRINT)
    own_square = seen_square = product = 1e-9
    for row in range(count):
        own, seen = vector_at(samples, row, OWN_PRINT), vector_at(samples, row, SEEN_PRINT)
        own_square, seen_square = own_square + dot(own, own), seen_square + dot(seen, seen)
        product += dot(own, seen)
    deviation = math.sqrt(own_square / (3 * known + 1))
    return Match(product / math.sqrt(own_square * seen_square + 1e-9), deviation, float(known))


@inlined
def boldness_of(deviation: float) -> float:
    """From 0 for a plain surface to 1 for a clear print."""
    return ramp(deviation, _PLAIN, _PRINTED)


@inlined
def is_known(memory: Memory, row: int) -> bool:
    return bool(memory.patches[memory.sampled[row], WEIGHT] > 0.0)


@jitted
def _remove_light(memory: Memory, count: int, column: int) -> None:
    """Subtract each channel's mean, and the luminance that is linear in the normal."""
    mean_tone, mean_normal = _means(memory, count, column)
    lamp = _lamp(memory, count, column, mean_normal)
    for row in range(count):
        shade = dot(lamp, subtract(vector_at(memory.patches, memory.sampled[row], NORMAL), mean_normal))
        left = subtract(vector_at(memory.samples, row, column), add(mean_tone, (shade, shade, shade)))
        write_vector(memory.samples, row, column, scaled(left, 1.0 * is_known(memory, row)))


@inlined
def _means(memory: Memory, count: int, column: int) -> tuple[Vector, Vector]:
    tone, normal, known = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 1e-9
    for row in range(count):
        if is_known(memory, row):
            tone, known = add(tone, vector_at(memory.samples, row, column)), known + 1
            normal = add(normal, vector_at(memory.patches, memory.sampled[row], NORMAL))
    return scaled(tone, 1.0 / known), scaled(normal, 1.0 / known)


@inlined
def _lamp(memory: Memory, count: int, column: int, mean_normal: Vector) -> Vector:
    """Ridge regression of luminance on the normal, by Cramer's rule."""
    ridge = _RIDGE * (count + 1)
    first, second, third, moment = (ridge, 0.0, 0.0), (0.0, ridge, 0.0), (0.0, 0.0, ridge), (0.0, 0.0, 0.0)
    for row in range(count):
        if is_known(memory, row):
            tilt = subtract(vector_at(memory.patches, memory.sampled[row], NORMAL), mean_normal)
            first, second = add(first, scaled(tilt, tilt[0])), add(second, scaled(tilt, tilt[1]))
            third = add(third, scaled(tilt, tilt[2]))
            moment = add(moment, scaled(tilt, luminance(vector_at(memory.samples, row, column))))
    minors = dot(moment, cross(second, third)), dot(moment, cross(third, first)), dot(moment, cross(first, second))
    return scaled(minors, 1.0 / dot(first, cross(second, third)))
