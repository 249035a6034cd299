"""What is known of a link's colours, as kernels take it. Only `adapt/` makes or changes one."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.colour_image import to_rgb
from dotrack.core.tracking.motion import distance_between
from dotrack.core.tracking.odds import ramp

POINT, NORMAL, ACROSS, ALONG, TONE, WEIGHT = 0, 3, 6, 9, 12, 15
"""The first columns of a patch. ACROSS and ALONG are its tangents."""
_EVERY, _NEW_VIEWPOINT = 12, 0.2
"""Learning is due after so many frames, or radii of motion."""


class ColourModel(NamedTuple):
    patches: Floats32
    """(N, 16): the texture."""
    histograms: Floats32
    """See `terms/histograms.py`."""
    is_known: bool = False
    """Whether either holds anything yet."""
    has_texture: bool = False
    was_seen_before: bool = False
    """Whether a camera saw the texture in an earlier run."""
    usual_correlation: float = 0.6
    usual_contrast: float = 0.0
    """How well the texture and the contour have agreed with the object's sure poses..."""
    frames: int = 0
    """...over so many."""
    swelling: float = 0.0
    """By how many pixels its colours reach beyond the model's outline: they bleed, and no mesh is exact."""
    updates: int = 0
    frames_since_update: int = _EVERY
    pose_at_update: Floats = np.eye(4)
    """In the first camera's frame, in metres."""

    def is_due(self, pose: Floats, radius: float) -> bool:
        """For learning. Another frame from the same viewpoint teaches little."""
        is_old = self.frames_since_update >= _EVERY
        return is_old or distance_between(pose, self.pose_at_update, radius) > _NEW_VIEWPOINT

    def appearance(self) -> Appearance:
        patches = self.patches.copy()
        return Appearance(patches[:, :ACROSS], to_rgb(patches[:, TONE:WEIGHT]), patches[:, WEIGHT])


NO_COLOURS = ColourModel(np.zeros((0, WEIGHT + 1), np.float32), np.zeros((0, 0, 0, 2), np.float32))


@inlined
def is_acquainted(colours: ColourModel) -> bool:
    """Whether a camera has seen them, in this run or an earlier one. A mesh's own colours may be made up."""
    return colours.frames > 0 or colours.was_seen_before


@inlined
def texture_trust(colours: ColourModel) -> float:
    """From 0 to 1. Colour that is late, blurred or badly lit agrees less, and so soon counts for little."""
    return ramp(colours.usual_correlation, 0.35, 0.6)


@inlined
def contour_trust(colours: ColourModel) -> float:
    return ramp(colours.usual_contrast, 0.25, 0.55)
