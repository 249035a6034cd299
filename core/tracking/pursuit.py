"""All that is kept for one object, and its part in each step of a frame. Poses are in the unit frame."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import (
    DepthImage,
    warn_of_wrong_scale,
)
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.tracking.association import Member, held_by_twins, make_room
from dotrack.core.tracking.attempts import first_start, further_attempts
from dotrack.core.tracking.belief import TURNS_UP, Belief, State
from dotrack.core.tracking.colour.appearance import Appearance
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.colour.image import ColourImage
from dotrack.core.tracking.follow.step import CALM, COARSE, FINE, VERIFY, Follow, Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import SURE, TRACKING
from dotrack.core.tracking.search.recovery import Recovery
from dotrack.core.tracking.search.static_scene import StaticScene
from dotrack.core.tracking.smoothing import Smoother
from dotrack.core.tracking.track import Estimate, Track
from dotrack.core.tracking.uncertainty import Uncertainty

_CONTRADICTED = 1.0
"""Log-odds against the print."""


class Pursuit:
    """What is behind a `Tracker`. `frame.py` calls `move_with`, `show`, `follow`, `search` and `conclude` in turn."""

    def __init__(
        self, model: TrackingModel, belief: Belief, recovery: Recovery, smoothing: float, with_covariance: bool
    ) -> None:
        self.model, self.belief, self.recovery = model, belief, recovery
        self.member, self._follower = Member(model.parts, belief), Follower(model.parts)
        self.limit: float | None = None
        """That of the last `DepthImage`."""
        self._static_scene, self._smoother = StaticScene(model.parts), Smoother(model, smoothing)
        self._uncertainty = Uncertainty(model) if with_covariance else None
        self._camera_pose: Floats | None = None
        self._in_world: Floats | None = None
        """Where it last was, while the camera's pose is not known."""
        self._colours: ColourFollower | None = None
        self._has_colour = False
        self._doubts_scale = True

    @property
    def appearance(self) -> Appearance | None:
        return self._colours.lessons.appearance if self._colours else None

    @property
    def is_idle(self) -> bool:
        return not (self.belief.tracks or self.belief.best)

    def let_go(self) -> None:
        """Of its object, and of the colours of that."""
        self.belief.forget()
        self.recovery.rest(for_good=True)
        self._static_scene, self._colours = StaticScene(self.model.parts), None

    def adopt(self, image: DepthImage, found: Hypothesis, members: Sequence[Member], is_late: bool) -> bool:
        """Take what a shared search has found, if that is `tracking`. One that `is_late` may be of an earlier image."""
        colours, self.belief.in_view = self._in_colour, is_late * TURNS_UP
        for entry in (FINE, COARSE) if is_late and self.recovery.live else (VERIFY,):
            present = (colours or self._follower).follow(image, found.pose, entry, None)
            if colours and (other := colours.best_look_alike(image, present)) and other.of_print > present.of_print:
                present = other
            estimate = self.belief.weigh(present._replace(prior=found.prior))
            if estimate and estimate.log_odds >= TRACKING and make_room(self.member, estimate, members):
                self.belief.take(estimate)
                return True
        return False

    def move_with(self, camera_pose: Floats | None) -> None:
        """Carry all that is remembered into the camera's new frame."""
        before, self._camera_pose, held = self._camera_pose, camera_pose, self.belief.held
        if camera_pose is None:
            if before is not None and held:
                self._in_world = self._in_radii(before) @ held.motion.last
        elif before is None:
            if held and self._in_world is not None:  # how the camera has moved meanwhile is not known
                expected = inverse(self._in_radii(camera_pose)) @ self._in_world
                self.belief.held = held._replace(motion=held.motion._replace(expected=expected))
            self._in_world = None
        elif not np.array_equal(before, camera_pose):
            for part in (self.belief, self.recovery, self._smoother):
                part.carry(self._in_radii(inverse(camera_pose) @ before))

    def _in_radii(self, motion: Floats) -> Floats:
        return make_pose(motion[:3, :3], motion[:3, 3] / self.model.radius)

    def show(self, image: DepthImage, colour: ColourImage | None) -> None:
        self._has_colour = colour is not None
        if colour:
            self._colours = self._colours or ColourFollower(self.model)
            self._colours.show(colour)
            if (given := self.belief.held) and not (given.views or given.motion.unseen):
                self._colours.lessons.start_from(image, colour, given.motion.last)

    @property
    def _in_colour(self) -> ColourFollower | None:
        """None where the frame has no colour, or none of the object's is known yet. All then goes as on depth alone."""
        return self._colours if self._has_colour and self._colours and self._colours.lessons.knows_any else None

    def follow(self, image: DepthImage) -> None:
        """DO's fine maps from where each track leads. Unless that is sure and calm, more is tried."""
        belief, colours = self.belief, self._in_colour
        belief.begin()
        for track in belief.tracks:
            if self._settles(image, track, (colours or self._follower).follow, *first_start(track)):
                return
            for attempt in further_attempts(belief, track, self._follower, colours):
                if self._settles(image, track, *attempt):
                    return
            if track is belief.held:
                belief.note_vacancy(self._follower.vacancy(image, track.motion.expected))

    def _settles(self, image: DepthImage, track: Track, follow: Follow, start: Floats, entry: int) -> bool:
        """Make one attempt, and say whether that leaves no cause for another."""
        belief = self.belief
        if estimate := self._weigh(image, follow(image, start, entry, track.motion.expected)):
            belief.take(estimate)
        return belief.best is not None and belief.is_sure and (belief.best.step.is_calm or entry in (CALM, COARSE))

    def search(self, image: DepthImage, members: Sequence[Member]) -> None:
        for hypothesis in self.recovery.search(image, held_by_twins(self.member, members), self._in_colour):
            if (estimate := self._weigh(image, hypothesis)) and make_room(self.member, estimate, members):
                self.belief.take(estimate)

    def _weigh(self, image: DepthImage, hypothesis: Hypothesis) -> Estimate | None:
        step = self.belief.held and self.belief.held.motion.step_to(hypothesis.pose)
        if step and step.is_continuous:
            return self.belief.weigh(hypothesis, step)
        estimate = self.belief.weigh(self._with_footing(image, hypothesis), step)
        if estimate and not estimate.step.is_continuous and self._static_scene.rules_out(image, hypothesis.pose):
            return None
        return estimate

    def _with_footing(self, image: DepthImage, hypothesis: Hypothesis) -> Hypothesis:
        return hypothesis._replace(tipped=self._static_scene.against_footing(image, hypothesis.pose))

    def _check_turn(self, image: DepthImage, colours: ColourFollower) -> None:
        """While the turn is unsettled or contradicted, and before a print that matches poorly is learned over."""
        belief = self.belief
        if not (best := belief.best and belief.best.hypothesis):
            return
        is_settled = belief.turn_lead >= SURE
        is_due = not is_settled or best.of_print < (SURE if colours.lessons.is_due(best.pose) else -_CONTRADICTED)
        if is_due and (look_alike := colours.best_look_alike(image, best, is_settled)):
            look_alike = look_alike if belief.continues_held else self._with_footing(image, look_alike)
            belief.contest(look_alike, colours.lessons.was_seen_before)

    def conclude(self, image: DepthImage) -> tuple[State, float, Floats | None, Floats | None]:
        """The state, the score, and the pose and covariance as users get them."""
        belief, number = self.belief, self.belief.number
        if colours := self._in_colour:
            self._check_turn(image, colours)
        belief.commit()
        state = belief.state
        if belief.best is None:
            if self._doubts_scale and not belief.number:
                self._doubts_scale = not warn_of_wrong_scale(image.stored, image.scale * self.model.radius)
            return state, 0.0, None, None
        pose, score = belief.best.hypothesis[:2]
        if state is State.TRACKING:
            self.recovery.rest()
            if self._has_colour and self._colours:
                self._colours.learn(image, belief.best.hypothesis, belief.best.log_odds)
        if belief.best.log_odds >= SURE:
            self._static_scene.note(image, pose, belief.best.step.is_calm and belief.number == number)
        shown = self._smoother.show(pose, afresh=belief.number != number)
        if self._uncertainty is None:
            return state, score, shown, None
        return state, score, shown, self._uncertainty.covariance(image, belief.best.hypothesis, self._smoother.shown)
