"""The bar under the views: play, pause, position and frame rate."""

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QHBoxLayout, QProgressBar, QToolButton, QWidget

from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.session import Session
from dotrack.app.playback import Shown
from dotrack.recordings.recording import Recording


class Transport(QWidget):
    def __init__(self, session: Session, actions: list[QAction]) -> None:
        super().__init__()
        self._session = session
        self._bar, self.position, self.rate = QProgressBar(), plain_label(), plain_label()
        self._bar.setTextVisible(False)
        self._bar.setMaximumHeight(8)
        self.rate.setMinimumWidth(self.fontMetrics().horizontalAdvance("000.0 frames/s"))
        layout = QHBoxLayout(self)
        layout.setSpacing(10)
        for action in actions:
            button = QToolButton()
            button.setDefaultAction(action)
            layout.addWidget(button)
        layout.addWidget(self._bar, stretch=1)
        layout.addWidget(self.position)
        layout.addWidget(self.rate)
        session.changed.connect(self._reset)
        session.failed.connect(self.position.clear)
        session.frame_shown.connect(self._show_position)
        session.playing_changed.connect(self._show_rate)

    def _reset(self) -> None:
        recording = self._session.recording
        self._bar.setRange(0, len(recording.numbers) if isinstance(recording, Recording) else 1)
        self._bar.setValue(0)
        self.position.setText("Starting… the very first run compiles the tracker, which takes about 20 seconds.")

    def _show_position(self, shown: Shown) -> None:
        self._bar.setValue(shown.position + 1)
        self.position.setText(f"Frame {shown.tracked.frame.number}")
        self._show_rate(self._session.playing, shown.rate)

    def _show_rate(self, playing: bool, rate: float | None = None) -> None:
        self.rate.setText("Paused" if not playing else f"{rate:.1f} frames/s" if rate else "")
