"""Passes over a recording at full speed, which write into a document: all of it both ways, or a correction."""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from dotrack.app.document.document import Edit
from dotrack.app.document.review import nearest_pose
from dotrack.app.document.rows import BLANK, STATES, UNCERTAIN, as_row
from dotrack.app.runs.resuming import Resuming
from dotrack.app.runs.run import NotFoundError, Target, TrackedFrame, TrackingRun
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.tracks import State
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Frame

_BLOCK = 16
"""Going backward, so many frames are read at once and in their order, as a video decodes only forward."""
_TO_CONVINCE = 8
"""Frames in which a correction must become `tracking`."""

OnFrame = Callable[[TrackedFrame, float], None]
"""Gets each frame that was tracked, and the share of the pass that is done. It may raise, to stop."""


class Pass:
    """One use of `whole` or `correction`. The document's numbers say which of the recording's frames it is over."""

    def __init__(self, recording: Recording, edit: Edit, run: TrackingRun, on_frame: OnFrame) -> None:
        """`run` has no objects yet."""
        self._recording, self._edit, self._document, self._on_frame = recording, edit, edit.document, on_frame
        self._resuming = Resuming(run, edit.document)
        self._numbers = [] if edit.document.numbers is None else edit.document.numbers.tolist()
        self._block: dict[int, Frame | None] = {}
        self._ignored: list[str] = []
        self._done, self._total = 0, len(self._numbers)

    @property
    def learned_models(self) -> dict[str, TrackingModel]:
        return self._resuming.learned_models

    def whole(self, start: int, starts: Mapping[str, Target] | None = None) -> None:
        """Forward from a position, backward from it, and then into each gap from its other end.

        Each object begins as `starts` says, or else from its pose there. Corrections stay, and it starts anew at each.
        """
        anchors = {name: self._anchors(name, start, starts) for name in self._document.targets}
        first, count = {name: min(each) for name, each in anchors.items()}, len(self._numbers)
        for position in range(min(first.values(), default=count), count):
            given = {name: target for name, each in anchors.items() if (target := each.get(position))}
            self._redo(position, [name for name in self._document.targets if position >= first.get(name, start)], given)
        self._close_gaps(range(count - 1, -1, -1), None, lambda name, position: position < first.get(name, start))
        self._close_gaps(range(count), None)
        for name, target in self._document.targets.items():
            if not target.family:  # copies share their numbers
                self._number_in_order(name)

    def correction(self, name: str, start: int, target: Target) -> range:
        """Start an object anew at a position, and track it to its next correction. Returns the positions done.

        A gap just before is closed from this end. Raises `NotFoundError` unless it is soon `tracking`.
        """
        later = np.flatnonzero(self._document.rows(name, start + 1, field="is_correction"))
        stop = start + 1 + int(later[0]) if len(later) else len(self._numbers)
        self._total, self._resuming.finds_copies = stop - start, False
        if target.pose is None:
            target = replace(target, like=nearest_pose(self._document, name, start, earlier_first=True))
        found = self._take_up(name, range(start, stop), target)
        for position in range(found + 1, stop):
            self._redo(position, [name], {})
        states = self._document.rows(name, 0, found, "state")
        gap = sum(1 for _ in itertools.takewhile(lambda code: 0 < code <= UNCERTAIN, states[::-1].tolist()))
        self._close_gaps(range(found - 1, found - 1 - gap, -1), [name])
        return range(found, stop)

    def _anchors(self, name: str, start: int, starts: Mapping[str, Target] | None) -> dict[int, Target | None]:
        """Where an object starts anew, and how. None leaves that to its neighbours."""
        model, rows = self._document.targets[name].model, self._document.rows(name)
        is_given = rows["is_correction"] | ((np.arange(len(rows)) == start) & (rows["state"] > UNCERTAIN))
        given = {int(each): Target(model, pose=rows["pose"][each].copy()) for each in np.flatnonzero(is_given)}
        if starts and name in starts:
            return {**given, start: starts[name]}
        return {**given} or {start: None}

    def _take_up(self, name: str, positions: range, target: Target) -> int:
        """Write the first pose that is `tracking` as a correction, and return its position."""
        # Where the user points, no twin has a say: it may be the one that is wrong.
        self._ignored = [] if target.needs_search else list(self._document.targets)
        starts = {name: target}
        for position in positions[:_TO_CONVINCE]:
            frame, results = self._track(position, [name], starts)
            if frame and results[name].state is State.TRACKING:
                self._edit.write(name, position, as_row(results[name], frame, is_correction=True))
                self._ignored = self._in_its_place(name, position)
                return position
            if frame is None or results[name].state is State.LOST:
                break
            starts = {}
        where, advice = ("in this frame", "click on it") if target.needs_search else ("there", "try another frame")
        raise NotFoundError(f"Nothing {where} is surely {name}, so its poses are as they were; {advice}.")

    def _in_its_place(self, name: str, position: int) -> list[str]:
        targets, results = self._document.targets, self._document.at(position)
        centres = {
            other: result.pose[:3] @ (*targets[other].model.centre, 1)
            for other, result in results.items()
            if result.pose is not None
        }
        radius = targets[name].model.radius
        return [other for other, centre in centres.items() if np.linalg.norm(centre - centres[name]) < radius]

    def _redo(self, position: int, names: Collection[str], starts: Mapping[str, Target]) -> None:
        self._resuming.forget(starts)  # a correction may be to another face than its colours were learned as
        self._done += 1
        frame, results = self._track(position, names, starts)
        for name, result in results.items():
            self._write(name, position, frame, result)

    def _close_gaps(
        self, positions: range, names: Iterable[str] | None, is_new: Callable[[str, int], bool] = lambda *_: False
    ) -> None:
        """Go into each gap until the object is lost, and keep what is better. What `is_new` is tracked in any case.

        None is for all objects.
        """
        in_sight: set[str] = set()
        for position in positions:
            every = list(self._document.targets if names is None else names)
            new = [name for name in every if is_new(name, position)]
            in_gap = [
                name
                for name in every
                if self._state(name, position) <= UNCERTAIN
                and (name in in_sight or self._state(name, position - positions.step) > UNCERTAIN)
            ]
            self._done += bool(new)
            frame, results = self._track(position, {*new, *in_gap}, {}, positions.step)
            in_sight = {name for name in in_gap if name not in results or results[name].pose is not None}
            for name, result in results.items():
                if name in new or STATES.index(result.state) > self._state(name, position):
                    self._write(name, position, frame, result)

    def _state(self, name: str, position: int) -> int:
        return int(self._document.rows(name, position, position + 1, "state")[0]) if position >= 0 else BLANK

    def _track(
        self, position: int, names: Collection[str], starts: Mapping[str, Target], step: int = 1
    ) -> tuple[Frame | None, dict[str, TrackResult]]:
        """Nothing for no names, and for a damaged frame."""
        if not names:
            return None, {}
        if (frame := self._read(position, step)) is None:
            self._resuming.skip(position)
            return None, {}
        tracked = self._resuming.track(position, frame, names, starts, step, self._ignored)
        self._on_frame(tracked, min(self._done / self._total, 1.0))
        return frame, tracked.results

    def _read(self, position: int, step: int) -> Frame | None:
        if position not in self._block:
            block = range(position if step > 0 else max(position + 1 - _BLOCK, 0), position + 1)
            with_colour = self._resuming.run.with_colour
            self._block = {each: self._recording.read_or_skip(self._numbers[each], with_colour) for each in block}
        return self._block[position]

    def _write(self, name: str, position: int, frame: Frame | None, result: TrackResult) -> None:
        row = self._document.rows(name, position, position + 1)
        if row["is_correction"].any():
            row["track"] = result.track or row["track"]
        elif frame:
            row = as_row(result, frame)
        self._edit.write(name, position, row)

    def _number_in_order(self, name: str) -> None:
        """From 1, as a run in one direction does. A lost frame has the number of the track before it."""
        rows = self._document.rows(name)
        posed = np.flatnonzero(rows["state"] >= UNCERTAIN)
        begins = np.zeros(len(rows), bool)
        begins[posed] = np.diff(rows["track"][posed].astype(int), prepend=-1) != 0
        rows["track"] = np.cumsum(begins) * (rows["state"] > 0)
        self._edit.write(name, 0, rows)
