"""The commands that track at full speed: the whole recording, or one object from a correction on."""

import time
from collections.abc import Callable
from typing import Any

from dotrack.app.document.review import counted, shortcomings
from dotrack.app.gui.messages import explain
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.runs.passes import Pass
from dotrack.app.runs.run import Target, TrackedFrame, TrackingRun
from dotrack.core.errors import CancelledError
from dotrack.trainers.progress import OnProgress, Progress

_REPORT_SECONDS = 0.2


class Passes:
    """A pass writes to the document as it goes. So one that is stopped keeps what it has done, as one step of undo."""

    def __init__(self, shell: Shell, session: Session) -> None:
        self._shell, self._session = shell, session
        self._task: Task | None = None
        self.whole_action = shell.action(
            "Track the &whole recording",
            self._track_whole,
            "Track every object again, forward and backward from this frame. Corrections stay",
            "T",
            "arrow-expand-horizontal",
        )
        self.whole_action.setIconText("Track all")
        session.edit_begun.connect(self._stop)
        session.source_ending.connect(self._forget)
        session.changed.connect(self._refresh)
        shell.tasks.progressed.connect(self._redraw)
        self._refresh()

    def correct(self, name: str, **how: Any) -> None:
        """Find the object anew in this frame: by a search, or by `Target`'s `init` or `pose`."""
        session = self._session
        target = Target(session.targets[name].model, **how)
        if session.playback and not session.recording:
            session.playback.restart(name, target)
        elif (recording := session.recording) and (shown := session.shown):

            def correct(job: Pass) -> str:
                done = job.correction(name, shown.position, target)
                return f"Tracked {name} from frame {recording.numbers[done[0]]} to {recording.numbers[done[-1]]}."

            self._run(f"Correct {name} at frame {shown.tracked.frame.number}", correct, [name], target.pose is not None)

    def _track_whole(self) -> None:
        session = self._session
        if (recording := session.recording) and (shown := session.shown):

            def track(job: Pass) -> str:
                job.whole(shown.position)
                return f"Tracked {counted(len(recording.numbers), 'frame')}."

            session.set_playing(False)
            self._run("Track the whole recording", track, list(session.targets), may_turn=False)

    def _run(self, text: str, track: Callable[[Pass], str], names: list[str], may_turn: bool) -> None:
        session, recording = self._session, self._session.recording
        if recording is None:
            return
        ended = ["The tracking that was under way has stopped."] if self._task else []
        edit, run = session.begin_edit(text), TrackingRun(recording, (), with_colour=session.with_colour)

        def work(on_progress: OnProgress) -> tuple[Pass, str]:
            reported = 0.0

            def note(_: TrackedFrame, done: float) -> None:
                nonlocal reported
                if time.monotonic() - reported > _REPORT_SECONDS:
                    on_progress(Progress(done, "Tracking"))
                    reported = time.monotonic()

            on_progress(Progress(0, "Tracking"))
            job = Pass(recording, edit, run, note)
            return job, track(job)

        def end() -> None:
            if edit.is_open:
                edit.document.close_edit()
            self._forget()
            session.edited(names if may_turn and edit.has_changes else ())

        def succeed(outcome: tuple[Pass, str]) -> None:
            end()
            if session.playback:
                session.playback.teach(outcome[0].learned_models)
            tell(outcome[1])

        def fail(error: Exception) -> None:
            end()
            if isinstance(error, CancelledError) and edit.has_changes:
                tell("Tracking was stopped. What it has done is kept, and Undo takes that back.")
            elif ended:
                tell(explain(error), *ended)
            else:
                self._shell.complain(error)

        def tell(*news: str) -> None:
            self._shell.banner.report(news, shortcomings(edit.document, None if ended else names))

        self._shell.banner.hide()
        self._task, session.is_passing = self._shell.tasks.start(work, succeed, fail, at_stake="Tracking"), True
        session.readers.append(self._task)

    def _stop(self) -> None:
        if self._task:
            self._task.interrupt()

    def _forget(self) -> None:
        self._task, self._session.is_passing = None, False

    def _redraw(self, task: Task) -> None:
        if task is self._task and self._session.playback and not self._session.playing:
            self._session.playback.redraw()

    def _refresh(self) -> None:
        self.whole_action.setEnabled(bool(self._session.recording and self._session.targets))
