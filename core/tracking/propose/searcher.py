"""One object's searches: from the schedule's plan to candidates."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.evaluate import Proposal
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import HOPELESS
from dotrack.core.tracking.propose.blobs import starts_on_colours
from dotrack.core.tracking.propose.contest import contest
from dotrack.core.tracking.propose.executor import Executor, Job
from dotrack.core.tracking.propose.hints import HINT_LOG_ODDS, Hint
from dotrack.core.tracking.propose.masking import can_mask, masked_depth
from dotrack.core.tracking.propose.regions import in_regions, starts_on_regions
from dotrack.core.tracking.propose.schedule import Schedule, Search
from dotrack.core.tracking.propose.search.cascade import Detection, poses_of
from dotrack.core.tracking.propose.search.finder import WHOLE_SEARCH, Finder
from dotrack.core.tracking.propose.silhouettes import Silhouettes
from dotrack.core.tracking.propose.snapping import FROM_COLOUR, snaps
from dotrack.core.tracking.propose.symmetric import by_texture, with_old_orientation
from dotrack.core.tracking.refine.refinement import COARSE_BY_COLOUR, SOLVE, SOLVE_BY_COLOUR, VERIFY
from dotrack.core.tracking.terms.term import has_colour
from dotrack.core.tracking.tracks import Candidate, Posterior

_REFINED, _KEPT = 4, 2
"""A search sees one view's depth. So many of its results are refined on all terms and views, and so many of those are
tried in other orientations, or followed into a later frame."""
_INSPECTED, _REGIONS, _HINTED_REGIONS = 6, 8, 3
"""While the object's colours are unknown: results of a search in depth, and regions of the colour image."""


