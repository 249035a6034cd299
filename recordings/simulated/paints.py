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
        angles = waves.swapaxes(1, 2) @ points.T.astype(np.float32, order="C") + phases[..., None]
        is_inked = np.sin(angles, out=angles).sum(axis=1) > 0.6 * np.sqrt(_WAVES)
        topmost = np.max(is_inked * np.arange(1, len(inks) + 1)[:, None], axis=0, initial=0)
        return np.asarray(np.array([ground, *inks], float).take(topmost, axis=0))

    return paint


def wood(ground: Rgb) -> Paint:
    """With a grain along x."""

    def paint(points: Floats) -> Floats:
        x, y, _ = points.T
        return np.asarray(np.outer(1 + 0.05 * np.sin(420 * y + 3 * np.sin(9 * x) + 2 * np.sin(70 * y)), ground))

    return paint
