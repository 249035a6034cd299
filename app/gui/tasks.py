"""Running plain functions off the GUI thread."""

import threading
import time
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.core.errors import CancelledError
from dotrack.trainers.progress import OnProgress, Progress

Work = Callable[[OnProgress], Any]
"""Its progress callback raises once the task is cancelled."""


class Task:
    def __init__(
        self, done: Callable[[Any], None], failed: Callable[[Exception], None], progressed: OnProgress | None
    ) -> None:
        self.done, self.failed, self.progressed = done, failed, progressed
        self.cancelled = threading.Event()

    def cancel(self) -> None:
        """None of its callbacks is called after this."""
        self.cancelled.set()


class Tasks(QObject):
    """The window's one pool of background work. Callbacks come on the GUI thread."""

    progressed = pyqtSignal(object, arguments=["progress"])
    """Of the tasks that show none of their own; None when the last of those has ended."""
    _call = pyqtSignal(object, arguments=["function"])

    def __init__(self) -> None:
        super().__init__()
        self._threads: dict[Task, threading.Thread] = {}
        self._call.connect(self._run_here)

    @property
    def idle(self) -> bool:
        return not self._threads

    def start(
        self,
        work: Work,
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
        progressed: OnProgress | None = None,
    ) -> Task:
        task = Task(done, failed, progressed)
        self._threads[task] = threading.Thread(target=self._work, args=(task, work), name="dotrack-task", daemon=True)
        self._threads[task].start()
        return task

    def close(self, patience: float) -> None:
        """Work that cannot be stopped, such as reading a huge file, is waited for only so many seconds."""
        deadline = time.monotonic() + patience
        for task in self._threads:
            task.cancel()
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))

    def _run_here(self, function: Callable[[], None]) -> None:
        function()

    def _work(self, task: Task, work: Work) -> None:
        def report(progress: Progress) -> None:
            if task.cancelled.is_set():
                raise CancelledError("cancelled")
            self._call.emit(lambda: task.cancelled.is_set() or (task.progressed or self.progressed.emit)(progress))

        outcome: tuple[Callable[[Any], None], object]
        try:
            outcome = task.done, work(report)
        except Exception as error:  # a thread has no caller to raise to
            outcome = task.failed, error
        self._call.emit(lambda: self._finish(task, *outcome))

    def _finish(self, task: Task, callback: Callable[[Any], None], argument: object) -> None:
        self._threads.pop(task).join()
        if all(other.progressed for other in self._threads):
            self.progressed.emit(None)
        if not task.cancelled.is_set():
            callback(argument)
        elif close := getattr(argument, "close", None):  # a camera or a file that nobody now wants
            close()
