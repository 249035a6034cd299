"""One object in one frame: the candidates that have been tried so far, and what the filter makes of them."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from dotrack.core.arrays import Floats
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.colour_model import ColourModel, is_acquainted
from dotrack.core.tracking.evaluate import Proposal, evaluate
from dotrack.core.tracking.inspection.inspector import Inspector
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Moment
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import HOPELESS, UNLIKELY
from dotrack.core.tracking.scene.claims import Claim, clash
from dotrack.core.tracking.scene.static import Snapshot
from dotrack.core.tracking.scene.support_face import Floors
from dotrack.core.tracking.score.filter import update
from dotrack.core.tracking.terms.depth.term import free_space_at
from dotrack.core.tracking.terms.term import Sight, run, sights_of
from dotrack.core.tracking.tracks import Belief, Candidate, Posterior


class Memory(NamedTuple):
    """What is remembered of an object besides its tracks. Only `adapt/` writes it."""

    colours: Sequence[ColourModel]
    """For each link. They are NO_COLOURS until an image has had colour."""
    snapshots: Sequence[Snapshot] = ()
    """Of the static scene, for each view..."""
    snapshot_age: int = 0
    """...and the frames since."""
    tint: Floats | None = None
    """The mean tones of the picture that the colours were last learned from."""
    as_learned: Sequence[ColourModel] | None = None
    """While `colours` are tried as another light would show them."""


class Estimation:
    """It changes nothing outside itself. `belief` and `memory` are as the last frame left them."""

    def __init__(
        self,
        model: TrackingModel,
        body: Body,
        belief: Belief,
        memory: Memory,
        now: Moment,
        images: Sequence[PosedImage],
    ) -> None:
        self.model = model
        """The root link's."""
        self.body, self.belief, self.memory, self.now, self.images = body, belief, memory, now, images
        self.sights = sights_of(body, memory.colours, images)
        self.candidates: list[Candidate] = []
        self._has_tried, self.free_space = False, 0.0
        """The second is as the filter was last given it."""
        self.taken: list[Sequence[Claim]] = []
        """The surfaces that other objects hold, each as all views show it."""
        self.posterior = Posterior(belief)
        """What the filter makes of the candidates so far."""

    def consider(self, proposal: Proposal) -> None:
        """Refine and verify a proposal's starts, and run the filter with these candidates too."""
        candidates = evaluate(self.sights, proposal)
        if self.is_unacquainted and not proposal.is_symmetric:
            candidates = [self._inspector.rescored(each, proposal.refinement.by_colour) for each in candidates]
        elif proposal.priors and not proposal.is_symmetric:
            candidates = [self._inspector.doubted(each) if self._is_jump(each) else each for each in candidates]
        if proposal.priors:  # most of a search's results cannot matter, but one must tell that it has looked
            least = min(max((each.fresh_odds for each in candidates), default=0.0), HOPELESS)
            candidates = [each for each in candidates if each.prior is None or each.fresh_odds >= least]
        self._add(candidates)

    def _add(self, candidates: Sequence[Candidate]) -> None:
        # A track's first attempt stays near, and is all that most frames need. So only later ones ask about the scene.
        is_first = not (self._has_tried or (self.belief.held and self.belief.held.motion.is_missed))
        self._has_tried = True
        if self.taken:
            candidates = [each for each in candidates if _is_unlikely(each) or not self._is_on(self.taken, each)]
        self.candidates += candidates if is_first else map(self._with_scene, candidates)
        self.free_space = 0.0 if is_first else self._emptiness
        is_texture_real = self.memory.colours[0].was_seen_before
        self.posterior = update(self.body, self.belief, self.now, self.candidates, self.free_space, is_texture_real)

    def give_up(self, surface: Sequence[Claim]) -> None:
        """To another object. The candidates on it are dropped, now and for the rest of the frame."""
        self.taken.append(surface)
        self.candidates = [each for each in self.candidates if not self._is_on([surface], each)]
        self._add([])

    def revise(self, by_id: Mapping[int, Candidate]) -> None:
        """Put these in the place of the candidates with those `id`s."""
        self.candidates = [by_id.get(id(each), each) for each in self.candidates]
        self._add([])

    def with_images(self, images: Sequence[PosedImage]) -> "Estimation":
        """A copy that reads these, and that belongs to this thread."""
        other = Estimation(self.model, self.body, self.belief, self.memory, self.now, images)
        other.candidates, other.taken, other.posterior = list(self.candidates), list(self.taken), self.posterior
        other._has_tried = self._has_tried
        return other

    def claims(self, candidate: Candidate) -> list[Claim]:
        """The surface that it holds, in each view."""
        return [Claim(self.body.root, image.to_unit_frame(candidate.pose, self.body.radius)) for image in self.images]

    def claims_of_best(self) -> list[Claim]:
        return self.claims(self.posterior.best.candidate) if self.posterior.best else []

    @property
    def is_unacquainted(self) -> bool:
        """Whether no camera has seen the object's colours, though it is yet to be found, or there are some to see."""
        if is_acquainted(self.memory.colours[0]):
            return False
        return not self.belief.held or any(each.colour is not NO_COLOUR for each in self.images)

    @property
    def root_sights(self) -> Sequence[Sight]:
        """The root link in each view."""
        return self.sights[:: len(self.body.links)]

    @cached_property
    def depths(self) -> list[DepthImage]:
        """Each view's, in the body's radii."""
        return [image.depth_in_radii(self.body.radius) for image in self.images]

    @cached_property
    def _floors(self) -> list[Floors]:
        return [Floors(self.body.root, depth) for depth in self.depths]

    @cached_property
    def _emptiness(self) -> float:
        """Of the place where the held track was predicted."""
        if not (self.belief.held and self.images):
            return 0.0
        predicted = self.belief.held.motion.predict(self.now)
        return max(run(free_space_at, sight, predicted) for sight in self.root_sights)

    @cached_property
    def _inspector(self) -> Inspector:
        return Inspector(self.model, self.images, is_thorough=not (self.belief.tracks or self.belief.in_view))

    def _is_jump(self, candidate: Candidate) -> bool:
        return not (self.belief.held and self.belief.held.motion.step_to(candidate.pose, self.now).is_continuous)

    def _is_on(self, taken: Sequence[Sequence[Claim]], candidate: Candidate) -> bool:
        return any(map(partial(clash, self.claims(candidate)), taken))

    def _with_scene(self, candidate: Candidate) -> Candidate:
        """What the static scene says of a pose jump."""
        held, view = self.belief.held, candidate.view
        if not held or view >= len(self.memory.snapshots) or _is_unlikely(candidate):
            return candidate
        if not self._is_jump(candidate):
            return candidate
        snapshot, pose = self.memory.snapshots[view], self.images[view].to_unit_frame(candidate.pose, self.body.radius)
        against = snapshot.against_support_face(self._floors[view], pose)
        return candidate._replace(
            other_support_face=against, is_static_scene=snapshot.rules_out(self.depths[view], pose)
        )


def _is_unlikely(candidate: Candidate) -> bool:
    return max(candidate.fresh_odds, candidate.tracking) < UNLIKELY
