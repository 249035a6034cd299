"""Running plain functions off the GUI thread."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.core.errors import CancelledError
from dotrack.trainers.progress import OnProgress, Progress

Work = Callable[[OnProgress], Any]
"""Its progress callback raises once the task is cancelled."""
_LONGEST_HOLD = 0.5
"""Seconds."""


@dataclass(eq=False)
class Task:
    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    progressed: OnProgress | None
    at_stake: str
    """What quitting would end unfinished, as in "The video export". Empty where nothing would be missed."""
    has_own_stop: bool
    cancelled: threading.Event = field(default_factory=threading.Event)

    def cancel(self) -> None:
        """None of its callbacks is called after this."""
        self.cancelled.set()

    def interrupt(self) -> None:
        """At the user's wish: it fails at once, with `CancelledError`."""
        if not self.cancelled.is_set():
            self.cancel()
            self.failed(CancelledError("Cancelled."))


class Tasks(QObject):
    """The window's one pool of background work. Callbacks come on the GUI thread."""

    progressed = pyqtSignal(object, object, arguments=["task", "progress"])
    """Of the tasks that show none of their own; `progress` is None once one has ended."""
    _call = pyqtSignal(object, arguments=["function"])

    def __init__(self) -> None:
        super().__init__()
        self._threads: dict[Task, threading.Thread] = {}
        self._call.connect(self._run_here)
        self.may_begin = threading.Event()
        """Clear it to hold new work back for a moment, while the window needs the interpreter."""
        self.may_begin.set()

    @property
    def idle(self) -> bool:
        return not self._threads

    @property
    def at_stake(self) -> list[Task]:
        return [task for task in self._threads if task.at_stake and not task.cancelled.is_set()]

    def start(
        self,
        work: Work,
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
        progressed: OnProgress | None = None,
        *,
        at_stake: str = "",
        has_own_stop: bool = False,
    ) -> Task:
        task = Task(done, failed, progressed, at_stake, has_own_stop)
        self._threads[task] = threading.Thread(target=self._work, args=(task, work), name="dotrack-task", daemon=True)
        self._threads[task].start()
        return task

    def end(self, task: Task) -> None:
        """Cancel it and wait, as what it reads is about to be closed."""
        task.cancel()
        if thread := self._threads.get(task):
            thread.join()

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
            show = task.progressed or partial(self.progressed.emit, task)
            self._call.emit(lambda: task.cancelled.is_set() or show(progress))

        self.may_begin.wait(_LONGEST_HOLD)
        outcome: tuple[Callable[[Any], None], object]
        try:
            outcome = task.done, work(report)
        except Exception as error:  # a thread has no caller to raise to
            outcome = task.failed, error
        self._call.emit(lambda: self._finish(task, *outcome))

    def _finish(self, task: Task, callback: Callable[[Any], None], argument: object) -> None:
        self._threads.pop(task).join()
        self.progressed.emit(task, None)
        if not task.cancelled.is_set():
            task.cancel()  # it is over, and can no longer be interrupted
            callback(argument)
        elif close := getattr(argument, "close", None):  # a camera or a file that nobody now wants
            close()
