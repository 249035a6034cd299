"""Starting the app."""

import gc
import sys
import threading
from collections.abc import Sequence

import cv2
from PyQt6.QtCore import QCoreApplication, Qt, QTimer
from PyQt6.QtWidgets import QApplication

from dotrack.app.gui.icons import icon
from dotrack.app.gui.messages import explain
from dotrack.app.gui.track.recovery import RecoveryCopy
from dotrack.app.gui.window import MainWindow
from dotrack.app.runs.run import Target
from dotrack.app.runs.sources import NO_OPTIONS, SourceOptions
from dotrack.app.runs.stopping import signals_handled
from dotrack.recordings.source import Source

# pyqtgraph keeps its shaders for all 3D views, which needs this before there is an application.
QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_ShareOpenGLContexts)


def start(
    name: str | None,
    source: Source | None,
    targets: Sequence[Target],
    options: SourceOptions = NO_OPTIONS,
    offers_recovery: bool = False,
) -> MainWindow:
    """Show the window on an open source, which goes by `name`. There must be an application.

    With a name and no source, the window opens that itself. Work that is recovered takes the place of either.
    """
    cv2.setNumThreads(1)  # reading, drawing and painting already run side by side, and OpenCV's idle threads spin
    window = MainWindow()
    window.setWindowIcon(icon("cube-scan"))
    window.shell.tasks.may_begin.clear()  # importing numba beside the first paint would double that

    def recover_or_open() -> None:
        if not window.track_page.reopening.offer_recovery():
            _open(window, name, source, targets, options)
        elif source:
            source.close()

    if offers_recovery and any(RecoveryCopy.orphans(window.shell.settings.folder)):
        QTimer.singleShot(0, recover_or_open)
    else:
        _open(window, name, source, targets, options)
    window.show()
    # The imported libraries hold so many objects that each full collection of garbage would stall the window.
    gc.freeze()
    gc.set_threshold(700)  # from here on garbage can hold whole frames, and must not wait
    return window


def _open(
    window: MainWindow, name: str | None, source: Source | None, targets: Sequence[Target], options: SourceOptions
) -> None:
    opening = window.track_page.opening
    if source and name and (options != NO_OPTIONS or window.shell.settings.calibration_of(name) == NO_OPTIONS):
        opening.adopt(source, name, options, with_demo_objects=not targets)
    elif name:  # saved work, or a source whose calibration is remembered
        if source:
            source.close()
        opening.open(name)
    if targets:
        window.session.add(lambda: targets)


def launch(
    name: str | None, source: Source | None, targets: Sequence[Target], options: SourceOptions = NO_OPTIONS
) -> None:
    """Returns when the window has been closed."""
    application = QApplication(["dotrack"])
    application.setApplicationName("dotrack")
    window, interrupted = start(name, source, targets, options, offers_recovery=True), threading.Event()
    # Without a hook of its own, PyQt ends the process on any error in a slot.
    sys.excepthook = lambda kind, error, trace: window.shell.banner.warn(explain(error))

    def interrupt(*_: object) -> None:
        interrupted.set()
        window.asks_before_closing = False
        QTimer.singleShot(0, application.closeAllWindows)
        QTimer.singleShot(0, window.close)

    window.closed.connect(application.quit)
    # Python runs signal handlers only while it has control, which the Track page's timer gives it.
    with signals_handled(interrupt):
        application.exec()
    sys.excepthook = sys.__excepthook__
    if interrupted.is_set():
        raise KeyboardInterrupt
