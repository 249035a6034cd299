"""Whether more work might find a better pose. This decides what a frame costs, and no state."""

from dotrack.core.tracking.motion import TAIL, Step
from dotrack.core.tracking.odds import SURE_CHANCE, TRACKING, TYPICAL, chance
from dotrack.core.tracking.tracks import Belief, Estimate

_ALLOWANCE = 2 / 3
"""So much of an object's usual lack of a typical fit saves work."""
_SLIGHT_DOUBT = 0.03
"""After a calm step with less, wider attempts only lead to the same pose."""


def is_sure(step: Step, doubt: float) -> bool:
    """Never after a jump, as a search may find a smaller one."""
    return step.is_continuous and doubt < (_SLIGHT_DOUBT if step.is_calm else 1 - SURE_CHANCE)


def doubt_of(belief: Belief, best: Estimate) -> float:
    """How likely more work would find a better pose. That goes by how well this object usually fits.

    A pose that has slid along a face can still seem likely, but less so than its track did. And no search will help an
    object that is unlike its mesh.
    """
    candidate, log_odds, step = best.candidate, best.log_odds, best.step
    if best.parent and step.is_continuous and log_odds >= TRACKING:
        log_odds = max(log_odds, candidate.tracking - TAIL * step.surprise)
        if best.parent.evidence.frames and not step.is_calm:
            log_odds -= TAIL * max(best.parent.evidence.detection - candidate.detection, 0.0)
    return chance(_ALLOWANCE * min(max(belief.usual, -TYPICAL), TYPICAL) - log_odds)
