"""Keeping a few frames of a run, for a diagnosis at its end."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from dotrack.app.runs.run import TrackedFrame
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracks import State
from dotrack.diagnosis import View, why_not_found, wrong_size

_MOST_KEPT = 8


@dataclass
class _Sample:
    """A few views, spread evenly over however many are offered."""

    views: list[View] = field(default_factory=list)
    offered: int = 0
    step: int = 1

    def offer(self, view: View) -> None:
        if self.offered % self.step == 0:
            self.views.append(view)
        if len(self.views) > _MOST_KEPT:
            self.views, self.step = self.views[::2], 2 * self.step
        self.offered += 1


class Watch:
    """Keeps a few frames of a run, to tell from them what went wrong."""

    def __init__(self) -> None:
        self._held: dict[str, _Sample] = {}
        self._missed: dict[str, _Sample] = {}

    def note(self, tracked: TrackedFrame) -> None:
        """A diagnosis reads the depth, so it is not for a source that has none."""
        for name, result in tracked.results.items():
            samples = self._held if result.state is State.TRACKING else self._missed
            samples.setdefault(name, _Sample()).offer(View(tracked.frame, result.pose))

    def copy(self) -> "Watch":
        """For another thread to study, while this one goes on noting."""
        copied = Watch()
        for own, theirs in ((self._held, copied._held), (self._missed, copied._missed)):
            theirs.update({name: replace(sample, views=list(sample.views)) for name, sample in own.items()})
        return copied

    def findings(self, models: Mapping[str, TrackingModel], go_on: Callable[[], None] = lambda: None) -> Iterator[str]:
        """A sentence for each object that was never found, or has another size. `go_on` may raise, to stop."""
        told: set[str] = set()
        for name in sorted(models, key=lambda name: name not in self._held):
            model = models[name]
            if model.name in told:  # one of several alike
                continue
            told.add(model.name)
            if name in self._held and (finding := wrong_size(model, self._held[name].views)):
                yield f"{name}: {finding}"
            elif name in self._missed and name not in self._held:
                frames = [view.frame for view in self._missed[name].views]
                yield f"{name} was never found. {why_not_found(model, frames, go_on)}"
