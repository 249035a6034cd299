"""The bar under the views of a recording: play, step, jump, loop, speed and the timeline."""

import bisect
from collections.abc import Callable

from PyQt6.QtWidgets import QInputDialog, QToolButton, QWidget

from dotrack.app.document.review import doubtful
from dotrack.app.gui.fields import action_button, choices, fill, row
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.timeline import Timeline
from dotrack.app.runs.playback import Shown
from dotrack.core.errors import InputError
from dotrack.core.tracking.tracks import State


class Transport(QWidget):
    def __init__(self, shell: Shell, session: Session, selected: Callable[[], str | None]) -> None:
        super().__init__()
        self._selected = selected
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
        doubt = "the selected object is not surely tracked, or flips"
        self.earlier_action = shell.action(
            "P&revious doubtful frame", lambda: self._to_doubt(-1), f"Back to where {doubt}", "Shift+N", "page-first"
        )
        self.later_action = shell.action(
            "&Next doubtful frame", lambda: self._to_doubt(1), f"On to where {doubt}", "N", "page-last"
        )
        self.number_action = shell.action("&Go to a frame…", self._ask_number, "Go to a frame by its number", "Ctrl+G")
        self.jumps = [self.earlier_action, self.later_action, self.number_action]
        self.speed = choices(
            {f"{speed:g}\N{MULTIPLICATION SIGN}": speed for speed in (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)},
            "The speed of playing",
        )
        self.speed.setCurrentIndex(self.speed.findData(1.0))
        self.speed.currentIndexChanged.connect(self._set_pace)
        self.timeline, self.position = Timeline(session), QToolButton()
        self.position.setAutoRaise(True)
        self.position.setToolTip(self.number_action.toolTip())
        self.position.clicked.connect(self.number_action.trigger)
        self.timeline.sliderPressed.connect(self._begin_scrub)
        self.timeline.sliderMoved.connect(self._seek)
        self.timeline.sliderReleased.connect(self._end_scrub)
        buttons = (action_button(action, with_text=False) for action in self.controls)
        jumps = (action_button(action, with_text=False) for action in (self.earlier_action, self.later_action))
        fill(self, row(*buttons, self.speed, (self.timeline, 1), *jumps, self.position, margin=4, spacing=1))
        session.source_changed.connect(self._reset)
        session.changed.connect(self._show_playing)
        session.frame_shown.connect(self._show_position)
        self._reset()

    def _reset(self) -> None:
        recording = self._session.recording
        self.setVisible(recording is not None)
        for action in (*self.controls, *self.jumps):
            action.setEnabled(recording is not None)
        widest = "0" * len(str(recording.numbers[-1] if recording else 0))
        self.position.setFixedWidth(self.fontMetrics().horizontalAdvance(f"Frame {widest} of {widest}") + 16)
        self.timeline.setRange(0, len(recording.numbers) - 1 if recording else 0)
        self.loop_action.setChecked(bool(recording and recording.format == "simulation"))
        self._set_pace()

    def _set_pace(self) -> None:
        if playback := self._session.playback:
            playback.speed, playback.loop = self.speed.currentData(), self.loop_action.isChecked()

    def _seek(self, position: int) -> None:
        if self._session.playback:
            self._session.playback.seek(position)

    def _to_doubt(self, direction: int) -> None:
        shown, name = self._session.shown, self._selected()
        if not (shown and name):
            return
        places = doubtful(self._session.document.rows(name))
        if len(beyond := places[direction * (places - shown.position) > 0]):
            self._session.go_to(int(beyond[0 if direction > 0 else -1]))
        else:
            result, side = shown.tracked.results.get(name), "after" if direction > 0 else "before"
            other = "" if result and result.state is State.TRACKING else "other "
            self._shell.banner.tell(f"{name} has no {other}spell of doubt {side} this frame.")

    def _ask_number(self) -> None:
        """Where the recording lacks that number, it takes the next."""
        if (recording := self._session.recording) and (shown := self._session.shown):
            numbers, now = recording.numbers, str(shown.tracked.frame.number)
            prompt = f"Its number, from {numbers[0]} to {numbers[-1]}:"
            text, accepted = QInputDialog.getText(self, "Go to a frame", prompt, text=now)
            if accepted and not (text.strip().isdecimal() and numbers[0] <= int(text) <= numbers[-1]):
                raise InputError(f"There is no frame {text.strip()}; they go from {numbers[0]} to {numbers[-1]}")
            if accepted:
                self._session.go_to(bisect.bisect_left(numbers, int(text)))

    def _begin_scrub(self) -> None:
        self._was_playing = self._session.playing
        self._session.set_playing(False)

    def _end_scrub(self) -> None:
        self._seek(self.timeline.sliderPosition())
        self._session.set_playing(self._was_playing)

    def _show_playing(self) -> None:
        self.play_action.setText("&Pause" if self._session.playing else "&Play")
        self._shell.theme.dress(self.play_action, "pause" if self._session.playing else "play")

    def _show_position(self, shown: Shown) -> None:
        if recording := self._session.recording:
            if not self.timeline.isSliderDown():
                self.timeline.setValue(shown.position)
            self.timeline.update()
            self.position.setText(f"Frame {shown.tracked.frame.number} of {recording.numbers[-1]}")
