"""What to tell the person who is scanning."""

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.scanning.mapping import Mapper
from dotrack.core.scanning.picture import Picture

LOST = "Lost it, so the scan is paused. Go back to a view that you have already shown."
_FAST_TURN, _FAST_SHIFT = np.radians(6), 0.045
"""In one frame. The shift is a share of the distance."""
_SMALL, _NEAR_ENOUGH = 55, 0.35
"""An object with a radius of fewer pixels is small, but cameras measure little nearer than this."""
_CUT_OFF = 0.25
"""The share of it that is outside the picture."""


def hint_for(mapper: Mapper, picture: Picture, pixels: Floats) -> str:
    """The (N, 2) `pixels` are on the object, and may lie outside the picture."""
    ball, unseen = mapper.atlas.ball.moved(mapper.pose), mapper.atlas.unseen_sides
    distance, shift = float(np.linalg.norm(ball.centre)), np.linalg.norm(ball.moved(mapper.step).centre - ball.centre)
    if np.trace(mapper.step[:3, :3]) < 1 + 2 * np.cos(_FAST_TURN) or shift > _FAST_SHIFT * distance:
        return "Slower."
    if len(pixels) and np.mean(((pixels < 0) | (pixels > picture.depth.shape[::-1])).any(axis=1)) > _CUT_OFF:
        return "Keep all of it in the picture."
    if picture.pixels_for(ball.radius, distance) < _SMALL and distance > _NEAR_ENOUGH:
        return "Closer."
    return f"Show its {unseen[0]}." if unseen else "All sides are seen. Stop when it looks whole."
