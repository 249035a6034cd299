"""Running the maps over an image of any size."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.compiled import core_count
from dotrack.core.denoising.descent import descend, make_canvas, with_margin
from dotrack.core.denoising.model import RADIUS, DenoisingModel

_TILE = 256, 1024
_HALO = 12
"""Pixels around a tile that are worked on with it. Next to nothing reaches farther in."""


def descend_in_tiles(
    model: DenoisingModel, share: float, measured: Floats32, known: Array, start: Floats32, gate: float = 2.0
) -> Floats32:
    """Tiles stay in the processor's cache and share out among its cores, so the time is linear in the pixels."""
    maps, result = model.maps[model.nearest_level(share)], np.empty_like(start)

    def work(corner: tuple[int, int]) -> None:
        wide = tuple(slice(max(at - _HALO, 0), at + side + _HALO) for at, side in zip(corner, _TILE, strict=True))
        pixels, inside = with_margin(start[wide]), np.pad(np.ones(start[wide].shape, bool), RADIUS)
        canvas = make_canvas(model.layout, with_margin(measured[wide]), with_margin(known[wide]), inside, gate)
        descend(canvas, pixels.reshape(-1), maps, model.max_steps)
        target = result[corner[0] : corner[0] + _TILE[0], corner[1] : corner[1] + _TILE[1]]
        top, left = (RADIUS + min(at, _HALO) for at in corner)
        target[:] = pixels[top : top + target.shape[0], left : left + target.shape[1]]

    with ThreadPoolExecutor(core_count(), "dotrack-denoise") as pool:
        list(pool.map(work, itertools.product(range(0, start.shape[0], _TILE[0]), range(0, start.shape[1], _TILE[1]))))
    return result
