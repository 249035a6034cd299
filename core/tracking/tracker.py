"""The tracker that users hold: depth images in, poses out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics, warn_if_turned
from dotrack.core.geometry.depth import (
    DepthImage,
    check_depth,
    depth_image,
    measured_limit,
    metres_per_unit,
    warn_of_wrong_scale,
)
from dotrack.core.geometry.poses import as_rigid, inverse, make_pose
from dotrack.core.tracking.association import Member, held_by_twins, make_room, settle_clashes
from dotrack.core.tracking.attempts import first_start, further_attempts
from dotrack.core.tracking.belief import TURNS_UP, Belief, State
from dotrack.core.tracking.clock import Clock
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.colour.image import ColourImage, check_colour, colour_image
from dotrack.core.tracking.follow.step import CALM, COARSE, FINE, VERIFY, Follow, Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.odds import SURE, TRACKING
from dotrack.core.tracking.result import TrackResult
from dotrack.core.tracking.search.hints import Hint
from dotrack.core.tracking.search.recovery import Recovery
from dotrack.core.tracking.search.static_scene import StaticScene
from dotrack.core.tracking.smoothing import Smoother
from dotrack.core.tracking.track import Estimate, Track
from dotrack.core.tracking.uncertainty import Uncertainty
from dotrack.core.tracking.warm_up import warm_up

DEFAULT_SMOOTHING = 0.001
_CONTRADICTED = 1.0
"""Log-odds against the print."""
_MAX_RANGE = 30.0
"""Metres. A pose beyond this was written in millimetres."""


class Tracker:
    """Finds one object, follows it, and finds it again when it is lost.

    It needs no help, but takes one of these for the first image: the (4, 4) `pose`, `camera_from_object` in metres; a
    `pixel` (column, row) on the object; or an (H, W) `mask` that is not 0 on it. Without a pose, `like` is one that it
    had at a time nearby: of poses that look alike, the search then takes the nearest, unless a print says otherwise.

    `smoothing` stills a resting object, and is the most, in metres, that a pose may then trail the measured one.
    With `live`, all searches run in the background: `track` never waits, and runs do not repeat exactly.
    `with_covariance` adds that to each result.
    """

    def __init__(
        self,
        model: TrackingModel,
        pose: ArrayLike | None = None,
        *,
        pixel: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        like: ArrayLike | None = None,
        smoothing: float = DEFAULT_SMOOTHING,
        live: bool = False,
        with_covariance: bool = False,
    ) -> None:
        if not isinstance(model, TrackingModel):
            raise InputError("tracking needs a tracking model, from `train` or `load_model`")
        if sum(given is not None for given in (pose, pixel, mask)) > 1:
            raise InputError("give at most one of a pose, a pixel and a mask")
        if not (isinstance(smoothing, int | float | np.number) and 0 <= smoothing < math.inf):
            raise InputError(f"smoothing must be a length of 0 or more, not {smoothing}")
        self.model = model
        self._belief = Belief(None if pose is None else _first_pose(model, pose))
        hint = Hint.of_pixel(pixel) if pixel is not None else Hint.of_mask(mask) if mask is not None else None
        warm_up(model)
        self._member, self._follower = Member(model.parts, self._belief), Follower(model.parts)
        unit_like = None if like is None else _first_pose(model, like)
        self._recovery = Recovery(model, self._belief, hint, live, unit_like)
        self._static_scene, self._smoother = StaticScene(model.parts), Smoother(model, float(smoothing))
        self._uncertainty = Uncertainty(model) if with_covariance else None
        self._camera_pose: Floats | None = None
        self._in_world: Floats | None = None
        """Where it last was, while the camera's pose is not known."""
        self._colours: ColourFollower | None = None
        self._has_colour = False
        self._limit: float | None = None
        self._doubts_scale = True

    @property
    def live(self) -> bool:
        return self._recovery.live

    @live.setter
    def live(self, live: bool) -> None:
        self._recovery.live = live

    def learned_model(self) -> TrackingModel:
        """The model with the colours that have been learned so far. Save it, and the next run starts with them."""
        appearance = self._colours.lessons.appearance if self._colours else None
        return replace(self.model, appearance=appearance) if appearance and appearance.known_share else self.model

    def track(
        self,
        depth: Array,
        intrinsics: Intrinsics | ArrayLike,
        depth_scale: float | None = None,
        *,
        colour: ArrayLike | None = None,
        camera_pose: ArrayLike | None = None,
    ) -> TrackResult:
        """Find the object in the next image.

        `depth` is (H, W), along z. Where nothing was measured it has 0, NaN, infinity, its type's largest value or a
        renderer's far plane. `depth_scale` is its metres per unit: by default 0.001 for integers and 1 for floats.
        `intrinsics` may be a 3x3 camera matrix. `colour` is (H, W, 3) uint8 RGB from the depth's point of view.
        `camera_pose` is a (4, 4) `world_from_camera`. The object is then expected where it was in the world, however
        the camera has moved. The result is still in the camera's frame: see `TrackResult.moved`.
        """
        return track_frame((self,), depth, intrinsics, depth_scale, colour, camera_pose)[self]

    @property
    def _is_idle(self) -> bool:
        return not (self._belief.tracks or self._belief.best)

    def _let_go(self) -> None:
        """Of its object, and of the colours of that."""
        self._belief.forget()
        self._recovery.rest(for_good=True)
        self._static_scene, self._colours = StaticScene(self.model.parts), None

    def _adopt(self, image: DepthImage, found: Hypothesis, members: Sequence[Member], is_late: bool) -> bool:
        """Take what a shared search has found, if that is `tracking`. One that `is_late` may be of an earlier image."""
        colours, self._belief.in_view = self._in_colour, is_late * TURNS_UP
        for entry in (FINE, COARSE) if is_late and self.live else (VERIFY,):
            present = (colours or self._follower).follow(image, found.pose, entry, None)
            if colours and (other := colours.best_look_alike(image, present)) and other.of_print > present.of_print:
                present = other
            estimate = self._belief.weigh(present._replace(prior=found.prior))
            if estimate and estimate.log_odds >= TRACKING and make_room(self._member, estimate, members):
                self._belief.take(estimate)
                return True
        return False

    def _move_with(self, camera_pose: Floats | None) -> None:
        """Carry all that is remembered into the camera's new frame."""
        before, self._camera_pose, held = self._camera_pose, camera_pose, self._belief.held
        if camera_pose is None:
            if before is not None and held:
                self._in_world = self._in_radii(before) @ held.motion.last
        elif before is None:
            if held and self._in_world is not None:  # how the camera has moved meanwhile is not known
                expected = inverse(self._in_radii(camera_pose)) @ self._in_world
                self._belief.held = held._replace(motion=held.motion._replace(expected=expected))
            self._in_world = None
        elif not np.array_equal(before, camera_pose):
            for part in (self._belief, self._recovery, self._smoother):
                part.carry(self._in_radii(inverse(camera_pose) @ before))

    def _in_radii(self, motion: Floats) -> Floats:
        return make_pose(motion[:3, :3], motion[:3, 3] / self.model.radius)

    def _show(self, image: DepthImage, colour: ColourImage | None) -> None:
        self._has_colour = colour is not None
        if colour:
            self._colours = self._colours or ColourFollower(self.model)
            self._colours.show(colour)
            if (given := self._belief.held) and not (given.views or given.motion.unseen):
                self._colours.lessons.start_from(image, colour, given.motion.last)

    @property
    def _in_colour(self) -> ColourFollower | None:
        """None where the frame has no colour, or none of the object's is known yet. All then goes as on depth alone."""
        return self._colours if self._has_colour and self._colours and self._colours.lessons.knows_any else None

    def _follow(self, image: DepthImage) -> None:
        """DO's fine maps from where each track leads. Unless that is sure and calm, more is tried."""
        belief, colours = self._belief, self._in_colour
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
        belief = self._belief
        if estimate := self._weigh(image, follow(image, start, entry, track.motion.expected)):
            belief.take(estimate)
        return belief.best is not None and belief.is_sure and (belief.best.is_calm or entry in (CALM, COARSE))

    def _search(self, image: DepthImage, members: Sequence[Member]) -> None:
        for hypothesis in self._recovery.search(image, held_by_twins(self._member, members), self._in_colour):
            if (estimate := self._weigh(image, hypothesis)) and make_room(self._member, estimate, members):
                self._belief.take(estimate)

    def _weigh(self, image: DepthImage, hypothesis: Hypothesis) -> Estimate | None:
        estimate = self._belief.weigh(hypothesis)
        if estimate and not estimate.is_continuous and self._static_scene.rules_out(image, hypothesis.pose):
            return None
        return estimate

    def _check_turn(self, image: DepthImage, colours: ColourFollower) -> None:
        """While the turn is unsettled or contradicted, and before a print that matches poorly is learned over."""
        belief = self._belief
        if not (best := belief.best and belief.best.hypothesis):
            return
        is_due = belief.turn_lead < SURE or best.of_print < (
            SURE if colours.lessons.is_due(best.pose) else -_CONTRADICTED
        )
        if is_due and (look_alike := colours.best_look_alike(image, best, belief.turn_lead >= SURE)):
            belief.contest(look_alike, colours.lessons.was_seen_before)

    def _conclude(self, image: DepthImage) -> tuple[State, float, Floats | None, Floats | None]:
        belief, number = self._belief, self._belief.number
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
            self._recovery.rest()
            if self._has_colour and self._colours:
                self._colours.learn(image, belief.best.hypothesis, belief.best.log_odds)
        if belief.best.log_odds >= SURE:
            self._static_scene.note(image, pose)
        shown = self._smoother.show(pose, afresh=belief.number != number)
        if self._uncertainty is None:
            return state, score, shown, None
        return state, score, shown, self._uncertainty.covariance(image, belief.best.hypothesis, self._smoother.shown)


