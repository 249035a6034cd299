"""The Track page's state: what is open, what is tracked, and whether it plays. Widgets call it and listen to it."""

import functools
import gc
import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.document.document import Document, Edit
from dotrack.app.document.work_file import Origin
from dotrack.app.drawing.overlay import Style
from dotrack.app.gui.messages import WarningRelay, explain
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.gui.undo import UndoStack
from dotrack.app.results.exports import Film
from dotrack.app.runs.playback import Playback, Shown
from dotrack.app.runs.recording_job import BackgroundRecording, RecordingJob
from dotrack.app.runs.run import Target, free_name
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.core.errors import listed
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
    edit_begun = pyqtSignal(arguments=[])
    """Whatever was writing to the document must stop. An undo counts too."""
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
        self.origin: Origin | None = None
        self.document = Document.of(None, {})
        self.undo_stack = UndoStack(self.document)
        self.readers: list[Task] = []
        """Those that read the source, and must end before it is closed."""
        self.is_passing = False
        """Whether a pass at full speed is writing to the document. Playing then tracks nothing."""
        self.preparing = 0
        """How many objects are being loaded."""
        self._filling: Edit | None = None
        self.style = Style()
        self.playing, self.with_colour = False, True
        self.is_watched = True
        """Whether the Track page is in view. A recording that another page opens waits at its first frame."""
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
    def targets(self) -> dict[str, Target]:
        return self.document.targets

    def open(self, source: Source | None, origin: Origin | None = None, keep_objects: bool = True) -> None:
        """The objects stay, and are looked for in the new source. Those of the demo go with it."""
        had_source, was_demo = self.source is not None, isinstance(self.source, SimulatedRecording)
        # A first pose holds only for the source that it was given for, or for the first if there was none yet.
        kept = {
            name: Target(target.model, instances=target.instances) if had_source else target
            for name, target in self.targets.items()
            if name == self.document.with_copies(name)[0]
        }
        numbers = source.numbers if isinstance(source, Recording) else None
        self.open_document(source, origin, Document.of(numbers, kept if keep_objects and not was_demo else {}))
        self.set_playing(self.playing or (self.is_watched and bool(self.targets)))

    def open_document(self, source: Source | None, origin: Origin | None, document: Document) -> None:
        self._end_source()
        self.source, self.origin, self.document = source, origin, document
        self.shown, self.playing = None, bool(source and source.live)
        self.undo_stack.watch(document)
        self.style = replace(self.style, by_hand={}, hidden=frozenset())
        if source:
            self.playback = Playback(source, document, self.style, self._frame_ready.emit, self._halted.emit)
            self.playback.use_colour(self.with_colour)
            self.playback.thread.start()
        self.source_changed.emit()
        self.changed.emit()

    def add(self, load: Callable[[], Sequence[Target]]) -> None:
        """Loading and compiling run in the background. The first objects set a recording playing."""

        def work(on_progress: OnProgress) -> Sequence[Target]:
            targets = load()
            prepare_tracker(targets, on_progress)
            return targets

        def end(outcome: Sequence[Target] | Exception) -> None:
            self.preparing -= 1
            if isinstance(outcome, Exception):
                self._shell.complain(outcome, "Choose a tracking model, or train one.")
                self.changed.emit()
            else:
                self._take_in(outcome)

        self.preparing += 1
        self._shell.tasks.start(work, end, end)
        self.changed.emit()

    def begin_edit(self, text: str) -> Edit:
        """Call `edited` once it is made."""
        self.edit_begun.emit()
        return self.document.begin(text)

    def edited(self, turned: Collection[str] = ()) -> None:
        """`turned` are the objects whose poses may now have another face than their learned colours."""
        if self.playback:
            self.playback.forget(turned)
            if self.playing:
                self._let_it_fill(this_frame=False)
        self.changed.emit()

    def hold_still(self) -> None:
        """Pause a recording, and stop whatever writes to its document."""
        self.set_playing(False)
        self.edit_begun.emit()
        self.document.close_edit()

    def undo(self) -> None:
        self._travel(self.undo_stack.undo)

    def redo(self) -> None:
        self._travel(self.undo_stack.redo)

    def remove(self, name: str) -> None:
        """With its copies, which would only bring it back."""
        edit = self.begin_edit(f"Remove {name}")
        for each in self.document.with_copies(name):
            edit.remove(each)
        self.restyle(hidden=self.style.hidden - {name})
        self.edited()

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
            if playing:
                self._let_it_fill(this_frame=True)
            self.playback.set_playing(self.playing)
        self.changed.emit()

    def step(self, frames: int) -> None:
        if self.playback and self.shown:
            self.set_playing(False)
            self._let_it_fill(this_frame=False)
            self.playback.step(frames)

    def go_to(self, position: int) -> None:
        """Pause there."""
        self.set_playing(False)
        if self.playback:
            self.playback.seek(position)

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
        self.document.close_edit()
        while self.readers:
            self._shell.tasks.end(self.readers.pop())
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
        are_first, edit = not self.targets, self.begin_edit(f"Add {listed([each.model.name for each in targets], 3)}")
        for target in targets:
            edit.add(free_name(target.model.name, self.targets), target)
        if are_first:
            self.set_playing(True)
        else:
            self._let_it_fill(this_frame=True)
            self.changed.emit()

    def _let_it_fill(self, this_frame: bool) -> None:
        if self.playback and self.recording and not self.is_passing:
            if not (self._filling and self._filling.is_open):
                self._filling = self.document.begin("Track while playing")
            self.playback.fill_into(self._filling, this_frame)

    def _travel(self, move: Callable[[], None]) -> None:
        self.hold_still()  # or playing would at once fill in what was undone
        self.undo_stack.catch_up()
        move()
        self.edited(self.targets if self.recording else ())

    def _show_newest(self) -> None:
        if self.playback and (shown := self.playback.take_newest()):
            has_grown, self.shown = bool(self.shown and self.shown.models.keys() != shown.models.keys()), shown
            if has_grown:
                self.changed.emit()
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


def prepare_tracker(targets: Iterable[Target], on_progress: OnProgress) -> None:
    """On a worker, so that no frame waits for the compiler."""
    ensure_compiled("the tracker", on_progress)
    for target in targets:
        warm_up(target.model, with_colour=True)
    _freeze_numba()


@functools.cache
def _freeze_numba() -> None:
    """Once. It is imported after the window has started, and its many objects would slow each full collection."""
    gc.freeze()
