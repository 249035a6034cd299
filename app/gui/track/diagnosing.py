"""Telling the user, unasked, why an object is not found or fits badly."""

from dotrack.app.gui.messages import in_the_windows_words
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.runs.playback import Shown
from dotrack.app.runs.watch import Watch
from dotrack.core.tracking.model import TrackingModel
from dotrack.trainers.progress import OnProgress, Progress

_FRAMES_TO_WATCH = 90


class Diagnosing:
    """Each object is looked into once for each source: after some seconds of frames, or at a recording's end."""

    def __init__(self, shell: Shell, session: Session) -> None:
        self._shell, self._session = shell, session
        self._task: Task | None = None
        self._start_over()
        session.source_changed.connect(self._start_over)
        session.frame_shown.connect(self._note)

    def _start_over(self) -> None:
        if self._task:
            self._task.cancel()
        self._watch = Watch()
        self._watched: dict[tuple[str, TrackingModel], int] = {}

    def _note(self, shown: Shown) -> None:
        if not (source := self._session.source) or source.simulated or not source.has_depth:
            return
        self._watch.note(shown.tracked)
        recording, due = self._session.recording, {}
        is_last = recording is not None and shown.position + 1 == len(recording.numbers)
        for name in shown.tracked.results:
            count = self._watched.get(key := (name, shown.models[name]), 0)
            self._watched[key] = max(count + 1, _FRAMES_TO_WATCH * is_last)
            if count < _FRAMES_TO_WATCH <= self._watched[key]:
                due[name] = shown.models[name]
        if due:
            self._look_into(due)

    def _look_into(self, models: dict[str, TrackingModel]) -> None:
        watch = self._watch.copy()

        def work(on_progress: OnProgress) -> list[str]:
            return list(watch.findings(models, lambda: on_progress(Progress(0, "Looking for why it is not found"))))

        self._task = self._shell.run(work, self._tell, "")

    def _tell(self, findings: list[str]) -> None:
        if findings:
            self._shell.banner.warn(in_the_windows_words("\n".join(findings)))
