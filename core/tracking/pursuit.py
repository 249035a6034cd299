"""All that is kept for one object, and its part in each step of a frame. Poses are in the unit frame."""

from collections.abc import Iterator, Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import (
    DepthImage,
    warn_of_wrong_scale,
)
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.tracking.appearance import Appearance
from dotrack.core.tracking.associate import Member, held_by_twins, make_room
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.colour_image import ColourImage
from dotrack.core.tracking.cruise import Cruise
from dotrack.core.tracking.evaluate import CALM, COARSE, FINE, VERIFY, Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import SURE, TRACKING, chance
from dotrack.core.tracking.output.covariance import Uncertainty
from dotrack.core.tracking.output.smoothing import Smoother
from dotrack.core.tracking.propose.prediction import first_attempt, further_attempts
from dotrack.core.tracking.propose.schedule import Recovery
from dotrack.core.tracking.scene.static import StaticScene
from dotrack.core.tracking.score.filter import TURNS_UP, Belief, State
from dotrack.core.tracking.tracks import Estimate, Track

_CONTRADICTED = 1.0
"""Log-odds against the texture."""
Outcome = tuple[State, float, Floats | None, float, int, Floats | None]
"""A `TrackResult`'s fields, but for its time."""


class Pursuit:
    """What is behind a `Tracker`. `frame.py` calls `follow`, `search` and `conclude` in turn."""

    def __init__(
        self, model: TrackingModel, belief: Belief, recovery: Recovery, smoothing: float, with_covariance: bool
    ) -> None:
        self.model, self.recovery, self._cruise = model, recovery, Cruise(belief)
        self.member, self._follower = Member(model.parts, self._cruise), Follower(model.parts)
        self.radius, self.is_tracking = model.radius, False
        self.limit: float | None = None
        """That of the last `DepthImage`."""
        self._static_scene, self._smoother = StaticScene(model.parts), Smoother(model, smoothing)
        self._uncertainty = Uncertainty(model) if with_covariance else None
        self._camera_pose: Floats | None = None
        self._in_world: Floats | None = None
        """Where it last was, while the camera's pose is not known."""
        self._colours: ColourFollower | None = None
        self._in_colour: ColourFollower | None = None
        """None where the frame has no colour, or none of the object's is known yet. All then goes as on depth alone."""
        self._has_colour = False
        self._doubts_scale, self._number = True, 0

    @property
    def belief(self) -> Belief:
        """Asking for it ends a cruise."""
        return self._cruise.woken()

    @property
    def is_sure(self) -> bool:
        return self._cruise.is_on or self.belief.is_sure

    @property
    def appearance(self) -> Appearance | None:
        return self._colours.lessons.appearance if self._colours else None

    @property
    def is_idle(self) -> bool:
        return not (self._cruise.is_on or self.belief.tracks or self.belief.best)

    def let_go(self) -> None:
        """Of its object, and of the colours of that."""
        self.belief.forget()
        self.recovery.rest(for_good=True)
        self._static_scene, self._colours, self._in_colour = StaticScene(self.model.parts), None, None
        self.is_tracking = False

    def adopt(self, image: DepthImage, found: Hypothesis, members: Sequence[Member], is_late: bool) -> bool:
        """Take what a shared search has found, if that is `tracking`. One that `is_late` may be of an earlier image."""
        colours, self.belief.in_view = self._in_colour, is_late * TURNS_UP
        for entry in (FINE, COARSE) if is_late and self.recovery.live else (VERIFY,):
            present = (colours or self._follower).follow(image, found.pose, entry, None)
            if colours and (other := colours.best_look_alike(image, present)) and other.texture > present.texture:
                present = other
            estimate = self.belief.weigh(present._replace(prior=found.prior))
            if estimate and estimate.log_odds >= TRACKING and make_room(self.member, estimate, members):
                self.belief.take(estimate)
                return True
        return False

    def move_with(self, camera_pose: Floats | None) -> None:
        """Carry all that is remembered into the camera's new frame."""
        before, self._camera_pose = self._camera_pose, camera_pose
        if camera_pose is None:
            if before is not None and (held := self.belief.held):
                self._in_world = self._in_radii(before) @ held.motion.last
        elif before is None:
            if (
                held := self.belief.held
            ) and self._in_world is not None:  # how the camera has moved meanwhile is not known
                expected = inverse(self._in_radii(camera_pose)) @ self._in_world
                self.belief.held = held._replace(motion=held.motion._replace(expected=expected))
            self._in_world = None
        elif not np.array_equal(before, camera_pose):
            for part in (self._cruise if self._cruise.is_on else self.belief, self.recovery, self._smoother):
                part.carry(self._in_radii(inverse(camera_pose) @ before))

    def _in_radii(self, motion: Floats) -> Floats:
        return make_pose(motion[:3, :3], motion[:3, 3] / self.radius)

    def show(self, image: DepthImage, colour: ColourImage | None) -> None:
        self._has_colour, self._in_colour = colour is not None, None
        if colour:
            colours = self._colours = self._colours or ColourFollower(self.model)
            colours.show(colour)
            if not self._cruise.is_on and (given := self.belief.held) and not (given.views or given.motion.unseen):
                colours.lessons.start_from(image, colour, given.motion.last)
            self._in_colour = colours if colours.lessons.knows_any else None

    def follow(self, image: DepthImage, colour: ColourImage | None, camera_pose: Floats | None) -> bool:
        """Into a new frame. Returns whether that has made it sure."""
        if not (camera_pose is None and self._camera_pose is None):
            self.move_with(camera_pose)
        if colour or self._has_colour:
            self.show(image, colour)
        cruise, first = self._cruise, None
        if cruise.is_on:
            first = (self._in_colour or self._follower).follow(image, cruise.expected, CALM, None)
            if cruise.takes(first):
                return True
        self._follow_tracks(image, first)
        return self.belief.is_sure

    def _follow_tracks(self, image: DepthImage, first: Hypothesis | None) -> None:
        """DO's fine maps from where each track leads, which is done if there is a `first`. More is tried if need be."""
        belief = self.belief
        belief.begin()
        for track in belief.tracks:
            weighed: list[Hypothesis] = []
            for attempt, entry in self._attempts(image, track, first):
                if not any(attempt is each for each in weighed):  # with colour, most give the very same one
                    weighed.append(attempt)
                    if estimate := self._weigh(image, attempt):
                        belief.take(estimate)
                if belief.best and belief.is_sure and (belief.best.step.is_calm or entry in (CALM, COARSE)):
                    return
            if track is belief.held:
                belief.note_free_space(self._follower.free_space(image, track.motion.expected))

    def _attempts(self, image: DepthImage, track: Track, first: Hypothesis | None) -> Iterator[tuple[Hypothesis, int]]:
        """Each with what it ran."""
        colours, is_live = self._in_colour, self.recovery.live
        follow, start, entry = first_attempt(track, self._follower, colours, is_live)
        yield first or follow(image, start, entry, None), entry
        for follow, start, entry in further_attempts(self.belief, track, self._follower, colours, is_live):
            yield follow(image, start, entry, track.motion.expected), entry

    def search(self, image: DepthImage, members: Sequence[Member]) -> None:
        for hypothesis in self.recovery.search(image, held_by_twins(self.member, members), self._in_colour):
            if (estimate := self._weigh(image, hypothesis)) and make_room(self.member, estimate, members):
                self.belief.take(estimate)

    def _weigh(self, image: DepthImage, hypothesis: Hypothesis) -> Estimate | None:
        belief = self.belief
        if (as_held := belief.as_held(hypothesis)) and as_held.step.is_continuous:
            return belief.weigh(hypothesis, as_held)
        estimate = belief.weigh(self._with_support_face(image, hypothesis))
        if estimate and not estimate.step.is_continuous and self._static_scene.rules_out(image, hypothesis.pose):
            return None
        return estimate

    def _with_support_face(self, image: DepthImage, hypothesis: Hypothesis) -> Hypothesis:
        if hypothesis.tracking < 0:  # the image speaks against it anyway
            return hypothesis
        return hypothesis._replace(tipped=self._static_scene.against_support_face(image, hypothesis.pose))

    def _check_turn(self, image: DepthImage, colours: ColourFollower) -> None:
        """While the turn is unsettled or contradicted, and before a texture that matches poorly is learned over."""
        keeper = self._cruise if self._cruise.is_on else self.belief
        if not (best := keeper.hypothesis):
            return
        is_settled = keeper.turn_lead >= SURE
        is_due = not is_settled or best.texture < (SURE if colours.lessons.is_due(best.pose) else -_CONTRADICTED)
        if is_due and (look_alike := colours.best_look_alike(image, best, is_settled)):
            look_alike = look_alike if self.belief.continues_held else self._with_support_face(image, look_alike)
            self.belief.contest(look_alike, colours.lessons.was_seen_before)

    def conclude(self, image: DepthImage) -> Outcome:
        cruise, number = self._cruise, self._number
        if colours := self._in_colour:
            self._check_turn(image, colours)
        if cruise.is_on:
            cruise.commit()
            return self._reported(image, cruise.hypothesis, cruise.log_odds, is_calm=True, is_new=False)
        belief = self.belief
        belief.commit()
        cruise.start()
        self._number, self.is_tracking = belief.number, belief.state is State.TRACKING
        if best := belief.best:
            return self._reported(image, best.hypothesis, best.log_odds, best.step.is_calm, belief.number != number)
        if self._doubts_scale and not belief.number:
            self._doubts_scale = not warn_of_wrong_scale(image.stored, image.scale * self.radius)
        return State.LOST, 0.0, None, 0.0, belief.number, None

    def _reported(self, image: DepthImage, best: Hypothesis, log_odds: float, is_calm: bool, is_new: bool) -> Outcome:
        """It also learns from the pose. That `is_new` if it has another track's number."""
        state = State.TRACKING if log_odds >= TRACKING else State.UNCERTAIN
        if state is State.TRACKING:
            if not self.recovery.is_rested:
                self.recovery.rest()
            if self._has_colour and self._colours:
                self._colours.learn(image, best, log_odds)
        if log_odds >= SURE:
            self._static_scene.note(image, best.pose, is_calm and not is_new)
        shown = self._smoother.show(best.pose, afresh=is_new)
        covariance = self._uncertainty.covariance(image, best, self._smoother.shown) if self._uncertainty else None
        return state, best.score, shown, chance(log_odds), self._number, covariance
