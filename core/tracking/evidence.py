"""What a track remembers of its frames. They are not independent, so seeing the same thing again changes none of it."""

from typing import NamedTuple

from dotrack.core.tracking.odds import SURE

FRAMES_AVERAGED, _VIEWPOINTS_SUMMED = 6, 10


class Evidence(NamedTuple):
    """In log-odds. The defaults are for a pose that the user gave, which is strong evidence and no proof."""

    start: float = SURE
    """Of its first pose."""
    unbroken: float = SURE
    """Those, or its best mean detection score, but no more than the weakest step since."""
    detection: float = 0.0
    tracking: float = 0.0
    frames: int = 0
    """The verifier's scores, as means over so many."""
    gathered: float = 0.0
    viewpoints: float = 0.0
    """The detection scores of the first sights from the last few viewpoints, and their count, both over ten."""
    seen_from: int = 0
    """A bit for each viewpoint."""

    def after(self, detection: float, tracking: float, surprise: float, viewpoint: int) -> "Evidence":
        start, unbroken, mean, mean_tracking, frames, gathered, viewpoints, seen_from = self
        frames = min(frames + 1, FRAMES_AVERAGED)
        mean, mean_tracking = mean + (detection - mean) / frames, mean_tracking + (tracking - mean_tracking) / frames
        if frames == FRAMES_AVERAGED:  # too many for luck
            unbroken = max(unbroken, mean)
        if not seen_from >> viewpoint & 1:
            gathered += (detection - gathered) / _VIEWPOINTS_SUMMED
            viewpoints += (1 - viewpoints) / _VIEWPOINTS_SUMMED
        unbroken, seen_from = min(unbroken, tracking - surprise), seen_from | 1 << viewpoint
        return Evidence(start, unbroken, mean, mean_tracking, frames, gathered, viewpoints, seen_from)
