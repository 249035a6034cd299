"""The denoising problem's feature, and its part of Algorithm 2.

Every pixel is an estimate of its own, and all share the maps. The feature is nearly all zeros, so it is never formed:
each of its terms is a weight to look up.
"""

import math
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import inlined, jitted, kernel
from dotrack.core.denoising.model import OFFSETS, RADIUS, RESOLUTION, RINGS, Layout
from dotrack.core.engine import find_stationary_point
from dotrack.core.geometry.vectors import inner

_TRUSTED = np.float32(0.06)
"""A pixel that has moved less than this from its measured value is taken to have been clean."""


class Canvas(NamedTuple):
    """An image, row after row. Pixels within RADIUS of its top and bottom are only read."""

    layout: Layout
    width: int
    measured: Floats32
    known: Array
    """uint8: 0 where the pixel is masked."""
    active: Array
    """uint32: the pixels that may move."""
    trusted: Array
    """uint8, scratch."""
    steps: Floats32
    """One for each active pixel, scratch."""
    gate: np.float32
    """A neighbour that differs by more than this is across an edge, and counts as level."""


def make_canvas(layout: Layout, measured: Floats32, known: Array, inside: Array, gate: float = 2.0) -> Canvas:
    """All are (H, W). `inside` marks the pixels that may move, and must leave a margin of RADIUS."""
    active = np.flatnonzero(inside & ~known if layout.keeps_known else inside).astype(np.uint32)
    flat, mask = np.ascontiguousarray(measured).ravel(), known.astype(np.uint8).ravel()
    steps = np.empty(len(active), np.float32)
    return Canvas(layout, measured.shape[1], flat, mask, active, np.empty_like(mask), steps, np.float32(gate))


def with_margin(image: Array) -> Array:
    return np.ascontiguousarray(np.pad(image, RADIUS, "reflect"))


class _Estimate(NamedTuple):
    pixels: Floats32
    active: Array
    steps: Floats32


@kernel
def descend(canvas: Canvas, pixels: Floats32, maps: Floats32, max_steps: int) -> None:
    """In place."""
    find_stationary_point(
        _predict, _move, canvas, _Estimate(pixels, canvas.active, canvas.steps), maps, 1e-3, max_steps
    )


@jitted
def _predict(canvas: Canvas, estimate: _Estimate, update_map: Floats32) -> tuple[float]:
    pixels, weights = estimate.pixels, update_map[0]
    update_trust(canvas, pixels)
    for position in range(len(canvas.active)):
        pixel = int(canvas.active[position])
        index, value = data_term(canvas, pixels, pixel)
        step = weights[np.uint32(index)] * value
        for pair in range(canvas.layout.pairs):
            index, value, opposite_index, opposite_value = pair_terms(canvas, pixels, pixel, pair)
            step += weights[np.uint32(index)] * value + weights[np.uint32(opposite_index)] * opposite_value
        canvas.steps[position] = step
    return (math.sqrt(inner(canvas.steps, canvas.steps)),)


@jitted
def _move(estimate: _Estimate, length: tuple[float]) -> _Estimate:
    steps = estimate.steps
    for position in range(len(steps)):
        pixel = estimate.active[position]
        estimate.pixels[pixel] = min(max(estimate.pixels[pixel] - steps[position], np.float32(0)), np.float32(1))
    return estimate


@jitted
def update_trust(canvas: Canvas, pixels: Floats32) -> None:
    for pixel in range(len(pixels)):
        canvas.trusted[pixel] = canvas.known[pixel] & (abs(pixels[pixel] - canvas.measured[pixel]) < _TRUSTED)


@inlined
def data_term(canvas: Canvas, pixels: Floats32, pixel: int) -> tuple[int, np.float32]:
    """The feature's index and value for the pixel's distance from what was measured."""
    difference = pixels[np.uint32(pixel)] - canvas.measured[np.uint32(pixel)]
    value = difference if canvas.layout.contextual else np.float32(1)
    return _bin(canvas.layout, difference), value * np.float32(canvas.known[np.uint32(pixel)])


@inlined
def pair_terms(canvas: Canvas, pixels: Floats32, pixel: int, pair: int) -> tuple[int, np.float32, int, np.float32]:
    """The same for a neighbour, and then for the one opposite."""
    layout, offset = canvas.layout, OFFSETS[pair][0] * canvas.width + OFFSETS[pair][1]
    here, ahead, behind = np.uint32(pixel), np.uint32(pixel + offset), np.uint32(pixel - offset)
    first, second = pixels[here] - pixels[ahead], pixels[here] - pixels[behind]
    first, second = (
        first if abs(first) < canvas.gate else np.float32(0),
        second if abs(second) < canvas.gate else np.float32(0),
    )
    bins, first_bin, second_bin = layout.bins, _bin(layout, first), _bin(layout, second)
    if not layout.contextual:
        return bins + first_bin, np.float32(1), bins + second_bin, np.float32(1)
    table = 8 * RINGS[pair] + 4 * np.int64(canvas.trusted[here])
    first_trust, second_trust = np.int64(canvas.trusted[ahead]), np.int64(canvas.trusted[behind])
    first_index = _weight_index(int(table + 2 * first_trust + second_trust), first_bin, second_bin, bins)
    second_index = _weight_index(int(table + 2 * second_trust + first_trust), second_bin, first_bin, bins)
    return first_index, first, second_index, second


@inlined
def _weight_index(table: int, own_bin: int, opposite_bin: int, bins: int) -> int:
    """A negative image is denoised as its positive is, so half of each table mirrors the other."""
    cell, cells = own_bin * bins + opposite_bin, bins * bins
    return bins + table * ((bins >> 1) + 1) * bins + min(cell, cells - 1 - cell)


@inlined
def _bin(layout: Layout, difference: np.float32) -> int:
    """Intensities are kept in [0, 1], so a difference cannot leave the table."""
    return int(layout.bin_of[np.uint32((difference + np.float32(1)) * np.float32(RESOLUTION))])
