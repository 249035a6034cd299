"""All that is kept of one object from one frame to the next."""

import copy
from collections.abc import Sequence

from dotrack.core.tracking.adapt.memory import blank_memory, prepare
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Moment
from dotrack.core.tracking.observation import Observation, PosedImage
from dotrack.core.tracking.output.report import Reporter
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.core.tracking.reference import Clock, WorldFrame
from dotrack.core.tracking.tracks import Belief, Posterior, State, TrackNumbers


class TrackedObject:
    def __init__(
        self, model: TrackingModel, belief: Belief, searcher: Searcher | None = None, reporter: Reporter | None = None
    ) -> None:
        """By default it has no hint, waits for its searches, and reports its poses as they were measured."""
        self.model, self.body = model, Body.rigid(model.parts)
        self.searcher, self.reporter = searcher or Searcher(model), reporter or Reporter(model, 0.0, False)
        self.belief, self.memory = belief, blank_memory(self.body)
        self.numbers, self.number, self.state = TrackNumbers(), 0, State.LOST
        self._clock, self._world = Clock(), WorldFrame()

    def begin(self, observation: Observation) -> Estimation:
        """A frame with no candidates yet."""
        images = self._world.place(observation, self.state is State.TRACKING)
        return self._estimation(self._clock.tick(observation.time), images)

    def begin_as(self, other: "TrackedObject", estimation: Estimation) -> Estimation:
        """As `begin`, for one with no track: in the frame that another has begun, and from now on in its world."""
        self._clock, self._world = copy.deepcopy(other._clock), copy.copy(other._world)
        return self._estimation(estimation.now, estimation.images)

    def _estimation(self, now: Moment, images: Sequence[PosedImage]) -> Estimation:
        self.memory = prepare(self.memory, self.body, [self.model], self.belief, images)
        return Estimation(self.model, self.body, self.belief, self.memory, now, images)

    def commit(self, posterior: Posterior) -> None:
        """Make the frame's posterior the past."""
        self.belief, self.state = posterior.belief, posterior.state
        self.number = self.numbers.for_frame(self.number, posterior)
        self.searcher.note(posterior)

    def forget(self) -> None:
        """Whatever it takes up next is another object, with other colours."""
        self.belief, self.memory = Belief(), blank_memory(self.body)
        self.searcher.executor.abandon()
