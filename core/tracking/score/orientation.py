"""Which of its near-symmetric orientations the best pose has. That is another question than whether it is there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.motion import FROM_NOWHERE
from dotrack.core.tracking.odds import MESH_ERROR, SETTLING, SURE
from dotrack.core.tracking.tracks import Belief, Candidate, Estimate

_KEEPS_IF_CALM, _KEEPS_IF_FAST, _KEEPS_IN_JUMP = 20.0, 6.0, 2.0
"""The log-odds that a track has not gone over to a near-symmetric orientation in one frame."""
_SAME_ORIENTATION = 1 + 2 * math.cos(math.radians(8))


class Oriented(NamedTuple):
    best: Estimate
    is_rotated: bool
    earlier_lead: float
    lead: float
    """Over the other orientations: from earlier frames alone, and for the next frame."""


def orient(belief: Belief, best: Estimate, candidates: Sequence[Candidate], is_texture_real: bool) -> Oriented:
    """The user's `like`, or the texture, may choose another of the `candidates`.

    A texture that a camera has not seen may be made up. It then chooses an orientation, and casts no doubt on it.
    """
    first, earlier_lead = best.candidate, _earlier_lead(belief, best)
    best = best if belief.like is None else _nearest_to(belief.like, best, candidates)
    best, lead = _settle_orientation(belief, best, earlier_lead, candidates, is_texture_real)
    if is_rotated := best.candidate is not first and not _are_alike(best.candidate, first):
        best = best._replace(step=best.step._replace(velocity=FROM_NOWHERE.velocity, speed=0.0))
    return Oriented(best, is_rotated, earlier_lead, lead)


def _earlier_lead(belief: Belief, best: Estimate) -> float:
    if best.step.is_continuous:
        return min(belief.orientation_lead, _KEEPS_IF_CALM if best.step.is_calm else _KEEPS_IF_FAST)
    return _KEEPS_IN_JUMP if belief.held else 0.0


def _nearest_to(like: Floats, best: Estimate, candidates: Sequence[Candidate]) -> Estimate:
    """Near-symmetric poses share their evidence, unless one fits clearly worse."""
    own = best.candidate
    others = (each for each in candidates if each.is_symmetric and each.detection >= own.detection - MESH_ERROR)
    nearest = max((own, *others), key=lambda each: _agreement(each.pose, like))
    return best._replace(candidate=nearest._replace(detection=own.detection))


def _settle_orientation(
    belief: Belief, best: Estimate, lead: float, candidates: Sequence[Candidate], is_texture_real: bool
) -> tuple[Estimate, float]:
    """Add what the texture says between `best` and a near-symmetric pose to the `lead` from earlier frames.

    Returns the winner, and its lead for the next frame.
    """
    own = other = best.candidate
    least = SETTLING if lead >= SURE else -math.inf
    for each in candidates:
        if each.is_symmetric and each.texture > least and (each.texture or own.texture) and not _are_alike(each, own):
            other, least = each, each.texture
    if other is own:
        return best, lead + (own.texture if own.texture > 0 else SETTLING)
    floor = 0.0 if belief.held else -math.inf  # a poor match may be colour's fault, so only a good one moves a track
    lead += max(own.texture, floor) - max(other.texture, floor)
    lead += max(own.detection - other.detection - MESH_ERROR, 0.0)
    lead += 0.0 if best.step.is_continuous else other.other_support_face - own.other_support_face
    log_odds = min(best.log_odds, max(abs(lead), 0.0 if is_texture_real else SURE))
    return best._replace(candidate=own if lead >= 0 else other, log_odds=log_odds), abs(lead) + SETTLING


def _are_alike(one: Candidate, other: Candidate) -> bool:
    return _agreement(one.pose, other.pose) >= _SAME_ORIENTATION


def _agreement(pose: Floats, other: Floats) -> float:
    """1 + 2 cos(the angle between them)."""
    return float(np.vdot(pose[:3, :3], other[:3, :3]))
