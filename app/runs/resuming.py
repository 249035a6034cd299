"""Tracking a document's frames in any order. After a jump, each tracker takes up the poses that are stored nearby."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from dotrack.app.document.document import Document
from dotrack.app.document.review import is_flip, nearest_pose
from dotrack.app.runs.run import Target, TrackedFrame, TrackingRun
from dotrack.core.tracking.associate import are_twins
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.recordings.source import Frame


@dataclass
class _Leg:
    """One tracker's life."""

    is_wanted: bool
    resumed: TrackResult | None = None
    """The stored result that it carries on."""
    tracks: dict[int, int] = field(default_factory=dict)
    """The document's number for each of the tracker's."""


class Resuming:
    """It reads the document, and leaves the writing to its caller."""

    def __init__(self, run: TrackingRun, document: Document) -> None:
        """`run` has no objects yet."""
        self.run, self._document = run, document
        self._legs: dict[str, _Leg] = {}
        self._targets: dict[str, Target] = {}
        self._learned: dict[str, TrackingModel] = {}
        self._begun: set[Target] = set()
        self._position = self._step = self._last_track = 0
        self.finds_copies = True
        """Otherwise each copy is tracked as an object of its own."""

    @property
    def learned_models(self) -> dict[str, TrackingModel]:
        """With the colours that have been learned so far."""
        self._keep_up()
        return {name: target.model for name, target in self._targets.items()} | self._learned | self.run.learned_models

    def teach(self, models: Mapping[str, TrackingModel]) -> None:
        """Take each model that has seen more of its object's colours than is known here."""
        for name, own in self.learned_models.items():
            if name in models and _seen_share(models[name]) > _seen_share(own):
                self._rest(name)
                self._learned[name] = models[name]

    def forget(self, names: Collection[str]) -> None:
        """Once their poses were changed, the trackers and the colours may have another turn than the document."""
        for name in names:
            self._rest(name)
            self._learned.pop(name, None)

    def skip(self, position: int) -> None:
        """A damaged frame is no jump."""
        if position == self._position + self._step:
            self._position = position

    def track(
        self,
        position: int,
        frame: Frame,
        wanted: Collection[str],
        starts: Mapping[str, Target] | None = None,
        step: int = 1,
        ignored: Collection[str] = (),
    ) -> TrackedFrame:
        """The results for the `wanted` objects and any new copies, with the document's track numbers.

        `step` is -1 to go backward. Those in `starts` start anew, as given there. Their twins follow their own stored
        poses meanwhile, unless they are `ignored`, so that no two take the same thing.
        """
        self._keep_up()
        has_jumped, self._position, self._step = (position - step, step) != (self._position, self._step), position, step
        for name in self._targets:
            leg = None if has_jumped else self._legs.get(name)
            if starts and name in starts:
                self._start(name, starts[name], _Leg(True))
            elif name in wanted:
                if not (leg and leg.is_wanted):
                    self._resume(name)
            elif name in ignored or not (stored := self._held_twin(name, wanted)):
                self._rest(name)
            elif not leg:
                self._start(name, Target(self._targets[name].model, pose=stored.pose), _Leg(False))
            else:
                leg.is_wanted = False
        # A new copy must not get the name of one that rests.
        self.run.finds_copies = all(name in wanted for name, target in self._targets.items() if target.family)
        try:
            tracked = self.run.track(frame)
        except Exception:  # a first pose that cannot be used must not be tried again
            self.forget(wanted)
            raise
        results, self._last_track = tracked.results, 0
        self._legs |= {name: _Leg(True) for name in results if name not in self._legs}
        numbered = {name: self._numbered(name, each) for name, each in results.items() if self._legs[name].is_wanted}
        return replace(tracked, results=numbered)

    def _keep_up(self) -> None:
        """With the objects that were added, removed or replaced."""
        targets = self._document.targets
        self.forget([name for name, target in self._targets.items() if targets.get(name) is not target])
        self.forget([name for name in self._legs if name not in targets])  # a copy that was never written
        self._targets = targets

    def _held_twin(self, name: str, wanted: Collection[str]) -> TrackResult | None:
        own, *others = (self._targets[each].model for each in (name, *wanted) if each in self._targets)
        is_twin = any(are_twins(own, other) for other in others)
        stored = self._document.result(name, self._position) if is_twin else None
        return stored if stored and stored.state is State.TRACKING else None

    def _resume(self, name: str) -> None:
        """From the frame before; or as the user said for the first; or by a search that keeps the nearest's turn."""
        target, before = self._targets[name], self._document.result(name, self._position - self._step)
        if before and before.state is State.TRACKING:
            self._start(name, Target(target.model, pose=before.pose), _Leg(True, before))
        elif self._position == 0 and not target.needs_search and target not in self._begun:
            self._begun.add(target)
            self._start(name, target, _Leg(True))
        else:
            self._start(name, Target(target.model, like=nearest_pose(self._document, name, self._position)), _Leg(True))

    def _start(self, name: str, target: Target, leg: _Leg) -> None:
        self._rest(name)
        instances = self._targets[name].instances if self.finds_copies else 1
        self.run.put(name, replace(target, model=self._learned.pop(name, target.model), instances=instances))
        self._legs[name] = leg

    def _rest(self, name: str) -> None:
        if self._legs.pop(name, None):
            self._learned[name] = self.run.remove(name)

    def _numbered(self, name: str, result: TrackResult) -> TrackResult:
        leg = self._legs[name]
        before, leg.resumed = leg.resumed, None
        if result.pose is not None and result.track not in leg.tracks:
            if before and before.pose is not None and not is_flip(result.pose, before.pose):
                leg.tracks[result.track] = before.track
            else:
                # Other copies may have begun in this frame, and are not in the document yet.
                free = max(self._document.free_track(name), self._last_track + 1)
                leg.tracks[result.track] = free
                self._last_track = free if self.run.targets[name].family else self._last_track
        return replace(result, track=leg.tracks.get(result.track, 0))


def _seen_share(model: TrackingModel) -> float:
    return model.appearance.seen_share if model.appearance else 0.0
