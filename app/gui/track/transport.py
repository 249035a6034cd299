"""The bar under the views of a recording: play, step, loop, speed and the timeline."""

import itertools

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette, QPen
from PyQt6.QtWidgets import QSlider, QWidget

from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.app.gui.fields import action_button, choices, fill, row
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.runs.history import STATES
from dotrack.app.runs.playback import Shown
from dotrack.core.tracking.belief import State

_HEIGHTS = {State.TRACKING: 1.0, State.UNCERTAIN: 0.6, State.LOST: 0.22}
"""Of a band, so that the states differ in more than colour."""
_MOST_BANDS = 5
_INSET = 6


class Timeline(QSlider):
    """A band for each object, showing its state in each frame that has been tracked."""

    def __init__(self, session: Session) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._session = session
        self.setMinimumHeight(30)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip(
            "Drag to seek. A full green band is tracking, a lower amber one uncertain, and a thin red one lost"
        )

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(True)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self.isSliderDown():
            self.setSliderPosition(int((event.position().x() - _INSET) / self._track().width() * (self.maximum() + 1)))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: object) -> None:
        """It would move the handle and not the recording."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        track, count, playback = self._track(), self.maximum() + 1, self._session.playback
        names, step = list(self._session.targets)[:_MOST_BANDS], 1 + count // 1500
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(QPalette.ColorRole.Mid))
            painter.setBrush(self.palette().base())
            painter.drawRect(track)
            for index, name in enumerate(names if playback else ()):
                height, left = (track.height() - 2) / len(names), track.left()
                for code, spell in itertools.groupby(
                    playback.history.rows(name, 0, count, step)["state"].tolist() if playback else ()
                ):
                    width = len(list(spell)) * step * track.width() / count
                    if state := STATES[code]:
                        band = QRectF(
                            left, track.top() + 1 + (index + 1) * height, width, -_HEIGHTS[state] * (height - 1)
                        )
                        painter.fillRect(band.normalized() & track, QColor(*STATE_COLOURS[state]))
                    left += width
            place = track.left() + (self.sliderPosition() + 0.5) / count * track.width()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().text(), 3, cap=Qt.PenCapStyle.RoundCap))
            painter.drawLine(QPointF(place, 2), QPointF(place, self.height() - 2))

    def _track(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_INSET, 4, -_INSET, -5)


class Transport(QWidget):
    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._shell, self._session, self._was_playing = shell, session, False
        self.rewind_action = shell.action(
            "Back to the &start", lambda: self._seek(0), "Go to the first frame", "Home", "skip-backward"
        )
        self.back_action = shell.action("Step &back", lambda: session.step(-1), "One frame back", ",", "step-backward")
        self.play_action = shell.action(
            "&Play", lambda: session.set_playing(not session.playing), "Play or pause", "Space", "play"
        )
        self.forward_action = shell.action(
            "Step &forward", lambda: session.step(1), "One frame on", ".", "step-forward"
        )
        self.loop_action = shell.action("&Loop", self._set_pace, "Start over at the end", "L", "repeat")
        self.loop_action.setCheckable(True)
        self.controls = [self.rewind_action, self.back_action, self.play_action, self.forward_action, self.loop_action]
        self.speed = choices(
            {f"{speed:g}\N{MULTIPLICATION SIGN}": speed for speed in (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)},
            "The speed of playing",
        )
        self.speed.setCurrentIndex(self.speed.findData(1.0))
        self.speed.currentIndexChanged.connect(self._set_pace)
        self.timeline, self.position = Timeline(session), plain_label()
        self.position.setMinimumWidth(self.fontMetrics().horizontalAdvance("Frame 0000 of 0000"))
        self.timeline.sliderPressed.connect(self._begin_scrub)
        self.timeline.sliderMoved.connect(lambda position: self._seek(position, track=False))
        self.timeline.sliderReleased.connect(self._end_scrub)
        buttons = (action_button(action, with_text=False) for action in self.controls)
        fill(self, row(*buttons, self.speed, (self.timeline, 1), self.position, margin=4, spacing=3))
        session.source_changed.connect(self._reset)
        session.changed.connect(self._show_playing)
        session.frame_shown.connect(self._show_position)
        self._reset()

    def _reset(self) -> None:
        recording = self._session.recording
        self.setVisible(recording is not None)
        for action in self.controls:
            action.setEnabled(recording is not None)
        self.timeline.setRange(0, len(recording.numbers) - 1 if recording else 0)
        self.loop_action.setChecked(bool(recording and recording.format == "simulation"))
        self._set_pace()

    def _set_pace(self) -> None:
        if playback := self._session.playback:
            playback.speed, playback.loop = self.speed.currentData(), self.loop_action.isChecked()

    def _seek(self, position: int, track: bool = True) -> None:
        if self._session.playback:
            self._session.playback.seek(position, track)

    def _begin_scrub(self) -> None:
        self._was_playing = self._session.playing
        self._session.set_playing(False)

    def _end_scrub(self) -> None:
        self._session.set_playing(self._was_playing)
        self._seek(self.timeline.sliderPosition())

    def _show_playing(self) -> None:
        self.play_action.setText("&Pause" if self._session.playing else "&Play")
        self._shell.theme.dress(self.play_action, "pause" if self._session.playing else "play")

    def _show_position(self, shown: Shown) -> None:
        if recording := self._session.recording:
            if not self.timeline.isSliderDown():
                self.timeline.setValue(shown.position)
            self.timeline.update()
            self.position.setText(f"Frame {shown.tracked.frame.number} of {recording.numbers[-1]}")
