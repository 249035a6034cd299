"""The Track page's state: what is open, what is tracked, and whether it plays. Widgets call it and listen to it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.drawing.overlay import Style
from dotrack.app.gui.messages import WarningRelay, explain
from dotrack.app.gui.shell import Shell
from dotrack.app.results.exports import Film
from dotrack.app.runs.playback import Playback, Shown
from dotrack.app.runs.recording_job import BackgroundRecording, RecordingJob
from dotrack.app.runs.run import Target, free_name
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.core.tracking.warm_up import warm_up
from dotrack.recordings.recording import Recording
from dotrack.recordings.simulated.scene import SimulatedRecording
from dotrack.recordings.source import Source
from dotrack.trainers.progress import OnProgress


class Session(QObject):
    source_changed = pyqtSignal(arguments=[])
    source_ending = pyqtSignal(arguments=[])
    """Just before it is closed."""
    changed = pyqtSignal(arguments=[])
    """The objects have, or what is under way: playing, recording or filming."""
    frame_shown = pyqtSignal(Shown, arguments=["shown"])

    # These carry other threads' callbacks over to the GUI thread.
    _frame_ready = pyqtSignal(arguments=[])
    _halted = pyqtSignal(object, arguments=["error"])
    _warned = pyqtSignal(str, arguments=["message"])
    _recorded = pyqtSignal(str, bool, arguments=["summary", "failed"])

    def __init__(self, shell: Shell) -> None:
        super().__init__()
        self._shell = shell
        self.source: Source | None = None
        self.playback: Playback | None = None
        self.shown: Shown | None = None
        self.targets: dict[str, Target] = {}
        self.style = Style()
        self.playing, self.with_colour = False, True
        self.recorder: BackgroundRecording | None = None
        self.film: Film | None = None
        self._relay = WarningRelay(self._warned.emit)
        logging.getLogger("dotrack").addHandler(self._relay)
        self._frame_ready.connect(self._show_newest)
        self._halted.connect(self._note_halt)
        self._warned.connect(shell.banner.warn)
        self._recorded.connect(self._note_recorded)

    @property
    def recording(self) -> Recording | None:
        return self.source if isinstance(self.source, Recording) else None

    @property
    def has_unsaved_poses(self) -> bool:
        """A simulation's are not worth asking about."""
        return bool(self.source and self.playback and self.playback.history.unsaved and not self.source.simulated)

    def open(self, source: Source | None, keep_objects: bool = True) -> None:
        """The objects stay, and are looked for in the new source. Those of the demo go with it."""
        had_source, was_demo = self.source is not None, isinstance(self.source, SimulatedRecording)
        self._end_source()
        self.source, self.shown, self.playing = source, None, bool(source and source.live)
        # A first pose holds only for the source that it was given for, or for the first if there was none yet.
        kept = {name: Target(target.model) if had_source else target for name, target in self.targets.items()}
        self.targets = kept if keep_objects and not was_demo else {}
        self.style = replace(self.style, by_hand={}, hidden=frozenset())
        if source:
            self.playback = Playback(source, self.style, self._frame_ready.emit, self._halted.emit)
            self.playback.use_colour(self.with_colour)
            for name, target in self.targets.items():
                self.playback.put(name, target)
            self.playback.thread.start()
        self.source_changed.emit()
        self.set_playing(self.playing or bool(self.targets))

    def add(self, load: Callable[[], Sequence[Target]]) -> None:
        """Loading and compiling run in the background. The first objects set a recording playing."""

        def prepare(on_progress: OnProgress) -> Sequence[Target]:
            targets = load()
            ensure_compiled("the tracker", on_progress)
            for target in targets:
                warm_up(target.model, with_colour=True)
            return targets

        self._shell.run(prepare, self._take_in, "Choose a tracking model, or train one.")

    def restart(self, name: str, **how: Any) -> None:
        """Find the object anew: automatically, or by `Target`'s `init` or `pose`."""
        if self.playback:
            self.playback.put(name, Target(self.targets[name].model, **how))

    def remove(self, name: str) -> None:
        del self.targets[name]
        if self.playback:
            self.playback.remove(name)
        self.restyle(hidden=self.style.hidden - {name})
        self.changed.emit()

    def restyle(self, **changes: Any) -> None:
        self.style = replace(self.style, **changes)
        if self.playback:
            self.playback.set_style(self.style)

    def use_colour(self, with_colour: bool) -> None:
        self.with_colour = with_colour
        if self.playback:
            self.playback.use_colour(with_colour)

    def set_playing(self, playing: bool) -> None:
        """Playing from the last frame starts over."""
        self.playing = bool(self.source and (playing or self.source.live))
        if self.playback:
            if playing and self.recording and self.shown and self.shown.position + 1 == len(self.recording.numbers):
                self.playback.seek(0)
            self.playback.set_playing(self.playing)
        self.changed.emit()

    def step(self, frames: int) -> None:
        if self.playback and self.shown:
            self.set_playing(False)
            self.playback.seek(self.shown.position + frames)

    def record(self, folder: Path | None) -> None:
        """Start to record into the folder, or stop for None."""
        if self.recorder:
            self.recorder.stop()
        if folder and self.source:
            self.recorder = BackgroundRecording(RecordingJob(self.source, folder), self._recorded.emit)
        self.changed.emit()

    def set_film(self, path: Path | None) -> None:
        """Start to write the camera's overlay, or stop for None."""
        finished, self.film = self.film, Film(path) if path else None
        if self.playback:
            self.playback.set_sink(self.film)
        if finished:
            finished.close()
            self._shell.banner.tell(f"Wrote {finished.path}.")
        self.changed.emit()

    def close(self) -> None:
        logging.getLogger("dotrack").removeHandler(self._relay)
        self._end_source()

    def _end_source(self) -> None:
        self.source_ending.emit()
        playback, recorder, self.playback = self.playback, self.recorder, None
        if playback:
            playback.stop()
        if recorder:
            recorder.stop()
            recorder.wait()
        if playback:
            playback.thread.join()
        if self.film:
            self.set_film(None)
        if self.source:
            self.source.close()

    def _take_in(self, targets: Sequence[Target]) -> None:
        are_first = not self.targets
        for target in targets:
            self.targets[name := free_name(target.model.name, self.targets)] = target
            if self.playback:
                self.playback.put(name, target)
        self.set_playing(self.playing or are_first)

    def _show_newest(self) -> None:
        if self.playback and (shown := self.playback.take_newest()):
            self.shown = shown
            self.frame_shown.emit(shown)

    def _note_halt(self, error: Exception | None) -> None:
        self.playing = bool(self.source and self.source.live)
        self.changed.emit()
        if error:
            self._shell.banner.warn(explain(error, "" if self.playing else "Press Play to go on."))

    def _note_recorded(self, summary: str, failed: bool) -> None:
        self.recorder = None
        (self._shell.banner.warn if failed else self._shell.banner.tell)(summary)
        self.changed.emit()