class Searcher:
    def __init__(self, model: TrackingModel, hint: Hint | None = None, live: bool = False) -> None:
        self._model, self.schedule, self.executor = model, Schedule(hint), Executor(live)
        self._finders: dict[tuple[int, bool], Finder] = defaultdict(lambda: Finder(model.parts))
        """By view, and by whether it is masked: each remembers where it has looked."""
        self._finders[0, False] = Finder(model.parts)  # these two now, so that no frame pays for them
        _ = len(model.parts.symmetry.near) and model.symmetric_motions

    def search(self, estimation: Estimation, is_again: bool = False) -> None:
        """Add what this frame's budget finds to the candidates. It may be spent again, on what is left."""
        if estimation.images:
            if self.schedule.hint and ((first := estimation.images[0]).has_depth or first.colour is not NO_COLOUR):
                self.schedule.hint.check(first.shape)
            self.executor.run(estimation, functools.partial(self._plan, estimation, is_again), _best_found)

    def note(self, posterior: Posterior) -> None:
        """At the end of every frame."""
        self.schedule.note(posterior)
        if posterior.is_sure:
            self.executor.abandon()

    @functools.cached_property
    def silhouettes(self) -> Silhouettes:
        return Silhouettes(self._model.parts.viewpoints)

    def _plan(self, estimation: Estimation, is_again: bool) -> Job | None:
        has_tracks = bool(estimation.belief.tracks)
        searches = self.schedule.plan(estimation.posterior, has_tracks, can_mask(estimation), is_again)
        return functools.partial(self._proposals, searches) if searches else None

    def _proposals(self, searches: Sequence[Search], estimation: Estimation, threads: int) -> Iterator[Proposal]:
        tracks, tried = estimation.belief.tracks, set[int]()
        for search in searches:
            if search.where == "in its colours":
                yield from self._by_colour(estimation)
            if search.where != "in regions":
                yield from self._by_depth(estimation, search, threads)
            if estimation.is_unacquainted:
                yield from self._by_regions(estimation, search)
                if (ranked := estimation.posterior.ranked) and id(ranked[0].candidate) not in tried:
                    yield from contest(estimation, ranked[0].candidate)
            if tracks and not (estimation.posterior.is_convinced and estimation.posterior.continues_held):
                for each in _best(estimation, lambda each: id(each) not in tried):
                    yield from with_old_orientation(estimation, each)
            if estimation.posterior.is_convinced:
                return
            tried.update(map(id, estimation.candidates))

    def _by_depth(self, estimation: Estimation, search: Search, threads: int) -> Iterator[Proposal]:
        for view, image in enumerate(estimation.images[: 1 if isinstance(search.where, Hint) else None]):
            if not image.has_depth:
                continue
            detections, earlier = self._detect(estimation, view, search, threads), len(estimation.candidates)
            detections = detections[: _INSPECTED if estimation.is_unacquainted else None]
            poses = image.to_world(poses_of(detections), estimation.model.radius)
            # Each must stand up to all that there is to see: a mask can cut any shape out.
            yield Proposal(poses, VERIFY, priors=[each.prior for each in detections])
            found = sorted(estimation.candidates[earlier:], key=lambda each: -each.fresh_odds)
            found = [each for each in found[:_REFINED] if each.fresh_odds > HOPELESS]
            if len(estimation.sights) > 1 or has_colour(estimation.sights[0]):
                rotated = (by_texture(estimation, each, max(each.texture, 0.0)) for each in found)
                yield Proposal.of(found + [each[0] for each in rotated if each], SOLVE)
            if found and search.budget is WHOLE_SEARCH and not estimation.posterior.is_convinced:
                yield from snaps(estimation, found[0].pose, found[0].prior)

    def _by_regions(self, estimation: Estimation, search: Search) -> Iterator[Proposal]:
        """With no depth, only a hint makes them worth trying."""
        if isinstance(hint := search.where, Hint) and not estimation.posterior.is_convinced:
            if (sight := estimation.root_sights[0]).image.colour is not NO_COLOUR:
                starts = starts_on_regions(sight, hint.regions_in(sight.image), self.silhouettes, _HINTED_REGIONS)
                yield Proposal(starts, FROM_COLOUR, priors=[HINT_LOG_ODDS] * len(starts))
        elif search.where == "in regions":
            yield from in_regions(estimation, self.silhouettes, _REGIONS)

    def _by_colour(self, estimation: Estimation) -> Iterator[Proposal]:
        """It needs no depth, but a track to take the range from."""
        for sight in filter(has_colour, estimation.root_sights if estimation.belief.tracks else ()):
            starts = starts_on_colours(sight, estimation.belief.tracks[0].motion.pose, self.silhouettes)
            yield Proposal(starts, COARSE_BY_COLOUR, estimation.belief.tracks[0].motion.pose, [0.0] * len(starts))
            yield Proposal.of(_best_found(estimation), SOLVE_BY_COLOUR)

    def _detect(self, estimation: Estimation, view: int, search: Search, threads: int) -> list[Detection]:
        sight, depth, (where, budget) = estimation.root_sights[view], estimation.depths[view], search
        finder = self._finders[view, where == "in its colours"]
        starts = [each for track in estimation.belief.tracks for each in track.motion.starts(estimation.now)]
        poses = sight.image.to_unit_frame(np.reshape(starts, (-1, 4, 4)), estimation.model.radius)
        if isinstance(where, Hint):
            return finder.within(depth, where, budget, threads)
        if where in ("near", "around"):
            return finder.near(depth, poses, poses[0]) if where == "near" else finder.around(depth, poses[0])
        depth = depth if where == "everywhere" else masked_depth(sight)
        taken = [surface[view] for surface in estimation.taken]
        return finder.everywhere(depth, budget, poses[0] if starts else None, taken, threads)


def _best(estimation: Estimation, is_wanted: Callable[[Candidate], bool]) -> list[Candidate]:
    """Each has what its rivals took in its prior."""
    ranked = (each for each in estimation.posterior.ranked if each.candidate.fresh_odds > HOPELESS)
    return [each.candidate._replace(prior=each.prior) for each in ranked if is_wanted(each.candidate)][:_KEPT]


def _best_found(estimation: Estimation) -> list[Candidate]:
    return _best(estimation, lambda each: each.prior is not None)
