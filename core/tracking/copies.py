"""Tracking every copy of an object: taking up those that come into view, and retiring those that leave.

A search for one object spends its last step on the best few places. The search for copies gives each place its share
of that too, takes what is sure, and then spends the same again on what is left.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

from dotrack.core.tracking.associate import assign_surfaces, reserve_for_twins
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.observation import Observation
from dotrack.core.tracking.odds import REAPPEARS, TRACKING, UNCERTAIN, UNLIKELY
from dotrack.core.tracking.propose.contest import contest
from dotrack.core.tracking.propose.executor import Job
from dotrack.core.tracking.propose.regions import in_regions
from dotrack.core.tracking.propose.search.cascade import poses_of
from dotrack.core.tracking.propose.search.finder import ONGOING_SEARCH, Budget, Finder
from dotrack.core.tracking.propose.snapping import FROM_COLOUR
from dotrack.core.tracking.refine.refinement import SOLVE, VERIFY
from dotrack.core.tracking.scene.claims import Claim, clash
from dotrack.core.tracking.tracked import TrackedObject
from dotrack.core.tracking.tracks import Belief, Candidate, State, TrackNumbers

_FIRST = Budget(seeds=150, new_seeds=150, revisits=8, results=200)
_LATER = ONGOING_SEARCH._replace(revisits=2, results=40)
_MOST_ROUNDS, _REGIONS = 12, 30
_EVERY, _REGIONS_EVERY = 3, 24
"""Frames from one search to the next, and between those that start from regions too."""
_LOST_FRAMES, _UNSURE_FRAMES = 5, 30
"""A copy is retired after so many in a row."""


class Copies:
    def __init__(self, new_object: Callable[[], TrackedObject], most: int | None) -> None:
        self.members: list[TrackedObject] = []
        """One for each place in the results. It takes another copy once its own is retired."""
        self.most, self._new_object, self._numbers = most, new_object, TrackNumbers()
        self.scout = new_object()
        """It never has a track. The search for copies runs on its frames."""
        self._spare = new_object()
        self._finders: dict[int, Finder] = defaultdict(lambda: Finder(self.scout.model.parts))
        self._unsure: dict[TrackedObject, int] = {}
        self._frames = 0

    def enlist(self, member: TrackedObject) -> None:
        member.numbers, member.searcher.schedule.stays_near = self._numbers, True
        self.members.append(member)

    def look_afresh(self) -> None:
        """The next frame gets a thorough search, as the first does."""
        self._frames = 0
        self.scout.searcher.executor.abandon()

    def take_up(self, observation: Observation, estimations: dict[TrackedObject, Estimation]) -> None:
        """Search for copies that no object holds. Each that is `tracking` goes to an idle member, or to a new one."""
        is_first = self._frames == 0
        self.scout.belief = Belief(in_view=0.0 if is_first else REAPPEARS)
        scouting = self.scout.begin(observation)
        idle = [each for each in self.members if not (each.belief.tracks or estimations[each].posterior.best)]
        wanted = len(idle) + (math.inf if self.most is None else max(self.most - len(self.members), 0))
        if wanted and scouting.images:
            reserve_for_twins(scouting, estimations.values())
            self.scout.searcher.executor.run(scouting, functools.partial(self._plan, wanted), _convincing, is_first)
        self._frames += bool(scouting.images)
        for found in _convincing(scouting):
            if not (idle or len(self.members) < (self.most or math.inf)):
                return
            member = idle[0] if idle else self._spare
            estimation = member.begin_as(self.scout, scouting)
            estimation.consider(Proposal.of([found], FROM_COLOUR if found.is_by_colour else SOLVE))
            assign_surfaces([*estimations.values(), estimation], changed=estimation)
            if estimation.posterior.state is State.TRACKING:
                estimations[member], idle = estimation, idle[1:]
                if member is self._spare:
                    self.enlist(member)
                    self._spare = self._new_object()

    def retire(self) -> None:
        """At the end of a frame: those whose copies have gone."""
        unsure = (each for each in self.members if each.state is not State.TRACKING)
        self._unsure = {each: self._unsure.get(each, 0) + 1 for each in unsure}
        for member, frames in self._unsure.items():
            if member.belief.tracks and frames >= (_LOST_FRAMES if member.state is State.LOST else _UNSURE_FRAMES):
                member.forget()

    def _plan(self, wanted: float) -> Job | None:
        search = functools.partial(self._search, wanted, self._frames == 0, self._frames % _REGIONS_EVERY == 0)
        return search if self._frames % _EVERY == 0 else None

    def _search(
        self, wanted: float, is_first: bool, has_regions: bool, scouting: Estimation, threads: int
    ) -> Iterator[Proposal]:
        counts, found, budget = [0], list[Candidate](), _FIRST if is_first else _LATER
        radius = scouting.body.radius
        if has_regions and scouting.is_unacquainted:
            yield from in_regions(scouting, self.scout.searcher.silhouettes, _REGIONS)
        while len(counts) <= _MOST_ROUNDS and len(found) < wanted:
            for view, image in enumerate(scouting.images):
                taken = [surface[view] for surface in (*scouting.taken, *map(scouting.claims, found))]
                detections = self._finders[view].everywhere(scouting.depths[view], budget, None, taken, threads, True)
                poses = image.to_world(poses_of(each for each in detections if each.log_odds > UNLIKELY), radius)
                yield Proposal(poses, VERIFY, priors=[0.0] * len(poses))
                found = _convincing(scouting)
            counts.append(len(found))
            # The first goes on until two rounds have brought at most one, and a later one until a round brings none.
            if (len(counts) > 2 and counts[-1] - counts[-3] <= 1) if is_first else counts[-1] <= counts[-2]:
                break
        for each in _apart(scouting, UNCERTAIN) if scouting.is_unacquainted else ():
            yield from contest(scouting, each)


def _convincing(scouting: Estimation) -> list[Candidate]:
    return _apart(scouting, TRACKING)


def _apart(scouting: Estimation, least: float) -> list[Candidate]:
    """Those with such log-odds that share no surface, best first. Each has what its rivals took in its prior."""
    found, claims = list[Candidate](), list[list[Claim]]()
    for each in (each for each in scouting.posterior.ranked if each.log_odds >= least):
        if not any(map(functools.partial(clash, claim := scouting.claims(each.candidate)), claims)):
            found.append(each.candidate._replace(prior=each.prior))
            claims.append(claim)
    return found
