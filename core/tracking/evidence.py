"""What a track remembers of its frames. They are not independent, so seeing the same thing again changes none of it."""

from typing import NamedTuple

from dotrack.core.geometry.vectors import Vector, add, scaled
from dotrack.core.tracking.odds import HOPELESS, SURE, chance

FRAMES_AVERAGED, _VIEWPOINTS_SUMMED = 6, 10
_UNTURNED = 0.0, 0.0, 0.0


class Evidence(NamedTuple):
    """In log-odds. The defaults are for a pose that the user gave, which is strong evidence and no proof."""

    start: float = SURE
    """Of its first pose."""
    unbroken: float = SURE
    """Its best mean detection score, or its first, but no more than the weakest step since."""
    detection: float = 0.0
    tracking: float = 0.0
    frames: int = 0
    """The verifier's scores, as means over so many."""
    gathered: float = 0.0
    viewpoints: float = 0.0
    """The detection scores of the first sights from the last few viewpoints, and their count, both over ten."""
    seen_from: int = 0
    """A bit for each viewpoint."""
    unproven: Vector = _UNTURNED
    """The vector of its rotation, of which each frame forgets as much as it proves. A track drifts as it turns."""

    def after(
        self, detection: float, tracking: float, viewpoint: int, surprise: float = 0.0, turn: Vector = _UNTURNED
    ) -> "Evidence":
        (start, unbroken, mean, mean_tracking, frames, gathered, viewpoints, seen_from, unproven) = self
        frames = min(frames + 1, FRAMES_AVERAGED)
        mean, mean_tracking = mean + (detection - mean) / frames, mean_tracking + (tracking - mean_tracking) / frames
        if frames == FRAMES_AVERAGED:  # too many for luck
            unbroken = max(unbroken, mean)
        if not seen_from >> viewpoint & 1:
            gathered += (detection - gathered) / _VIEWPOINTS_SUMMED
            viewpoints += (1 - viewpoints) / _VIEWPOINTS_SUMMED
        unbroken, seen_from = min(unbroken, tracking - surprise), seen_from | 1 << viewpoint
        kept = 1 - chance(max(detection, HOPELESS)) / FRAMES_AVERAGED
        unproven = add(scaled(unproven, kept), turn)
        return Evidence(start, unbroken, mean, mean_tracking, frames, gathered, viewpoints, seen_from, unproven)