class Family(Protocol):
    """Trackers that share a search, which may add to them. See `InstanceTracker`."""

    trackers: list[Tracker]

    def take_up(self, image: DepthImage, colour: ColourImage | None, members: list[Member]) -> Iterator[Tracker]: ...
    def note(self, results: dict[Tracker, TrackResult]) -> None: ...


def track_frame(
    trackers: Sequence[Tracker],
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None,
    colour: ArrayLike | None,
    camera_pose: ArrayLike | None,
    families: Sequence[Family] = (),
) -> dict[Tracker, TrackResult]:
    """All follow before any searches, so that a search knows what the others hold."""
    clock = Clock(len(trackers))
    images, members = _images_for(trackers, depth, intrinsics, depth_scale), [each._member for each in trackers]
    picture = colour_image(check_colour(colour, images[0].stored.shape)) if colour is not None and images else None
    world_from_camera = None if camera_pose is None else as_rigid(camera_pose)
    clock.restart()
    for index, tracker in enumerate(trackers):
        tracker._move_with(world_from_camera)
        tracker._show(images[index], picture)
        tracker._follow(images[index])
        clock.charge(index)
    if len(trackers) > 1:
        settle_clashes(members)
        clock.restart()
    for index, tracker in enumerate(trackers):
        if not tracker._belief.is_sure:
            tracker._search(images[index], members)
            clock.charge(index)
    for family in families:
        image = images[trackers.index(family.trackers[0])]
        for tracker in family.take_up(image, picture, members):
            tracker._move_with(world_from_camera)
            trackers, images = [*trackers, tracker], [*images, image]
            members.append(tracker._member)
            clock.add()
    outcomes = [tracker._conclude(image) for tracker, image in zip(trackers, images, strict=True)]
    results = {
        tracker: TrackResult(state, score, pose, ms, tracker._belief.confidence, tracker._belief.number, covariance)
        for tracker, (state, score, pose, covariance), ms in zip(trackers, outcomes, clock.milliseconds(), strict=True)
    }
    for family in families:
        family.note(results)
    return results


