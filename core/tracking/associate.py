"""Which object a surface belongs to, where several are tracked: no two may hold the same one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.tracking.cruise import Cruise
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.tracks import Estimate

_TO_EVICT = math.log(10)
"""A search takes a surface from an object of another shape only at ten times its odds."""


class Member(NamedTuple):
    parts: Parts
    cruise: Cruise

    @property
    def belief(self) -> Belief:
        return self.cruise.woken()

    @property
    def claim(self) -> Claim | None:
        best = (self.cruise if self.cruise.is_on else self.belief).hypothesis
        return best and Claim(self.parts, best.pose)

    def is_twin_of(self, other: "Member") -> bool:
        return are_twins(self.parts, other.parts)


def are_twins(one: Parts, other: Parts) -> bool:
    """Models of one mesh have its radius, whatever their names and seeds."""
    return math.isclose(one.radius, other.radius, rel_tol=1e-4)


def settle_clashes(members: Sequence[Member]) -> None:
    """Of two that have followed their way onto one surface, one lets go."""
    for one, other in _neighbours(members):
        claim, other_claim = one.claim, other.claim
        is_clash = claim and other_claim and claim.clashes_with(other_claim)
        if is_clash and (ours := one.belief.best) and (theirs := other.belief.best):
            # Twins fit alike, so the one that was there before keeps the surface.
            by_motion = ours.step.turn + ours.step.shift > theirs.step.turn + theirs.step.shift
            by_fit = ours.hypothesis.detection < theirs.hypothesis.detection
            (one if (by_motion if one.is_twin_of(other) else by_fit) else other).belief.take(None)


def held_by_twins(member: Member, members: Sequence[Member]) -> list[Claim]:
    return [claim for other in members if other is not member and other.is_twin_of(member) and (claim := other.claim)]


def make_room(member: Member, estimate: Estimate, members: Sequence[Member]) -> bool:
    """Whether a search's result may be taken. If so, whatever held its surface has let go."""
    wanted = Claim(member.parts, estimate.hypothesis.pose)
    holders = [each for each in members if each is not member and (claim := each.claim) and claim.clashes_with(wanted)]
    for holder in holders:
        held = holder.belief.best
        if held and (
            holder.is_twin_of(member) or estimate.hypothesis.detection < held.hypothesis.detection + _TO_EVICT
        ):
            return False
    for holder in holders:
        holder.belief.take(None)
    return True


def _neighbours(members: Sequence[Member]) -> Iterator[tuple[Member, Member]]:
    """The pairs whose bounding balls overlap."""
    holders = [(member, claim) for member in members if (claim := member.claim)]
    if len(holders) > 1:
        radii = np.array([claim.parts.radius for _, claim in holders])
        centres = np.array([claim.pose[:3, 3] for _, claim in holders]) * radii[:, None]
        within_reach = np.linalg.norm(centres[:, None] - centres, axis=2) < radii[:, None] + radii
        for first, second in np.argwhere(np.triu(within_reach, 1)).tolist():
            yield holders[first][0], holders[second][0]
