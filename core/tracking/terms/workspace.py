"""The scratch memory of one thread's kernels, as compiled code cannot allocate."""

import functools
import threading
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.lanes import LANES, padded
from dotrack.core.tracking.model import COLOUR_FEATURE, Sizes

SAMPLE_ROWS = 21
_LINE_SAMPLES = 53


class Workspace(NamedTuple):
    points: Floats32
    """(3, N): the points of DO's window."""
    feature: Floats32
    constraints: Floats32
    """(8, N): a Jacobian, a residual and a weight for each point of a viewpoint's surface and outline."""
    system: Floats
    spare_system: Floats
    body_system: Floats
    """Normal equations: of a term, of a link in a view, and of the whole body."""
    ring: Floats32
    """(7, M): pairs of scene points just outside the outline, and which of them count."""
    activations: Floats32
    """(2, N): what goes into a layer of the verifier, and what comes out."""
    samples: Floats32
    """(21, P): what the image shows at the texture's patches. See `patches.py`."""
    patch_constraints: Floats32
    """(8, P)."""
    lines: Floats32
    """(N, 8): samples along eight lines."""
    sums: Floats32
    """(F, 8): the feature of the colour maps, before its lanes are added up."""


def point_buffer(grid: int, *leading: int) -> Floats32:
    """Room for the points of a window, (..., 3, N): one row per coordinate."""
    return np.zeros((*leading, 3, int(np.pi / 4 * (grid + 1) ** 2) + LANES), np.float32)


def workspace_for(sizes: Sizes, patches: int = 0) -> Workspace:
    """This thread's. Objects of the same sizes share it, which keeps it in the processor's cache."""
    return _workspace(threading.get_ident(), sizes, patches)


@functools.lru_cache(maxsize=256)
def _workspace(_thread: int, sizes: Sizes, patches: int) -> Workspace:
    grid, feature, surface, outline, units = sizes

    return Workspace(
        points=point_buffer(grid),
        feature=np.zeros(max(feature, COLOUR_FEATURE), np.float32),
        constraints=np.zeros((8, surface + outline), np.float32),
        system=new_system(),
        spare_system=new_system(),
        body_system=new_system(),
        ring=np.zeros((7, outline), np.float32),
        activations=np.zeros((2, units), np.float32),
        samples=np.zeros((SAMPLE_ROWS, padded(patches) + LANES), np.float32),
        patch_constraints=np.zeros((8, padded(patches) + LANES), np.float32),
        lines=np.zeros((_LINE_SAMPLES, LANES), np.float32),
        sums=np.zeros((COLOUR_FEATURE, LANES), np.float32),
    )