def _images_for(
    trackers: Sequence[Tracker], depth: Array, intrinsics: Intrinsics | ArrayLike, depth_scale: float | None
) -> list[DepthImage]:
    """The image in each object's own units."""
    depth = check_depth(depth)
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    scale = metres_per_unit(depth, depth_scale)
    if not trackers:
        return []
    first = trackers[0]
    if first._limit is None:
        warn_if_turned(camera, depth.shape)
    # The survey for a far plane would take a fifth of a healthy frame, and its result seldom changes.
    if first._limit is None or any(each._belief.state is not State.TRACKING for each in trackers):
        first._limit = measured_limit(depth, scale)
    counts, floats, _, pinhole, limit = depth_image(depth, scale, camera.pinhole, first._limit)
    return [DepthImage(counts, floats, scale / each.model.parts.radius, pinhole, limit) for each in trackers]


def _first_pose(model: TrackingModel, pose: ArrayLike) -> Floats:
    unit_pose = model.to_unit_pose(as_rigid(pose))
    if unit_pose[2, 3] <= 0:
        raise InputError("the pose puts the object behind the camera, whose z axis points forward")
    if (distance := np.linalg.norm(unit_pose[:3, 3]) * model.radius) > _MAX_RANGE:
        raise InputError(f"the pose puts the object {distance:.0f} m away; its translation must be in metres")
    return unit_pose
