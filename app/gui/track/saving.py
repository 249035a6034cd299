"""Recording the camera, and exporting poses, video and snapshots."""

import time
from pathlib import Path

from PyQt6.QtWidgets import QMessageBox

from dotrack.app.gui.messages import ask, explain
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.results import exports
from dotrack.app.results.outputs import refuse_to_overwrite
from dotrack.app.runs.run import subjects_of
from dotrack.core.errors import DotrackError
from dotrack.trainers.progress import OnProgress, Progress

# By the file dialog's filter: the ending, and the format where no ending tells it.
_POSE_KINDS = {
    "CSV (*.csv)": (".csv", None),
    "JSON Lines (*.jsonl)": (".jsonl", None),
    "TUM trajectory (*.tum *.txt)": (".tum", None),
    "BOP results (*.csv)": (".csv", "bop"),
    "ROS 2 bag (*.db3 *.mcap)": (".db3", None),
    "Folder of 4x4 matrices (*)": ("", "matrices"),
}
_Button = QMessageBox.StandardButton


class Saving:
    def __init__(self, shell: Shell, session: Session) -> None:
        self._shell, self._session = shell, session
        self.record_action = shell.action(
            "&Record the camera…", self._record, "Write depth and colour to a folder", "Ctrl+R", "record-rec"
        )
        self.poses_action = shell.action(
            "Export &poses…", self._export_poses, "Save every tracked frame's poses", "Ctrl+S", "table-arrow-down"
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

    def may_leave(self) -> bool:
        """Asks first where poses would be lost."""
        if not (self._session.has_unsaved_poses and self._session.playback):
            return True
        answer = ask(
            self._shell.window,
            "The tracked poses have not been saved.",
            _Button.Save | _Button.Discard | _Button.Cancel,
        )
        if answer is _Button.Save:
            return self._export_poses(wait=True)
        if answer is _Button.Discard:
            self._session.playback.history.unsaved = False
        return answer is _Button.Discard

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

    def _export_poses(self, wait: bool = False) -> bool:
        source, playback = self._session.source, self._session.playback
        path, kind = self._shell.ask_destination(
            "Export poses", "poses", {kind: ending for kind, (ending, _) in _POSE_KINDS.items()}
        )
        if not (path and source and playback):
            return False
        subjects, format_name = subjects_of(source, self._session.targets), _POSE_KINDS.get(kind, ("", None))[1]

        def work(on_progress: OnProgress) -> str:
            on_progress(Progress(0, "Writing poses"))
            refuse_to_overwrite(Path(path), [source.name])
            return exports.export_poses(playback.history, subjects, path, format_name)

        if not wait:
            self._shell.run(work, self._shell.banner.tell, "Choose another name or place.")
            return True
        try:
            work(lambda _: None)
        except DotrackError as error:
            self._shell.banner.warn(explain(error, "Choose another name or place."))
            return False
        return True

    def _export_video(self) -> None:
        session = self._session
        if session.film:
            session.set_film(None)
            return
        path = self._shell.ask_destination("Export the video", "overlay", {"MP4 (*.mp4)": ".mp4"})[0]
        recording, playback, style = session.recording, session.playback, session.style
        models = {name: target.model for name, target in session.targets.items()}
        if path and recording and playback:
            self._shell.run(
                lambda report: exports.export_video(playback.history, recording, models, style, Path(path), report),
                self._shell.banner.tell,
                "Choose another name or place.",
            )
        elif path:
            session.set_film(Path(path))

    def _snapshot(self) -> None:
        shown = self._session.shown
        if shown and (
            path := self._shell.ask_destination(
                "Save a snapshot", f"frame {shown.tracked.frame.number}", {"PNG (*.png)": ".png"}
            )[0]
        ):
            self._shell.run(
                lambda _: exports.export_snapshot(shown.pictures, Path(path)),
                self._shell.banner.tell,
                "Choose another name or place.",
            )
