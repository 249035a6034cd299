"""How much search an object's doubt buys, and where it runs. Poses are in the unit frame."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.evaluate import COARSE, FINE, SOLVE, Follow, Follower
from dotrack.core.tracking.hypothesis import MESH_ERROR, Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.propose.executor import Background, Slice
from dotrack.core.tracking.propose.hints import Hint
from dotrack.core.tracking.propose.prediction import for_long_shots
from dotrack.core.tracking.propose.search.cascade import distinct
from dotrack.core.tracking.propose.search.finder import ONGOING_SEARCH, VIGIL, WHOLE_SEARCH, Finder
from dotrack.core.tracking.scene.claims import Claim
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.score.rivals import against_rivals
from dotrack.core.tracking.symmetry import equivalent_near

_MOST_SAVED = 3.0
"""Slices. A healthy track saves one a frame, to spend in the frame in which it goes missing."""
_FIRST_PRICE = 0.15
"""The doubt, summed over frames, that buys a search near the track. It doubles, as those find the same poses again."""
_TURNED_BACK = 2
"""How many results of a search are also tried as the object was turned before."""
_CAUGHT_UP = 2
"""How many results of a search in the background are followed into the present image."""
_MOVED_ON = 2.0
"""Log-odds. A result that has lost more by then may be of something that has moved beyond the fine maps' reach."""
_POLISHED_IN_COLOUR, _TURNED_BY_TEXTURE = 4, 8
_HOPELESS = -7.0
"""Log-odds. A result that fits worse is not worth turning or following."""
_LONG_AWAY = 8
"""Frames. A search in the background holds no frame up, and so keeps its size."""


