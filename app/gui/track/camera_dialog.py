"""Choosing a camera, or learning why there is none."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QPlainTextEdit

from dotrack.app.gui.fields import button, column, fill, row
from dotrack.app.gui.messages import explain, heading
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task
from dotrack.app.reports.camera_report import camera_findings
from dotrack.cameras.drivers import ROS, connected_cameras, names_a_camera
from dotrack.cameras.webcam import WEBCAM

_NAME = Qt.ItemDataRole.UserRole


class CameraDialog(QDialog):
    chosen = pyqtSignal(str, arguments=["name"])

    def __init__(self, shell: Shell) -> None:
        super().__init__(shell.window)
        self._shell = shell
        self._task: Task | None = None
        self.setWindowTitle("Open a camera")
        self.resize(640, 400)
        self.title, self.cameras, self.findings = heading("", 1.2), QListWidget(), QPlainTextEdit()
        self.findings.setReadOnly(True)
        self.cameras.itemActivated.connect(self._choose)
        self.open_button = button("&Open", self._choose, "Open the selected camera")
        again = button("&Look again", self._look, "Look for cameras that were just plugged in")
        self.topic = QLineEdit()
        self.topic.setPlaceholderText("Or webcam:0, or a ROS 2 topic such as /camera/depth/image_raw")
        self.topic.textChanged.connect(self._enable)
        self.open_button.setDefault(True)
        buttons = row(again, None, self.open_button, button("Close", self.reject, "Leave everything as it is"))
        fill(self, column(self.title, (self.cameras, 1), (self.findings, 2), self.topic, buttons, margin=10))
        self._look()

    def close_for_good(self) -> None:
        if self._task:
            self._task.cancel()
        self.deleteLater()

    def _look(self) -> None:
        if self._task:
            self._task.cancel()
        self._show({}, [], "Looking…")
        self._task = self._shell.tasks.start(
            lambda _: (connected_cameras(), list(camera_findings())),
            lambda found: self._show(found[0], found[1], "Choose a camera" if found[0] else "No camera is connected"),
            lambda error: self._show({}, [(False, explain(error))], "The cameras cannot be listed"),
        )

    def _show(self, cameras: dict[str, str], findings: list[tuple[bool, str]], title: str) -> None:
        self.title.setText(title)
        self.cameras.clear()
        for name, text in cameras.items():
            QListWidgetItem(text, self.cameras).setData(_NAME, name)
        self.cameras.setCurrentRow(0)
        self.cameras.setVisible(bool(cameras))
        self._enable()
        self.findings.setPlainText("\n\n".join(f"{'✓' if is_fine else '✕'}  {text}" for is_fine, text in findings))

    def _name(self) -> str:
        item, typed = self.cameras.currentItem(), self.topic.text().strip()
        if typed:
            return typed if typed.lower().startswith((ROS, WEBCAM)) and names_a_camera(typed) else f"{ROS}{typed}"
        return item.data(_NAME) if item else ""

    def _enable(self) -> None:
        self.open_button.setEnabled(bool(self._name()))

    def _choose(self) -> None:
        if name := self._name():
            self.accept()
            self.chosen.emit(name)
