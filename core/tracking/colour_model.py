"""One tracker's knowledge of its object's colours, as kernels take it, and their scratch memory."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.geometry.poses import unit_rows
from dotrack.core.lanes import LANES, padded
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.colour_image import to_rgb, to_tones
from dotrack.core.tracking.terms.histograms import blank_histograms

POINT, NORMAL, ACROSS, ALONG, TONE, WEIGHT = 0, 3, 6, 9, 12, 15
"""The first columns of a patch. ACROSS and ALONG are its tangents."""
SEEN, SLOPE_ACROSS, SLOPE_ALONG, SEEN_TEXTURE, OWN_TEXTURE, OWN_NORMAL = range(0, 18, 3)
"""The first rows of the samples. Each has three."""
PATCH, IS_READ, IS_KNOWN = range(18, 21)
"""Single rows: which patch a sample is of, 1 if the image has its colour, and 1 if one is stored too."""


class Memory(NamedTuple):
    patches: Floats32
    """(N, 16)."""
    histograms: Floats32
    samples: Floats32
    """(21, N): what the image shows at the patches that were last sampled."""
    constraints: Floats32
    """(8, N): what those ask of the pose, as in the polish."""
    system: Floats
    """Their normal equations."""
    spins: Floats
    """As in `Symmetry`."""

    @classmethod
    def of(cls, appearance: Appearance, spins: Floats) -> "Memory":
        normals, count = appearance.patches[:, 3:], len(appearance.patches)
        across = unit_rows(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
        columns = appearance.patches, across, np.cross(normals, across), to_tones(appearance.colours)
        patches = np.column_stack([*columns, appearance.weights]).astype(np.float32, order="C")
        samples, constraints = (np.zeros((rows, padded(count) + LANES), np.float32) for rows in (IS_KNOWN + 1, 8))
        return cls(patches, blank_histograms(), samples, constraints, new_system(), spins)

    def appearance(self) -> Appearance:
        patches = self.patches.copy()
        return Appearance(patches[:, :ACROSS], to_rgb(patches[:, TONE:WEIGHT]), patches[:, WEIGHT])
