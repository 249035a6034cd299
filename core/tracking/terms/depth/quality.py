"""How good the depth is around an object, as the image itself shows it.

Along a line, the second difference of a step grows with the spacing of its samples, and that of a blurred step with the
spacing squared. So their ratio at two spacings tells the blur. What harm that does depends on the relief that is there.
"""

import math

from dotrack.core.arrays import Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.depth import DepthImage, depth_at
from dotrack.core.geometry.rigid import Rigid
from dotrack.core.lanes import Lanes, filled, load, numbered, store, total, where
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.terms.cues import QUALITY
from dotrack.core.tracking.terms.term import DOUBT, NOISE, SMEAR, Sight, to_unit_frame

_SPACING, _WIDE = 0.05, 4
"""Radii between samples, and samples in the wide spacing."""
_BLURRED, _SHARP = 0.12, 0.3
"""The ratio is 1/16 for the widest blur, and 1/2 for none."""
_ROUGHEST = 0.05
"""Radii. A larger second difference is a step, and no noise."""
_IN_DOUBT = 0.2
"""Radii. Depth can be sharp and still be of something else, such as the table behind a thin or black thing."""


@jitted
def measure_quality(sight: Sight, world_from_body: Rigid, by_colour: bool) -> None:
    """Fill `sight.quality`, from eight lines through the link's centre. With `by_colour`, depth is in doubt."""
    image, pose = to_unit_frame(sight, world_from_body)
    lines, narrow, wide, noise, count = sight.workspace.lines, filled(0.0), filled(0.0), filled(0.0), filled(0.0)
    _sample_lines(image.depth, pose, lines)
    for index in range(_WIDE, len(lines) - _WIDE):
        fine, coarse = _second_difference(lines, index, 1), _second_difference(lines, index, _WIDE)
        counts = filled(1.0)
        for other in range(index - _WIDE, index + _WIDE + 1):  # a hole may hide a sharp step
            counts = where(load(lines, other, 0) > 0.0, counts, 0.0)
        narrow, wide = narrow + counts * fine * fine, wide + counts * coarse * coarse
        noise, count = noise + counts * min(abs(fine), _ROUGHEST), count + counts
    sharpness, relief = math.sqrt(total(narrow) / (total(wide) + 1e-9)), math.sqrt(total(wide) / (total(count) + 1))
    sight.quality[NOISE] = total(noise) / (total(count) + 1)
    sight.quality[SMEAR] = relief * (1.0 - ramp(sharpness, _BLURRED, _SHARP))
    sight.quality[DOUBT] = _IN_DOUBT * by_colour


@inlined
def _sample_lines(image: DepthImage, pose: Rigid, lines: Floats32) -> None:
    """As disparities, which are linear on a plane. They are scaled to be in radii at the link's range."""
    (column, row), distance = project(image.camera, pose.origin), max(pose.origin[2], 1e-3)
    pixels, turn = max(_SPACING * image.camera.fx / distance, 1.0), numbered(0) - 3.5
    across, down = 2.0 - abs(turn) * 0.5, turn * 0.5
    size = pixels / math.sqrt(across * across + down * down)
    for index in range(len(lines)):
        steps = (index - len(lines) // 2) * size
        depth = depth_at(image, column + steps * across, row + steps * down)
        store(lines, index, 0, where(depth > 0.0, distance * distance / depth, 0.0))


@inlined
def _second_difference(lines: Floats32, index: int, spacing: int) -> Lanes:
    return load(lines, index - spacing, 0) + load(lines, index + spacing, 0) - 2.0 * load(lines, index, 0)


@inlined
def read_quality(sight: Sight, cues: Floats32) -> None:
    cues[QUALITY, 0], cues[QUALITY, 1] = 20.0 * sight.quality[NOISE], math.sqrt(min(sight.quality[SMEAR], 1.0))
