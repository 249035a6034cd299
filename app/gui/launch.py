"""Starting the app."""

import signal
import threading
from collections.abc import Sequence

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from dotrack.app.gui.window import MainWindow
from dotrack.app.run import Target
from dotrack.recordings.source import Source


def launch(recording: Source | None, targets: Sequence[Target], loop: bool = False) -> None:
    """Show the window, and return when it has been closed."""
    application = QApplication(["dotrack"])
    application.setApplicationName("dotrack")
    window = MainWindow()
    window.session.open(recording, targets, loop)
    window.show()
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        QTimer.singleShot(0, window.close)

    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, interrupt)
    # Python runs signal handlers only while it has control, which an idle event loop never gives it.
    heartbeat = QTimer()
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start(200)
    application.exec()
    if interrupted.is_set():
        raise KeyboardInterrupt
