"""Recording the camera, and exporting poses, video and snapshots."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from dotrack.app.document.document import Document
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.results import exports
from dotrack.app.results.exports import Report
from dotrack.app.runs.run import subjects_of
from dotrack.core.errors import DotrackError
from dotrack.recordings.source import Source
from dotrack.recordings.writers.choice import files_of
from dotrack.trainers.progress import OnProgress

# By the file dialog's filter: the ending, and the format where no ending tells it.
_POSE_KINDS = {
    "CSV (*.csv)": (".csv", None),
    "JSON Lines (*.jsonl)": (".jsonl", None),
    "TUM trajectory (*.tum *.txt)": (".tum", None),
    "BOP results (*.csv)": (".csv", "bop"),
    "ROS 2 bag (*.db3 *.mcap)": (".db3", None),
    "Folder of 4x4 matrices (*)": ("", "matrices"),
}


_UNDER_WAY = "Tracking was still under way, so these are not its final poses."
_ELSEWHERE = "Choose another name or place."


class Saving(QObject):
    exported = pyqtSignal(int, arguments=["version"])
    """The poses of that version of the document are in a file."""

    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._shell, self._session = shell, session
        self.record_action = shell.action(
            "&Record the camera…", self._record, "Write depth and colour to a folder", "Ctrl+R", "record-rec"
        )
        self.poses_action = shell.action(
            "Export &poses…",
            self._export_poses,
            "Write every tracked frame's poses",
            "Ctrl+Shift+E",
            "table-arrow-down",
        )
        self.video_action = shell.action(
            "Export the &video…", self._export_video, "Save the overlay as an MP4", "Ctrl+E", "movie-outline"
        )
        self.snapshot_action = shell.action(
            "Save a &snapshot…", self._snapshot, "Save this frame's pictures", "Ctrl+P", "camera-outline"
        )
        for action, text in ((self.poses_action, "Poses"), (self.snapshot_action, "Snapshot")):
            action.setIconText(text)
        session.changed.connect(self._refresh)
        self._refresh()

    def export_now(self, document: Document, source: Source) -> bool:
        """Ask where, and wait. Returns whether the poses were written."""
        try:
            if export := self._ask_export(document, source):
                self._note_export(export(lambda _: None))
        except DotrackError as error:
            self._shell.complain(error, _ELSEWHERE)
            return False
        return export is not None

    def _refresh(self) -> None:
        session = self._session
        self.record_action.setEnabled(bool(session.source and session.source.live))
        self.record_action.setText("Stop &recording" if session.recorder else "&Record the camera…")
        self.record_action.setIconText("Stop recording" if session.recorder else "Record")
        self.video_action.setText("Stop the &video" if session.film else "Export the &video…")
        self.video_action.setIconText("Stop video" if session.film else "Video")
        self.poses_action.setEnabled(bool(session.source and session.targets))
        self.video_action.setEnabled(bool(session.source and (session.targets or session.film)))
        self.snapshot_action.setEnabled(session.source is not None)

    def _record(self) -> None:
        if self._session.recorder:
            self._session.record(None)
        elif folder := self._shell.ask_destination(
            "Record to a new folder", time.strftime("take %Y-%m-%d %H%M%S"), {"Folder (*)": ""}
        )[0]:
            self._session.record(Path(folder))

    def _export_poses(self) -> None:
        if self._session.source and (export := self._ask_export(self._session.document, self._session.source)):
            self._shell.run(export, self._note_export, _ELSEWHERE, "The export of the poses")

    def _ask_export(self, document: Document, source: Source) -> Callable[[OnProgress], tuple[Report, int]] | None:
        """The export gives its report, and the document's version."""
        exports.check_exportable(document)
        endings = {kind: ending for kind, (ending, _) in _POSE_KINDS.items()}
        name, kind = self._shell.ask_destination("Export poses", "poses", endings)
        copy, path, format_name = document.copy(), Path(name), _POSE_KINDS.get(kind, ("", None))[1]
        subjects, caveats = subjects_of(source, copy.targets), [_UNDER_WAY] * self._session.is_passing
        if not (
            name
            and all(each == path or self._shell.may_replace(each) for each in files_of(path, subjects, format_name))
        ):
            return None
        inputs = self._inputs()

        def export(on_progress: OnProgress) -> tuple[Report, int]:
            report = exports.export_poses(copy, subjects, path, format_name, on_progress, inputs)
            return Report(report.summary, [*caveats, *report.caveats]), copy.version

        return export

    def _inputs(self) -> list[str | None]:
        origin = self._session.origin
        return [origin.name, origin.options.intrinsics] if origin else []

    def _note_export(self, outcome: tuple[Report, int]) -> None:
        self._tell(outcome[0])
        self.exported.emit(outcome[1])

    def _tell(self, report: Report) -> None:
        self._shell.banner.report([report.summary], report.caveats)

    def _export_video(self) -> None:
        session = self._session
        if session.film:
            session.set_film(None)
            return
        if session.recording:
            exports.check_exportable(session.document)
        path = self._shell.ask_destination("Export the video", "overlay", {"MP4 (*.mp4)": ".mp4"})[0]
        recording, document, style = session.recording, session.document.copy(), session.style
        if path and recording:
            work = partial(exports.export_video, document, recording, style, Path(path))
            session.readers.append(self._shell.run(work, self._tell, _ELSEWHERE, "The export of the video"))
        elif path:
            session.set_film(Path(path))

    def _snapshot(self) -> None:
        shown, inputs = self._session.shown, self._inputs()
        if shown and (
            path := self._shell.ask_destination(
                "Save a snapshot", f"frame {shown.tracked.frame.number}", {"PNG (*.png)": ".png"}
            )[0]
        ):
            self._shell.run(
                lambda _: exports.export_snapshot(shown.pictures, Path(path), inputs),
                self._shell.banner.tell,
                _ELSEWHERE,
            )
