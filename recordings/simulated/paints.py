"""Patterns for the surfaces of simulated bodies."""

from collections.abc import Callable

import numpy as np

from dotrack.core.arrays import Floats

Rgb = tuple[int, int, int]
Paint = Callable[[Floats], Floats]
"""(N, 3) points in the mesh's frame, in metres -> (N, 3) RGB from 0 to 255."""

_WAVES = 12


def printed(ground: Rgb, inks: list[Rgb], size: float, seed: int = 0) -> Paint:
    """Sharp-edged blots of each ink, about `size` metres across, that never repeat."""
    rng = np.random.default_rng(seed)
    waves = rng.normal(0, 2 / size, (len(inks), 3, _WAVES)).astype(np.float32)
    phases = rng.uniform(0, 2 * np.pi, (len(inks), _WAVES)).astype(np.float32)

    def paint(points: Floats) -> Floats:
        colours = np.tile(np.array(ground, float), (len(points), 1))
        for ink, wave, phase in zip(inks, waves, phases, strict=True):
            colours[np.sin(points.astype(np.float32) @ wave + phase).sum(axis=1) > 0.6 * np.sqrt(_WAVES)] = ink
        return colours

    return paint


def wood(ground: Rgb) -> Paint:
    """With a grain along x."""

    def paint(points: Floats) -> Floats:
        x, y, _ = points.T
        return np.asarray(np.outer(1 + 0.05 * np.sin(420 * y + 3 * np.sin(9 * x) + 2 * np.sin(70 * y)), ground))

    return paint
