"""One search for every copy of an object. Poses are in the unit frame.

A search for one object spends its last step on the best few places. This one gives each place its share of that too,
takes what is sure, and then spends the same again on what is left.
"""

from collections.abc import Sequence

from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.odds import TRACKING
from dotrack.core.tracking.propose.search.finder import ONGOING_SEARCH, Budget, Finder
from dotrack.core.tracking.scene.claims import Claim

_FIRST = Budget(seeds=150, new_seeds=150, revisits=8, results=200)
_LATER = ONGOING_SEARCH._replace(revisits=2, results=40)
_MOST_ROUNDS = 12


class CopyFinder:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._finder = parts, Finder(parts)

    def search(
        self, image: DepthImage, taken: Sequence[Claim], wanted: float, threads: int, is_first: bool
    ) -> list[Hypothesis]:
        """Those that are likely enough to be `tracking`, and share no surface. A first search is a thorough one."""
        claims, found, counts = list(taken), list[Hypothesis](), [0]
        while len(counts) <= _MOST_ROUNDS and len(found) < wanted:
            for each in self._finder.anywhere(
                image, _FIRST if is_first else _LATER, None, claims, threads, for_copies=True
            ):
                claim = Claim(self._parts, each.pose)
                if each.fresh >= TRACKING and not any(map(claim.clashes_with, claims)):
                    claims.append(claim)
                    found.append(each)
            counts.append(len(found))
            # The first goes on until two rounds have brought at most one, and a later one until a round brings none.
            if (len(counts) > 2 and counts[-1] - counts[-3] <= 1) if is_first else counts[-1] == counts[-2]:
                break
        return sorted(found, key=lambda each: -each.fresh)
