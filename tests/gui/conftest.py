"""The real window, driven by its actions and the mouse. Only the system's dialogs are stood in for."""

import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QFileDialog, QMessageBox

from dotrack.app.gui.window import MainWindow
from dotrack.models.library import BUNDLED

PATIENCE = 240_000


class User:
    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self._monkeypatch = qtbot, monkeypatch
        self.window = MainWindow()
        self.session, self.page, self.banner = self.window.session, self.window.track_page, self.window.shell.banner
        self.window.show()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def wait_for_tasks(self):
        self.until(lambda: self.window.shell.tasks.idle)

    def picks(self, path, kind=""):
        """The answer to every file dialog from now on."""
        for name in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), kind))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    def answers(self, button):
        """The answer to every question from now on. Returns the list that the questions go into."""
        questions = []
        answer = getattr(QMessageBox.StandardButton, button)
        self._monkeypatch.setattr(QMessageBox, "exec", lambda box: questions.append(box.text()) or answer)
        return questions

    def settle(self):
        """Wait until a paused recording's worker has done all that it was told, and its frame is shown."""
        self.wait_for_tasks()
        for _ in range(2):  # the first may be answered just before a seek
            self.session.playback.learned_models().result(60)
        self.qtbot.wait(1)

    def go_to(self, position):
        self.session.go_to(position)
        self.until(lambda: self.session.shown and self.session.shown.position == position)

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        plainly = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *plainly))
        self.wait_for_tasks()

    def result(self, name, number=None):
        """Waits until the object is tracking, at that frame if one is named."""

        def found():
            tracked = self.session.shown.tracked if self.session.shown else None
            result = tracked.results.get(name) if tracked and number in (None, tracked.frame.number) else None
            return result if result and result.state == "tracking" else None

        seen = []
        self.until(lambda: seen.append(found()) or seen[-1])
        return seen[-1]

    def at(self, view, column, row):
        return view.to_widget().map(QPointF(column, row)).toPoint()


@pytest.fixture
def user(qtbot, monkeypatch):
    monkeypatch.setattr(QMessageBox, "exec", lambda box: pytest.fail(f"nobody would ever answer: {box.text()}"))
    made = User(qtbot, monkeypatch)
    yield made
    made.window.asks_before_closing = False
    made.window.close()
    made.window.deleteLater()
    qtbot.wait(1)


@pytest.fixture
def played(user, scene_folder):
    """The kettle, tracked to the last frame."""
    user.drop(BUNDLED / "kettle.dotrack")
    user.picks(scene_folder)
    user.page.opening.folder_action.trigger()
    user.result("kettle", 39)
    user.until(lambda: not user.session.playing)
    return user
