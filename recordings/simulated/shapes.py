"""The demo's objects, in metres. Each stands on the plane z = 0, with z up."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.solids import box, cylinder, lathe, merged, shifted, tube
from dotrack.recordings.simulated.paints import printed


def kettle() -> Mesh:
    """Smooth and nearly round, like the paper's: only the spout and the handle fix its turn."""
    belly = _smooth([(0.074, 0), (0.084, 0.03), (0.079, 0.07), (0.06, 0.108), (0.04, 0.124)], 12)
    lid = [(0.036, 0.129), (0.02, 0.135), (0.007, 0.137), (0.007, 0.143), (0.013, 0.149), (0.01, 0.156), (0, 0.158)]
    spout = _smooth([(0.065, 0.04), (0.102, 0.058), (0.119, 0.098), (0.142, 0.126)], 12)
    handle = _smooth([(-0.045, 0.11), (-0.085, 0.137), (-0.125, 0.115), (-0.122, 0.065), (-0.075, 0.03)], 18)
    body = lathe(np.vstack([(0, 0), belly, lid]))
    return merged(body, tube(spout, np.linspace(0.021, 0.009, 12)), tube(handle, np.full(18, 0.01)))


def hat() -> Mesh:
    """Flat, like the paper's: a brim that curls up at the sides, and a dented crown that is pinched at the front."""
    brim = [(0.07, 0), (0.095, 0), (0.115, 0), (0.135, 0), (0.135, 0.004), (0.115, 0.004), (0.095, 0.004)]
    crown = [(0.076, 0.006), (0.073, 0.03), (0.068, 0.06), (0.06, 0.082), (0.048, 0.088), (0.028, 0.076), (0, 0.07)]
    lining = [(0, 0.066), (0.05, 0.078), (0.064, 0.058)]
    round_hat = lathe(np.array([*lining, *brim, *crown]))
    x, y, z = round_hat.vertices.T
    on_brim = np.clip(np.hypot(x, y) - 0.076, 0, None) / 0.06
    curled = z + on_brim**2 * (0.035 * (y / 0.135) ** 2 + 0.02 * np.clip(-x / 0.135, 0, None) ** 2)
    pinched = y * (1 - 0.55 * np.clip(x / 0.07, 0, 1) * z / 0.09)
    return Mesh(np.column_stack([1.12 * x, 0.92 * pinched, curled * (1 + 1.5 * x)]), round_hat.triangles)


def can() -> Mesh:
    """Depth cannot see it spin, nor tell its top from its bottom."""
    return cylinder(0.036, 0.16)


def clamp() -> Mesh:
    """A G-clamp that lies on its side."""
    bars = (((0.15, 0.026), (0, 0)), ((0.026, 0.085), (-0.062, 0.055)), ((0.032, 0.085), (0.059, 0.055)))
    frame = (shifted(box(*size, 0.03), (*place, 0)) for size, place in bars)
    screw, handle = (
        shifted(box(0.13, 0.014, 0.014), (0.06, 0.082, 0.008)),
        shifted(box(0.01, 0.075, 0.01), (0.12, 0.082, 0.01)),
    )
    return shifted(merged(*frame, screw, handle), (-0.02, -0.05, 0))


CAN_PRINT = printed((240, 235, 220), [(205, 45, 40), (35, 80, 160), (250, 190, 40)], 0.028, seed=3)


def _smooth(points: Sequence[tuple[float, float]], count: int) -> Floats:
    from scipy.interpolate import CubicSpline  # slow to import

    return CubicSpline(np.arange(len(points)), np.array(points))(np.linspace(0, len(points) - 1, count))
