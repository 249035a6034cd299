"""The app's state: what is open, what is tracked, and whether it plays. Widgets call it and listen to it."""

import threading
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.gui.messages import explain
from dotrack.app.playback import Playback, Shown
from dotrack.app.recording_job import BackgroundRecording, RecordingJob
from dotrack.app.run import Target
from dotrack.recordings.source import Source


class Session(QObject):
    changed = pyqtSignal(arguments=[])
    """The recording or the targets have."""
    playing_changed = pyqtSignal(bool, arguments=["playing"])
    frame_shown = pyqtSignal(Shown, arguments=["shown"])
    failed = pyqtSignal(str, arguments=["message"])

    # These carry the worker's callbacks over to the GUI thread.
    _frame_ready = pyqtSignal(arguments=[])
    _ended = pyqtSignal(int, object, arguments=["serial", "error"])

    def __init__(self) -> None:
        super().__init__()
        self.recording: Source | None = None
        self.targets: tuple[Target, ...] = ()
        self.playing = False
        self._loop = False
        self._playback: Playback | None = None
        self._serial = 0
        self._recorder: BackgroundRecording | None = None
        self._threads: list[threading.Thread] = []
        self._frame_ready.connect(self._show_newest)
        self._ended.connect(self._finish)

    def open(self, recording: Source | None, targets: Sequence[Target] = (), loop: bool = False) -> None:
        """Start from the first frame. It plays if there is something to track."""
        if recording is not self.recording:
            self.close()
        self.recording, self.targets, self._loop = recording, tuple(targets), loop
        self.changed.emit()
        self._restart(playing=bool(targets or (recording and recording.live)))

    def record(self, folder: Path | None) -> None:
        """Start to record into the folder, or stop for None."""
        if self._recorder:
            self._recorder.stop()
        self._recorder = None
        if folder and self.recording:
            self._recorder = BackgroundRecording(RecordingJob(self.recording, folder), self.failed.emit)

    def set_targets(self, targets: Sequence[Target]) -> None:
        self.open(self.recording, targets, self._loop)

    def rewind(self) -> None:
        self._restart(self.playing)

    def set_playing(self, playing: bool) -> None:
        if playing and self._playback is None and self.recording:
            self._restart(playing)
            return
        self.playing = playing and self._playback is not None
        if self._playback:
            self._playback.set_playing(playing)
        self.playing_changed.emit(self.playing)

    def close(self) -> None:
        """Wait for every worker."""
        self._stop()
        self.record(None)
        for thread in self._threads:
            thread.join()
        if self.recording:
            self.recording.close()

    def _stop(self) -> None:
        if self._playback:
            self._playback.stop()
        self._playback, self._serial = None, self._serial + 1

    def _restart(self, playing: bool) -> None:
        self._stop()
        if self.recording:
            serial = self._serial
            self._playback = Playback(
                self.recording,
                self.targets,
                self._loop,
                on_frame=self._frame_ready.emit,
                on_end=lambda error: self._ended.emit(serial, error),
            )
            self._threads = [*(thread for thread in self._threads if thread.is_alive()), self._playback.thread]
            self._playback.thread.start()
        self.set_playing(playing)

    def _show_newest(self) -> None:
        if self._playback and (shown := self._playback.take_newest()):
            self.frame_shown.emit(shown)

    def _finish(self, serial: int, error: Exception | None) -> None:
        if serial != self._serial:  # a playback that has since been replaced
            return
        self._stop()
        self.set_playing(False)
        if error:
            self.failed.emit(explain(error))