class Recovery:
    def __init__(
        self, model: TrackingModel, belief: Belief, hint: Hint | None, live: bool, like: Floats | None = None
    ) -> None:
        """`like` stands in for the track that there is not yet, in choosing among look-alikes."""
        self.live, parts = live, model.parts
        self.stays_near = False
        """Whether another searches the whole image for it."""
        self.is_rested = False
        """Whether `rest` would change nothing."""
        self._parts, self._belief, self._hint, self._like = parts, belief, hint, like
        self._finder, self._follower, self._background = Finder(parts), Follower(parts), Background()
        self._masked_finder, self._symmetry = Finder(parts), parts.symmetry
        self._look_alikes = np.array([np.eye(4), *(model.symmetric_motions if len(parts.symmetry.near) else ())])
        self._budget, self._saved, self._in_vain = WHOLE_SEARCH, 1.0, 0
        self._doubt, self._price = 0.0, _FIRST_PRICE

    def carry(self, new_from_old: Floats) -> None:
        """For a camera that has moved by a (4, 4) motion."""
        self._background.carry(new_from_old)
        self._like = None if self._like is None else new_from_old @ self._like

    def rest(self, for_good: bool = False) -> None:
        """For a frame in which the object is `tracking`, or is given up `for_good`."""
        self._budget, self._hint, self._in_vain = ONGOING_SEARCH, None, 0
        self._saved = min(self._saved + 1, _MOST_SAVED)
        if self._belief.is_sure or for_good:
            self._doubt, self._price = 0.0, max(self._price / 2, _FIRST_PRICE)
            self._background.abandon()
            self.is_rested = self._saved == _MOST_SAVED and self._price == _FIRST_PRICE

    def search(
        self, image: DepthImage, taken: list[Claim], colours: ColourFollower | None = None
    ) -> Iterator[Hypothesis]:
        """For a frame in which the belief is not sure: until it is convinced, or the frame's slices are spent.

        `taken` is what identical objects hold.
        """
        self.is_rested = False
        if self._hint:
            self._hint.check(image)
        belief, follow, is_hinted = self._belief, (colours or self._follower).follow, self._hint is not None
        if self.live:
            yield from self._caught_up(image, taken, colours)
            return
        for each in self._slices(taken, colours):
            found = self._turned_as_given(image, each(image, core_count()))
            found = self._in_colour(image, found, colours, is_hinted) if colours else found
            yield from found
            if belief.tracks and not (belief.is_convinced and belief.continues_held):
                # What the belief has taken comes first: a twin elsewhere may fit better, and lead the results.
                found.sort(key=lambda each: not (belief.best and each.pose is belief.best.hypothesis.pose))
                yield from self._with_old_turn(image, found, belief.tracks[0].motion, follow)
            if belief.is_convinced:
                return

    def _caught_up(self, image: DepthImage, taken: list[Claim], colours: ColourFollower | None) -> Iterator[Hypothesis]:
        """What the background has found in an earlier image, followed into this one.

        It searches on in the next frame that has nothing to follow, so that no frame pays for both.
        """
        belief, follow = self._belief, for_long_shots(self._follower, colours, is_live=True)
        found = self._turned_as_given(image, _hopeful(self._background.results()[:_CAUGHT_UP]))
        followed = [follow(image, result.pose, FINE, None)._replace(prior=result.prior) for result in found]
        yield from followed
        if found and not belief.is_convinced and followed[0].detection < found[0].detection - _MOVED_ON:
            yield follow(image, found[0].pose, COARSE, None)._replace(prior=found[0].prior)
        if not (found or belief.is_sure) and self._background.is_idle:
            choose = partial(self._likeliest, belief.tracks[0].motion) if belief.tracks else None
            self._background.start(list(self._slices(taken, colours)), image, choose)

    def _likeliest(self, motion: Motion, image: DepthImage, found: list[Hypothesis]) -> list[Hypothesis]:
        """In the background, so that a frame has few results to follow: with the old turn, and the step counted."""

        def rank(each: Hypothesis) -> float:
            return each.fresh + motion.log_likelihood(motion.step_to(each.pose), 1.0)

        # A twin elsewhere may lead the results. The turn is still to be chosen, so only the place counts here.
        by_place = sorted(_hopeful(found), key=lambda each: -rank(each._replace(pose=motion.turned_back(each.pose)[0])))
        turned = self._with_old_turn(image, by_place, motion, Follower(self._parts).follow)
        return distinct(by_place + [each for each in turned if each.fit > _HOPELESS], rank)

    def _turned_as_given(self, image: DepthImage, found: list[Hypothesis]) -> list[Hypothesis]:
        """Each result gives way to its look-alike that is nearest `like`, unless that fits clearly worse."""
        if self._like is None or self._belief.held:
            return found
        motion, turned = Motion(self._like, self._like), []
        for each in found:
            nearest = each._replace(pose=equivalent_near(self._symmetry, each.pose, self._like))
            if len(self._symmetry.near):
                other = self._nearest_look_alike(image, nearest, motion, self._follower.follow)
                nearest = other if other.detection >= nearest.detection - 1e-9 else nearest
            turned.append(nearest)
        return turned

    def _in_colour(
        self, image: DepthImage, found: list[Hypothesis], colours: ColourFollower, is_hinted: bool
    ) -> list[Hypothesis]:
        """Colour judges a search's results, and so also how they stand against their rivals."""
        judged = sorted((colours.judge(image, each) for each in found), key=lambda each: -each.fit)
        for index, rough in enumerate(_hopeful(judged[:_POLISHED_IN_COLOUR])):
            polished = colours.polish(image, rough.pose)._replace(prior=rough.prior)
            judged[index] = max(rough, polished, key=lambda each: each.fit)
        for each in _hopeful(judged[:_TURNED_BY_TEXTURE]):
            if (other := colours.best_look_alike(image, each)) and other.texture > max(each.texture, 0.0):
                judged.append(other._replace(prior=each.prior))
        return judged if is_hinted else against_rivals([each._replace(prior=0.0) for each in judged], self._symmetry)

    def _with_old_turn(
        self, image: DepthImage, found: list[Hypothesis], motion: Motion, follow: Follow
    ) -> Iterator[Hypothesis]:
        """A cube fits in so many ways that a search's few results may lack the one that the track would choose."""
        for each in _hopeful(found[:_TURNED_BACK]):
            yield self._nearest_look_alike(image, each, motion, follow)
            for start in motion.turned_back(each.pose):
                yield follow(image, start, FINE, motion.last)._replace(prior=each.prior)

    def _nearest_look_alike(self, image: DepthImage, found: Hypothesis, motion: Motion, follow: Follow) -> Hypothesis:
        """The one nearest the old turn. If it has that turn and fits not clearly worse, it has the same evidence."""
        look_alikes = found.pose @ self._look_alikes
        start = look_alikes[np.einsum("nij,ij->n", look_alikes[:, :3, :3], motion.last[:3, :3]).argmax()]
        nearest = follow(image, start, SOLVE, None)
        borrowed = min(max(found.detection - nearest.detection, 0.0), MESH_ERROR)
        borrowed *= not motion.step_to(nearest.pose).is_wide_turn
        return nearest._replace(detection=nearest.detection + borrowed, prior=found.prior)

    def _slices(self, taken: list[Claim], colours: ColourFollower | None) -> Iterator[Slice]:
        """Where the user points, near the track, and then everywhere: each first in what has the object's colours."""
        belief, finder, hint, budget = self._belief, self._finder, self._hint, self._budget
        self._in_vain = 0 if belief.best else self._in_vain + 1
        self._budget = VIGIL if self._in_vain >= _LONG_AWAY and not self.live else ONGOING_SEARCH
        if hint:
            # A mask is of the first image. A click holds until the object is found, so that no other is taken for it.
            self._hint = hint if hint.pixel else None
            yield lambda image, threads: finder.within(image, hint, budget, threads)
            if hint.pixel:
                return
        motion = belief.tracks[0].motion if belief.tracks else None
        masked = colours.masker(for_later=self.live) if colours and colours.can_mask else None
        self._doubt += belief.doubt
        is_new_trouble = self._saved >= _MOST_SAVED and not belief.is_convinced
        if motion and (self._doubt >= self._price or is_new_trouble):
            self._price = max(2 * self._doubt, self._price)
            poses = np.array([start for track in belief.tracks for start in track.motion.starts])
            if masked:
                yield lambda image, _: finder.verified(image, finder.near(masked(image), poses, poses[0]))
            yield lambda image, _: finder.near(image, poses, poses[0])
            if not belief.is_convinced:
                yield lambda image, _: finder.shifted(image, poses[0])
        if belief.is_convinced or self.stays_near:
            return
        self._saved, last = self._saved + belief.doubt, motion.last if motion else None
        while self._saved >= 1:
            self._saved -= 1
            if masked:
                yield lambda image, threads: finder.verified(
                    image, self._masked_finder.anywhere(masked(image), budget, last, taken, threads)
                )
            yield lambda image, threads: finder.anywhere(image, budget, last, taken, threads)
            if budget is WHOLE_SEARCH:
                self._saved = 0.0


def _hopeful(found: list[Hypothesis]) -> list[Hypothesis]:
    """Up to the first that is not."""
    return list(itertools.takewhile(lambda each: each.fit > _HOPELESS, found))
