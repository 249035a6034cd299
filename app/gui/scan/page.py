"""The Scan page: from a camera or a recording to a mesh, and on to tracking it."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QMessageBox, QWidget

from dotrack.app.gui.fields import button, choices, column, fill, row
from dotrack.app.gui.messages import ask, explain, heading, plain_label
from dotrack.app.gui.scan.camera_view import CameraView
from dotrack.app.gui.scan.mesh_view import MeshView
from dotrack.app.gui.scan.scanning import Scanning
from dotrack.app.gui.scan.trim_box import TrimBox
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.track.opening import Opening
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.cameras.drivers import connected_cameras
from dotrack.core.errors import InputError
from dotrack.core.scanning.scan import Scan
from dotrack.core.scanning.scanner import ScanStatus
from dotrack.core.scanning.upright import SIDES
from dotrack.models import library
from dotrack.models.model_file import save_model
from dotrack.recordings.source import Frame
from dotrack.scanning import save_scan
from dotrack.trainers.progress import OnProgress
from dotrack.training import train_scan

_Button = QMessageBox.StandardButton
_PANEL_WIDTH = 330
_HOW = "Walk around it, turn it on the table, or pick it up and turn it. Click on it to start."


class ScanPage(QWidget):
    def __init__(self, shell: Shell, session: Session, opening: Opening, track: Callable[[str], None]) -> None:
        super().__init__()
        self._shell, self._session, self._opening, self._track = shell, session, opening, track
        self.scanning, self._is_training = Scanning(shell, session), False
        self._whole: Scan | None = None
        self.trimmed: Scan | None = None
        self.camera_view, self.mesh_view, self.trim_box = CameraView(), MeshView(shell), TrimBox()
        self.sides, self.report = plain_label(wrap=True), plain_label(wrap=True)
        self.name = QLineEdit(library.free_name("scan"))
        self.name.setToolTip("The model's name in the library")
        self.start_button = button("", self._start_or_stop, "With no click, it takes the object nearest the middle")
        self.again_button = button("Start again", self._start_again, "Drop this scan")
        self.save_button = button("Save the mesh…", self._save, "Write it to a PLY file, in metres")
        self.track_button = button("Train and track", self._train, "Make a model in the library, and track it")
        self._lay_out()
        self.camera_view.clicked.connect(lambda *pixel: self.scanning.start(pixel))
        self.trim_box.changed.connect(self._trim)
        self.scanning.changed.connect(self._refresh)
        self.scanning.frame_done.connect(self._show_status)
        self.scanning.grown.connect(self._show_preview)
        for signal in (session.source_changed, session.frame_shown):
            signal.connect(self._refresh)
        self._refresh()

    def may_leave(self) -> bool:
        """Asks first where a scan would be lost."""
        if not self.scanning.has_begun or (self.scanning.is_saved and not self.scanning.is_busy):
            return True
        can_save = self.trimmed is not None and not self.scanning.is_busy
        buttons = _Button.Discard | _Button.Cancel | (_Button.Save if can_save else _Button.NoButton)
        answer = ask(self._shell.window, "The scan has not been saved.", buttons)
        return self._save() if answer is _Button.Save else answer is _Button.Discard

    def _lay_out(self) -> None:
        opening, self.cameras = self._opening, choices({"Camera…": ""}, "Open a camera that is connected")
        self.cameras.activated.connect(lambda: opening.open(name) if (name := self.cameras.currentData()) else None)
        self._shell.run(lambda _: connected_cameras(), self._list_cameras, "")
        recordings = (
            button(text, action.trigger, action.toolTip())
            for text, action in (("Folder…", opening.folder_action), ("File…", opening.file_action))
        )
        self.demo_button = button("Demo", self._open_demo, "A simulated camera watches a kettle on a turntable")
        for each in (self.start_button, self.track_button):
            each.setMinimumHeight(34)
        panel = column(
            heading("Scan an object", 1.3),
            self.cameras,
            row(*recordings, self.demo_button),
            plain_label(_HOW, wrap=True, faint=True),
            row((self.start_button, 3), (self.again_button, 2)),
            self.sides,
            self.report,
            None,
            heading("Trim"),
            self.trim_box,
            row(plain_label("Name"), (self.name, 1), self.save_button),
            self.track_button,
            margin=12,
            spacing=8,
        )
        panel.setFixedWidth(_PANEL_WIDTH)
        fill(self, row(panel, (self.camera_view, 1), (self.mesh_view, 1), spacing=2))

    def _list_cameras(self, found: dict[str, str]) -> None:
        self.cameras.setItemText(0, "Camera…" if found else "No camera is connected")
        for name, title in found.items():
            self.cameras.addItem(title, name)

    def _open_demo(self) -> None:
        if self.may_leave() and self._opening.open_demo_scan():
            self.scanning.forget()
            self.scanning.start()

    def _start_or_stop(self) -> None:
        (self.scanning.stop if self.scanning.is_busy else self.scanning.start)()

    def _start_again(self) -> None:
        if self.may_leave():
            self.scanning.forget()

    def _refresh(self) -> None:
        scanning, shown = self.scanning, self._session.shown
        if scanning.result is not self._whole:
            self._whole = scanning.result
            if self._whole:
                self.trim_box.fit_to(self._whole.mesh)
                self._show_sides(self._whole.unseen_sides)
            self._trim()
        if not scanning.has_begun:
            self.sides.clear()
            self.report.clear()
            self.mesh_view.show_surface(None)
        if not scanning.takes_frames and self.isVisible():
            self.camera_view.show_frame(shown.tracked.frame if shown else None)
        self.camera_view.await_click(scanning.can_start and not scanning.has_begun)
        self.start_button.setText(
            "Stop" if scanning.is_busy else "Scan more" if scanning.has_begun else "Start scanning"
        )
        self.start_button.setEnabled(scanning.takes_frames or scanning.can_start)
        self.again_button.setEnabled(scanning.has_begun)
        self.trim_box.setEnabled(self._whole is not None and not scanning.is_busy)
        for each in (self.save_button, self.track_button):
            each.setEnabled(self.trimmed is not None and not (scanning.is_busy or self._is_training))

    def showEvent(self, event: object) -> None:
        self._refresh()

    def _show_status(self, frame: Frame, status: ScanStatus) -> None:
        if self.scanning.takes_frames:
            self.camera_view.show_frame(frame, status)
            if status.views:
                self._show_sides(status.unseen_sides)

    def _show_sides(self, unseen: tuple[str, ...]) -> None:
        marked = [f"{'○' if side in unseen else '●'}\N{NO-BREAK SPACE}{side}" for side in SIDES]
        self.sides.setText(f"{'    '.join(marked[:4])}\n{'    '.join(marked[4:])}")

    def _show_preview(self, preview: Scan | None) -> None:
        if preview and self.scanning.is_busy:
            self.mesh_view.show_surface(preview.surface)
            self.report.setText(f"So far {preview.size_in_words()}.")

    def _trim(self) -> None:
        whole, box = self._whole, self.trim_box.corners
        self.scanning.is_saved = False
        try:
            self.trimmed = whole.trimmed(*box) if whole and box is not None else whole
        except InputError as error:
            self.trimmed = None
            self.report.setText(explain(error).capitalize())
        if whole and self.trimmed:
            self.mesh_view.show_surface(whole.surface if box is None else whole.surface.cut_to(*box), box)
            self.report.setText(self.trimmed.describe())
        self._refresh()

    def _save(self) -> bool:
        kinds = {name_filter("Meshes", ".ply"): ".ply"}
        path, _ = self._shell.ask_destination("Save the mesh", f"{self.name.text()}.ply", kinds)
        if not (path and self.trimmed):
            return False
        try:
            save_scan(self.trimmed, path)
        except InputError as error:
            self._shell.banner.warn(explain(error, "Choose another name or place."))
            return False
        self.scanning.is_saved = True
        self._shell.banner.tell(f"Wrote {path}.")
        return True

    def _train(self) -> None:
        if (scan := self.trimmed) is None:
            return
        name = self.name.text()

        def work(on_progress: OnProgress) -> Path:
            destination = library.new_model_path(name)
            ensure_compiled("the trainer", on_progress)
            save_model(train_scan(scan, destination.stem, on_progress=on_progress), destination)
            return destination

        self._is_training = True
        self._shell.tasks.start(work, self._end_training, self._end_training, at_stake="The training")
        self._refresh()

    def _end_training(self, outcome: Path | Exception) -> None:
        self._is_training = False
        if isinstance(outcome, Path):
            self.name.setText(library.free_name("scan"))
            self._track(str(outcome))
        else:
            self._shell.complain(outcome)
        self._refresh()
