"""Running a plain function off the GUI thread."""

import threading
from collections.abc import Callable

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.gui.messages import explain
from dotrack.core.errors import CancelledError
from dotrack.trainers.progress import OnProgress, Progress


class Task(QObject):
    """The function gets a progress callback, which raises once the task is cancelled. One of three signals ends it."""

    progressed = pyqtSignal(Progress, arguments=["progress"])
    succeeded = pyqtSignal(object, arguments=["result"])
    failed = pyqtSignal(str, arguments=["message"])
    cancelled = pyqtSignal(arguments=[])

    def __init__(self, work: Callable[[OnProgress], object]) -> None:
        super().__init__()
        self._cancel = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), name="dotrack-task")

    def start(self) -> None:
        self._thread.start()

    def cancel(self) -> None:
        self._cancel.set()

    def wait(self) -> None:
        self._thread.join()

    def _report(self, progress: Progress) -> None:
        if self._cancel.is_set():
            raise CancelledError("cancelled")
        self.progressed.emit(progress)

    def _run(self, work: Callable[[OnProgress], object]) -> None:
        try:
            result = work(self._report)
        except CancelledError:
            self.cancelled.emit()
        except Exception as error:  # a thread has no caller to raise to
            self.failed.emit(explain(error))
        else:
            self.succeeded.emit(result)
