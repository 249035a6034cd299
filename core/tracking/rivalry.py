"""Several objects in one image: no two may hold the same surface."""

import math
from collections.abc import Sequence

import numpy as np

from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.claims import Claim
from dotrack.core.tracking.judge import Belief
from dotrack.core.tracking.track import Track

_TO_EVICT = 0.1
"""How much more certain an object must be to take a surface from one of another shape."""


class Rivalry:
    """For one frame. `images` holds it in each track's own units."""

    def __init__(self, tracks: Sequence[Track], images: Sequence[DepthImage]) -> None:
        self._tracks, self._images = tracks, images

    def settle_clashes(self) -> None:
        """Of two that have followed their way onto one surface, one lets go."""
        holders = [(index, claim) for index, track in enumerate(self._tracks) if (claim := track.claim)]
        if len(holders) < 2:
            return
        radii = np.array([claim.parts.radius for _, claim in holders])
        centres = np.array([claim.pose[:3, 3] for _, claim in holders]) * radii[:, None]
        within_reach = np.linalg.norm(centres[:, None] - centres, axis=2) < radii[:, None] + radii
        for first, second in np.argwhere(np.triu(within_reach, 1)).tolist():
            (one, claim), (other, other_claim) = holders[first], holders[second]
            if self._tracks[one].claim and self._tracks[other].claim and claim.clashes_with(other_claim):
                self._tracks[one if self._standing(one, other) < self._standing(other, one) else other].belief = None

    def twins_of(self, track: Track) -> list[Claim]:
        """What other objects of the same shape hold."""
        return [
            claim for other in self._tracks if other is not track and _alike(track, other) and (claim := other.claim)
        ]

    def may_take(self, track: Track, belief: Belief) -> bool:
        """A search never takes a twin's surface, and another shape's only by fitting it clearly better."""
        return not any(
            _alike(track, self._tracks[index]) or (belief.certainty or 0.0) < self._certainty(index) + _TO_EVICT
            for index in self._clashing(track, belief)
        )

    def take(self, track: Track, belief: Belief) -> None:
        for index in self._clashing(track, belief):
            self._tracks[index].belief = None
        track.belief = belief

    def _clashing(self, track: Track, belief: Belief) -> list[int]:
        wanted = Claim(track.model.parts, belief.candidate.pose)
        others = ((index, other.claim) for index, other in enumerate(self._tracks) if other is not track)
        return [index for index, claim in others if claim and claim.clashes_with(wanted)]

    def _standing(self, index: int, rival: int) -> float:
        """Twins fit alike, so the one that was there before keeps the surface."""
        track = self._tracks[index]
        if track.belief and _alike(track, self._tracks[rival]):
            return -track.record.distance_to(track.belief.candidate.pose) - 0.1 * track.record.frames_adrift
        return self._certainty(index)

    def _certainty(self, index: int) -> float:
        track = self._tracks[index]
        return track.judge.certainty_of(self._images[index], track.belief) if track.belief else -np.inf


def _alike(track: Track, other: Track) -> bool:
    """Models of one mesh have its radius, whatever their names and seeds."""
    return math.isclose(track.model.radius, other.model.radius, rel_tol=1e-4)
