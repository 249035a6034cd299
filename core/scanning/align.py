"""Aligning samples to a frame by depth and by tone at once, from coarse to fine.

Open3D's odometry takes two whole images. This takes the samples of several views, leaves out what hides them, is not
misled by a change of light, and holds still what the shape leaves free.
"""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import DepthImage, depth_image, measured_point
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.least_squares import add_row, clear, new_system, solve_twist, tukey
from dotrack.core.geometry.rigid import Rigid, advanced, from_matrix, rotate, rotate_back, transform, write_matrix
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.geometry.vectors import Vector, cross, dot, length, subtract, vector_at
from dotrack.core.scanning.samples import IS_OUTLINE, LEVELS, NORMAL, POINT, TONES, Target

COARSEST, FINE = LEVELS - 1, 1
_GATES = 1.0, 1.8, 4.0, 9.0
"""By level: the residual at which a match stops counting, in tolerances."""
_STEPS = 3, 4, 5, 6
_NOISE = 0.4
"""The deviation of depth, in tolerances."""
_TONE_NOISE, _MISPLACED = 0.04, 1.0
"""The deviation of a tone, and the pixels by which colour and depth may be out of line."""
_FAINT = 0.04
"""Per pixel. A tone that changes less may be shading, which stays behind when the object turns."""
_FACING, _STILL_OUTLINE = 0.2, 0.5
"""Cosines to the line of sight: the least for a surface, and the most for an outline. While one plain face is to the
camera only its outline holds it, so that must last from the views before to those after."""
_OUTLINE_WEIGHT = 2.0
"""Most of an outline borders on holes, and then counts less than a third of this."""
_DAMPING = 0.002
"""Against the samples' mean weight. Normals are noisy, and so seem to fix a little of what is free."""
_MEASURED, _MATCHED, _SEEN_THROUGH, _AGREEMENT, _OWN_SQUARES, _SEEN_SQUARES, _PRODUCTS = range(7)


class Fit(NamedTuple):
    pose: Floats
    """(4, 4) `camera_from_samples`."""
    measured: float
    """How many samples face the camera where it has measured something."""
    matched: float
    seen_through: float
    agreement: float
    """Each sample adds up to 1 for its depth, and from -1 to 1 for its tone."""
    boldness: float
    """The deviation of the matched samples' tones."""
    correlation: float
    information: Floats
    """(6, 6), for a turn and then a shift in the samples' frame."""


def align(samples: Floats32, target: Target, start: Floats, from_level: int = COARSEST) -> Fit:
    pose = start.copy()
    for level in range(from_level, 0, -1):
        _run(samples, target, pose, level, _STEPS[level])
    return _run(samples, target, pose, 0, _STEPS[0])


def measure(samples: Floats32, target: Target, pose: Floats) -> Fit:
    """With the pose left as it is."""
    return _run(samples, target, pose.copy(), 0, 0)


def _run(samples: Floats32, target: Target, pose: Floats, level: int, steps: int) -> Fit:
    image = depth_image(target.picture.depth, 1.0, target.picture.camera.pinhole)
    system, sums = new_system(), np.zeros(_PRODUCTS + 1)
    _descend(samples, image, target.tones[level], level, steps, pose, system, sums)
    measured, matched, seen_through, agreement, own, seen, products = sums.tolist()
    boldness, correlation = math.sqrt(own / (matched + 1)), products / math.sqrt(own * seen + 1e-12)
    return Fit(pose, measured, matched, seen_through, agreement, boldness, correlation, system[:, :6])


@kernel
def _descend(
    samples: Floats32,
    image: DepthImage,
    tones: Floats32,
    level: int,
    steps: int,
    pose: Floats,
    system: Floats,
    sums: Floats,
) -> None:
    """Gauss-Newton steps on the pose, in place. The finest level leaves `system` and `sums` for where it ends."""
    placed = from_matrix(pose)
    for _ in range(steps):
        _linearise(samples, image, tones, level, placed, system, sums)
        stiffness = system[3, 3] + system[4, 4] + system[5, 5] + 1.0
        for axis in range(3):
            system[3 + axis, 3 + axis] += _DAMPING * stiffness
        placed = advanced(placed, solve_twist(system, _DAMPING * (system[0, 0] + system[1, 1] + system[2, 2] + 1)), 1.0)
    if level == 0:
        _linearise(samples, image, tones, level, placed, system, sums)
    write_matrix(placed, pose)


