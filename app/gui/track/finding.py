"""The ways to tell the tracker where an object is: not at all, by a click, by hand, or by a pose file."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent

from dotrack.app.document.review import nearest_pose
from dotrack.app.gui.fields import action_button, fill, row
from dotrack.app.gui.floating import Floating
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.frame_views import FrameViews
from dotrack.app.gui.track.passes import Passes
from dotrack.app.runs.placement import Placement
from dotrack.recordings.text_files import read_pose

_BY_HAND = "Drag {} onto the real one. Right-drag turns it, Shift+right-drag rolls it, and the wheel pushes it away."


class Finding:
    """While it waits for the mouse, it is the pictures' `Tool`, and a recording is paused."""

    def __init__(
        self, shell: Shell, session: Session, passes: Passes, views: FrameViews, selected: Callable[[], str | None]
    ) -> None:
        self._shell, self._session, self._views, self._selected = shell, session, views, selected
        self._passes = passes
        self._name: str | None = None
        self._placement: Placement | None = None
        self._was_playing = False
        self.auto_action = shell.action(
            "Find it &automatically", self._search, "Search the whole image for the selected object", "F", "magnify"
        )
        self.click_action = shell.action(
            "Find it by a &click",
            self._await_click,
            "Click on the selected object in the picture",
            "C",
            "cursor-default-click-outline",
        )
        self.hand_action = shell.action(
            "Place it by &hand",
            self._place,
            "Move the selected model into place with the mouse",
            "H",
            "hand-back-right-outline",
        )
        self.file_action = shell.action("Place it by a pose &file…", self._load_pose, "A 4x4 pose in metres")
        self.done_action = shell.action("Track from here", self._accept, "Let the tracker take over", "Return", "check")
        self.cancel_action = shell.action("Cancel", self._end, "Leave the object as it was", "Esc")
        for action, text in ((self.auto_action, "Search"), (self.click_action, "Click"), (self.hand_action, "By hand")):
            action.setIconText(text)
        self._advice, self._done = plain_label(wrap=True), action_button(self.done_action)
        self.bar = Floating(at_top=False)
        fill(self.bar, row((self._advice, 1), self._done, action_button(self.cancel_action), margin=6))
        session.source_changed.connect(self._end)
        session.changed.connect(self._refresh)
        self._refresh()

    def press(self, column: float, row: float, event: QMouseEvent) -> None:
        shown = self._session.shown
        if self._placement:
            self.drag(column, row, QPointF(), event)
        elif (
            self._name
            and shown
            and 0 <= round(row) < shown.tracked.frame.depth.shape[0]
            and 0 <= round(column) < shown.tracked.frame.depth.shape[1]
        ):
            left, top = shown.tracked.frame.margin
            self._passes.correct(self._name, init=f"{round(column) - left},{round(row) - top}")
            self._end()

    def drag(self, column: float, row: float, moved: QPointF, event: QMouseEvent) -> None:
        if not (self._placement and self._session.shown):
            return
        if event.buttons() & Qt.MouseButton.LeftButton and not event.modifiers():
            self._placement.move_to(self._session.shown.tracked.frame, column, row)
        else:
            self._placement.turn(moved.x(), moved.y(), bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        self._draw()

    def roll(self, notches: float) -> None:
        if self._placement:
            self._placement.push(notches)
            self._draw()

    def _refresh(self) -> None:
        for action in (self.auto_action, self.click_action, self.hand_action, self.file_action):
            action.setEnabled(bool(self._session.source and self._session.targets))
        if self._name and self._name not in self._session.targets:
            self._end()

    def _search(self) -> None:
        self._end()
        if name := self._selected():
            self._passes.correct(name)

    def _load_pose(self) -> None:
        if (name := self._selected()) and (path := self._shell.ask_file("Choose a pose", "All files (*)")):
            self._passes.correct(name, pose=read_pose(Path(path)))

    def _await_click(self) -> None:
        self._begin("Click on {} in either picture.", Qt.CursorShape.CrossCursor)

    def _place(self) -> None:
        self._begin(_BY_HAND, Qt.CursorShape.OpenHandCursor)
        if self._name and (shown := self._session.shown):
            result = shown.tracked.results.get(self._name)
            pose = result.pose if result else None
            if pose is None:  # so that it starts with the face that its neighbours have
                pose = nearest_pose(self._session.document, self._name, shown.position)
            self._placement = Placement(self._session.targets[self._name].model, shown.tracked.frame, pose)
            self._done.show()
            self.bar.settle()
            self._draw()

    def _begin(self, advice: str, cursor: Qt.CursorShape) -> None:
        self._end()
        self._name, self._was_playing = self._selected(), self._session.playing
        self._session.set_playing(False)
        self._advice.setText(advice.format(self._name))
        self._views.use_tool(self, cursor)
        self._done.hide()
        self.bar.show()
        self.bar.settle()

    def _draw(self) -> None:
        self._session.restyle(by_hand={self._name: self._placement.pose} if self._placement else {})

    def _accept(self) -> None:
        if self._name and self._placement:
            self._passes.correct(self._name, pose=self._placement.pose)
            self._end()

    def _end(self) -> None:
        was_active, self._name, self._placement = self._name is not None, None, None
        self._views.use_tool(None)
        self.bar.hide()
        if was_active:
            self._draw()
            self._session.set_playing(self._was_playing)
