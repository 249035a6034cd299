"""How much search an object's doubt buys, and where. Budgets count starts, so that a replay repeats."""

from typing import Literal, NamedTuple

from dotrack.core.tracking.propose.hints import Hint
from dotrack.core.tracking.propose.search.finder import LONG_LOST_SEARCH, ONGOING_SEARCH, WHOLE_SEARCH, Budget
from dotrack.core.tracking.tracks import Posterior, State

_MOST_SAVED = 3.0
"""Searches of the whole image. A healthy track saves one a frame, to spend in the frame in which it goes missing."""
_FIRST_PRICE = 0.15
"""The doubt, summed over frames, that buys a search near the track. It doubles, as those find the same poses again."""
_LONG_LOST, _BETWEEN_REGIONS = 8, 30
"""Frames. A search of the colour image's regions costs as much as twenty others."""


class Search(NamedTuple):
    """One search, of bounded size."""

    where: Hint | Literal["near", "around", "in its colours", "everywhere", "in regions"]
    budget: Budget = ONGOING_SEARCH


class Schedule:
    def __init__(self, hint: Hint | None) -> None:
        self.hint = hint
        self.stays_near = False
        """Whether the whole image is left to the search for every copy."""
        self._is_first, self._saved, self._frames_lost = True, 1.0, 0
        self._doubt, self._price = 0.0, _FIRST_PRICE
        self._budget, self._plans = WHOLE_SEARCH, 0

    def plan(self, posterior: Posterior, has_tracks: bool, can_mask: bool, is_again: bool = False) -> list[Search]:
        """For a frame that is not sure. They run in this order, until one convinces the filter."""
        later = LONG_LOST_SEARCH if self._frames_lost >= _LONG_LOST else ONGOING_SEARCH
        budget = self._budget = self._budget if is_again else WHOLE_SEARCH if self._is_first else later
        self._is_first = False
        searches = [Search(self.hint, budget)] if self.hint else []
        if self.hint and self.hint.pixel:  # a click holds until the object is found, so that no other is taken for it
            return searches
        self.hint = None  # a mask is of the first image
        self._doubt += posterior.doubt
        if has_tracks and (self._doubt >= self._price or (self._saved >= _MOST_SAVED and not posterior.is_convinced)):
            self._price = max(2 * self._doubt, self._price)
            searches += [Search("near"), Search("around")]
        if not (posterior.is_convinced or self.stays_near):
            count = 1 if budget is WHOLE_SEARCH else int(self._saved + posterior.doubt)
            searches += ([Search("in its colours", budget)] * can_mask + [Search("everywhere", budget)]) * count
            searches += [Search("in regions", budget)] * (budget is WHOLE_SEARCH or self._plans % _BETWEEN_REGIONS == 0)
            self._plans += 1
        return searches

    def note(self, posterior: Posterior) -> None:
        """At the end of every frame."""
        self._frames_lost = 0 if posterior.best else self._frames_lost + 1
        if not posterior.is_convinced:
            self._saved = (self._saved + posterior.doubt) % 1
        if posterior.state is State.TRACKING:
            self._is_first, self.hint, self._saved = False, None, min(self._saved + 1, _MOST_SAVED)
        if posterior.is_new_track:  # its place has not been searched for other orientations
            self._doubt, self._price = 0.0, _FIRST_PRICE
        elif posterior.is_sure:
            self._doubt, self._price = 0.0, max(self._price / 2, _FIRST_PRICE)