@jitted
def _linearise(
    samples: Floats32, image: DepthImage, tones: Floats32, level: int, pose: Rigid, system: Floats, sums: Floats
) -> None:
    clear(system)
    for index in range(len(sums)):
        sums[index] = 0.0
    for index in range(len(samples)):
        own, normal = vector_at(samples, index, POINT), vector_at(samples, index, NORMAL)
        point, facing = transform(pose, own), rotate(pose, normal)
        gate = _GATES[level] * tolerance_at(point[2])
        if samples[index, IS_OUTLINE]:
            if abs(dot(facing, point)) < _STILL_OUTLINE * length(point):
                offset, trust = find_edge(image, point, facing, gate)
                closeness = trust * tukey(offset / gate)
                add_row(system, cross(own, normal) + normal, offset, _OUTLINE_WEIGHT * closeness / (_NOISE * gate) ** 2)
                sums[_AGREEMENT] += closeness
            continue
        seen = measured_point(image, point)
        if seen[2] <= 0.0 or -dot(facing, point) < _FACING * length(point):
            continue
        gap = subtract(seen, point)
        residual = dot(facing, gap)
        sums[_MEASURED] += 1.0
        if abs(residual) >= gate or abs(gap[2]) >= 3.0 * gate:
            sums[_SEEN_THROUGH] += gap[2] > 2.0 * gate
            continue
        closeness = tukey(residual / gate)
        sums[_MATCHED] += 1.0
        sums[_AGREEMENT] += closeness
        add_row(system, cross(own, normal) + normal, residual, closeness / (_NOISE * gate) ** 2)
        tone = np.float64(samples[index, TONES + level])
        if not math.isnan(tone):
            _match_tone(image, tones, 0.5**level, pose, own, tone, system, sums)


@inlined
def _match_tone(
    image: DepthImage,
    tones: Floats32,
    scale: float,
    pose: Rigid,
    own: Vector,
    tone: float,
    system: Floats,
    sums: Floats,
) -> None:
    point = transform(pose, own)
    column, row = project(image.camera, point)
    if not (0.0 <= scale * column < tones.shape[1] - 1 and 0.0 <= scale * row < tones.shape[0] - 1):
        return
    seen, across, down = _tone_and_slopes(tones, scale * column, scale * row)
    steepness = across * across + down * down
    variance, clarity = _TONE_NOISE**2 + _MISPLACED**2 * steepness, steepness**2 / (steepness**2 + _FAINT**4)
    across, down = across * scale * image.camera.fx / point[2], down * scale * image.camera.fy / point[2]
    uphill = rotate_back(pose, (across, down, -(across * point[0] + down * point[1]) / point[2]))
    add_row(system, cross(own, uphill) + uphill, tone - seen, clarity / (variance + 0.3 * (tone - seen) ** 2))
    sums[_AGREEMENT] += 2.0 * tone * seen / (tone * tone + seen * seen + 2.0 * _TONE_NOISE**2)
    sums[_OWN_SQUARES] += tone * tone
    sums[_SEEN_SQUARES] += seen * seen
    sums[_PRODUCTS] += tone * seen


@inlined
def _tone_and_slopes(tones: Floats32, column: float, row: float) -> tuple[float, float, float]:
    """Bilinear. The slopes are per pixel, across and down."""
    left, top = int(column), int(row)
    rightward, downward = column - left, row - top
    upper_slope, lower_slope = tones[top, left + 1] - tones[top, left], tones[top + 1, left + 1] - tones[top + 1, left]
    upper, lower = tones[top, left] + rightward * upper_slope, tones[top + 1, left] + rightward * lower_slope
    return upper + downward * (lower - upper), upper_slope + downward * (lower_slope - upper_slope), lower - upper
