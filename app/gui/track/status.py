"""The status bar: background work on the left, and the source's rate, tracking time and dropped frames on the right."""

from PyQt6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.cameras.camera import Camera
from dotrack.trainers.progress import Progress


class StatusBar(QStatusBar):
    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._session = session
        self.activity, self.bar = plain_label(), QProgressBar()
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.clicked.connect(self._cancel)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)  # so that nothing moves when it appears
        self._under_way: dict[Task, Progress] = {}
        self.bar.setMaximumSize(180, 14)
        self.bar.setTextVisible(False)
        self.recorded, self.rate, self.time, self.dropped = (plain_label() for _ in range(4))
        self.rate.setToolTip("Frames a second from the camera, or of playing")
        self.time.setToolTip("The tracker's time on this frame, for all objects")
        self.dropped.setToolTip("A camera's frames that came too fast, or a recording's that are damaged")
        self.addWidget(self.bar)
        self.addWidget(self.activity)
        self.addWidget(self.cancel)
        for label in (self.recorded, self.rate, self.time, self.dropped):
            label.setContentsMargins(8, 0, 8, 0)
            self.addPermanentWidget(label)
        shell.tasks.progressed.connect(self._note_progress)
        self._show_progress()

    def refresh(self) -> None:
        source, shown, recorder = self._session.source, self._session.shown, self._session.recorder
        self.recorded.setText(f"● Recording: {recorder.job.count} frames" if recorder else "")
        if isinstance(source, Camera):
            rate = "Camera lost: reconnecting…" if source.problem else f"Camera {source.rate or 0:.1f} frames/s"
        else:
            state = "Playing" if self._session.playing else "Paused"
            rate = f"{shown.rate:.1f} frames/s" if shown and shown.rate and self._session.playing else state
        results = shown.tracked.results.values() if shown else ()
        self.rate.setText(rate if source else "")
        self.time.setText(f"Tracking {sum(result.ms for result in results):.2f} ms" if results else "")
        self.dropped.setText(f"Dropped {source.dropped}" if source else "")

    def show_figures(self, shown: bool) -> None:
        """Beside another mode, the tracker's time would be taken for that mode's."""
        for label in (self.rate, self.time, self.dropped):
            label.setVisible(shown)

    def _note_progress(self, task: Task, progress: Progress | None) -> None:
        if progress:
            self._under_way[task] = progress
        else:
            self._under_way.pop(task, None)
        self._show_progress()

    def _cancel(self) -> None:
        if self._under_way:
            self._under_way.popitem()[0].interrupt()
        self._show_progress()

    def _show_progress(self) -> None:
        """Of the task that began last."""
        task, progress = next(reversed(self._under_way.items()), (None, None))
        self.cancel.setVisible(bool(task and not task.has_own_stop))
        self.bar.setVisible(progress is not None)
        self.activity.setText(f"{progress.activity}…" if progress else "")
        if progress:
            self.bar.setRange(0, 100 if progress.fraction else 0)
            self.bar.setValue(round(100 * progress.fraction))
